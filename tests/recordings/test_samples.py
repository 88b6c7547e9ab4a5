"""Every file in ../shared/samples gives the values that its own tools give, or a refusal."""

from datetime import datetime

import numpy as np
import pytest
import wfdb

from afstream.recordings.opening import open_recording
from tests.recordings.made import assert_pieces_equal_the_whole, read_all, refusal
from tests.shared import shared

NAN = np.nan
TWELVE = "I,II,III,aVR,aVL,aVF,V1,V2,V3,V4,V5,V6"
EXG = ",".join(f"EXG Channel {n}" for n in range(8))
S25047 = "wfdb/s25047/s25047-2704-05-04-10-44.hea"

# rate, leads, length, and the first sample in mV (None: uncalibrated)
READ = {
    "ishne/ECG_P28.01.ecg": (1000, TWELVE, 95_573, 0.015),
    "ishne/ela_total_count.ecg": (200, "ECG0,ECG1", 500_000, 0),
    "edf/test_generator_2.edf": (200, "ECG", 120_000, 0),
    "edf/edfPlusD.edf": (200, "ECG", 4000, 0),
    "wfdb/100.hea": (360, "MLII,V5", 650_000, -0.145),
    "wfdb/100-no-len.hea": (360, "MLII,V5", 650_000, -0.145),
    "wfdb/test01_00s.dat": (500, "ECG 1,ECG 2,ECG 3,ECG 4", 4000, 0.1),
    "wfdb/mixedsignals_e.dat": (249.89, "II,III,V", 57_600, NAN),
    "wfdb/041s/041s": (500, "III,I,V", 8000, 0.084),
    S25047: (125, "II,V", 543_240, NAN),
    "csv-physionet/100_seconds_mV.csv": (360, "MLII,V5", 21_600, -0.145),
    "csv-physionet/100_elapsed_mV.csv": (360, "MLII,V5", 21_600, -0.145),
    "csv-physionet/100_tabs.txt": (360, "MLII,V5", 21_600, -0.145),
    "csv-physionet/s25047_dates_gaps.csv": (125, "II,V", 7500, NAN),
    "csv-apple-watch/ecg_2021-12-17.csv": (513.625, "I", 15_409, 0.027648),
    "csv-apple-watch/ecg_2023-09-26.csv": (512.508, "I", 13_360, -0.068862),
    "csv-other/holter_3ch_180hz.csv": (180, "channel_1,channel_2,channel_3", 10_000, None),
    "csv-openbci/gui_v6_first10s.txt": (250, EXG, 2500, 61.37936),
    "csv-openbci/gui_old_first10s.txt": (250, EXG, 2500, 61.37936),
    "csv-opensignals/bitalino_SampleECG.txt": (1000, "A2", 22_350, -0.0469),
    "csv-shimmer/ecg_calibrated.csv": (512, "CH1,CH2", 4690, 5.2704),  # 4,688 rows and a gap of 2
}
STARTS = {
    "ishne/ECG_P28.01.ecg": datetime(2000, 1, 1, 7),
    "ishne/ela_total_count.ecg": datetime(2009, 9, 7, 8, 4),
    "edf/test_generator_2.edf": datetime(2009, 12, 10, 12, 44, 2),
    "wfdb/041s/041s": datetime(1994, 10, 26, 8, 26, 4),
    S25047: datetime(2704, 5, 4, 10, 44, 18, 529_000),
    "csv-physionet/s25047_dates_gaps.csv": datetime(2704, 5, 4, 10, 47, 38, 529_000),
    "csv-physionet/100_elapsed_mV.csv": None,
    "csv-apple-watch/ecg_2021-12-17.csv": datetime(2021, 12, 17, 12, 58, 58),
    "csv-opensignals/bitalino_SampleECG.txt": datetime(2016, 6, 11, 7, 3, 47, 290_000),
}
REFUSED = {
    "ishne/ECG_P28.01.ann": "ISHNE annotations",
    "edf/short_psg.edf": "no ECG lead, only EEG Fpz-Cz",
    "edf/SC4001EC-Hypnogram.edf": "annotations only",
    "edf/test_uneven_samp.edf": "no ECG lead",
    "wfdb/100.atr": "WFDB annotations. Choose the record 100.hea",
    "csv-physionet/100_raw.csv": "--fs",
    "csv-physionet/kaggle_beats_mitbih_test.csv": "table of single beats",
    **{f"serial-olimex-p2/{name}.bin": "raw capture" for name in ("nsr", "afib", "asys", "vf")},
    "README.md": "no table of ECG samples",
}


def sample(name):
    return shared(f"samples/{name}")


@pytest.mark.parametrize("name", READ)
def test_a_sample_gives_its_values(name):
    fs_hz, leads, length, first_mv = READ[name]
    info, samples = read_all(sample(name))
    assert (info.fs_hz, ",".join(info.leads), info.length) == (fs_hz, leads, length)
    assert info.calibrated == (first_mv is not None)
    assert samples[0, 0] == pytest.approx(first_mv or 0, abs=5e-5, nan_ok=True)
    assert info.start == STARTS.get(name, info.start)
    assert "Person" not in repr(info)
    assert_pieces_equal_the_whole(sample(name))


@pytest.mark.parametrize("name", REFUSED)
def test_a_sample_that_is_no_recording_is_refused_with_its_cause(name):
    assert REFUSED[name] in refusal(sample(name))


@pytest.mark.parametrize("name", ["100_seconds_mV.csv", "100_elapsed_mV.csv", "100_tabs.txt"])
def test_physionets_exports_equal_their_record(name):
    info, samples = read_all(sample(f"csv-physionet/{name}"))
    np.testing.assert_allclose(samples, open_recording(sample("wfdb/100")).read(0, 21_600))
    assert info.warnings == ()


def test_an_export_of_counts_reads_uncalibrated_once_it_has_a_rate():
    info, samples = read_all(sample("csv-physionet/100_raw.csv"), fs_hz=360)
    assert (info.leads, info.calibrated) == (("MLII", "V5"), False)
    np.testing.assert_allclose(
        (samples - 1024) / 200, open_recording(sample("wfdb/100")).read(0, 21_600)
    )


def test_dashes_in_an_export_are_the_gaps_of_its_record():
    _, samples = read_all(sample("csv-physionet/s25047_dates_gaps.csv"))
    # rdsamp rounds each segment to the gain of the whole record.
    np.testing.assert_allclose(
        samples, open_recording(sample(S25047)).read(25_000, 32_500), atol=0.006
    )


def test_the_records_of_discontinuous_edf_keep_their_places():
    _, samples = read_all(sample("edf/edfPlusD.edf"))
    filled = np.isfinite(samples).reshape(20, 200)
    assert list(np.flatnonzero(filled.all(axis=1))) == [0, 2, 4, 5, 6, 7, 8, 9, 12, 15, 19]
    assert filled.sum() == 2200


def test_a_degree_sign_in_another_channel_does_not_block_the_ecg():
    _, samples = read_all(sample("edf/test_generator_2.edf"))
    assert (samples.min(), samples.max()) == pytest.approx((-0.01732, 0.06148), abs=1e-5)


def test_annotations_named_like_a_holter_file_are_refused(tmp_path):
    (tmp_path / "nsr001.ecg").write_bytes(sample("wfdb/100.atr").read_bytes())
    assert "no ECG waveform" in refusal(tmp_path / "nsr001.ecg")


def test_after_a_seek_the_annotated_beats_sit_on_the_r_waves():
    beats = wfdb.rdann(str(sample("wfdb/100")), "atr").sample
    assert len(beats) == 2274  # wfdb before 4.2 overflowed here under NumPy 2
    recording = open_recording(sample("wfdb/100-no-len"))
    for beat in beats[2000:2020]:
        assert recording.read(beat - 51, beat + 50)[:, 0].argmax() == pytest.approx(51, abs=3)
