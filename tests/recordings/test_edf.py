from datetime import date, datetime, time

import edfio
import numpy as np
import pytest

from tests.recordings.made import (
    assert_pieces_equal_the_whole,
    random_counts,
    read_all,
    refusal,
    save_edf,
)

COUNTS = random_counts(400)
MILLIVOLTS = COUNTS / 200


def edf(folder, **options):
    return save_edf(folder / "r.edf", COUNTS, 100, **options)


def test_the_ecg_among_other_signals_reads_as_edfio_reads_it(tmp_path):
    noise = np.random.default_rng(0).normal(size=2570)
    signals = [
        edfio.EdfSignal(noise[:200], 10, label="Resp"),
        edfio.EdfSignal(noise * 300 + 50, 128.5, label="ECG II", physical_dimension="uV"),
    ]
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=date(2030, 1, 2)),
        starttime=time(3, 4, 5, 250_000),
        annotations=[edfio.EdfAnnotation(1, None, "note")],
    ).write(tmp_path / "r.edf")
    info, samples = read_all(tmp_path / "r.edf")
    assert (info.format, info.fs_hz, info.leads, info.warnings) == ("EDF+C", 128.5, ("ECG II",), ())
    assert info.start == datetime(2030, 1, 2, 3, 4, 5, 250_000)
    oracle = edfio.read_edf((tmp_path / "r.edf").read_bytes()).signals[1].data
    np.testing.assert_allclose(samples[:, 0], oracle / 1000, atol=1e-12)
    assert_pieces_equal_the_whole(tmp_path / "r.edf")


@pytest.mark.parametrize(
    ("unit", "size_mv"),
    [(b"uV", 1e-3), (b"\xb5V", 1e-3), ("µV".encode(), 1e-3), (b"V", 1e3), (b"", None)],
)
def test_units_in_any_encoding_become_millivolts(tmp_path, unit, size_mv):
    info, samples = read_all(edf(tmp_path, unit=unit))
    assert info.calibrated == bool(size_mv)
    np.testing.assert_allclose(samples, MILLIVOLTS * (size_mv or 1), atol=1e-9)


@pytest.mark.parametrize("label", ["ECG dériv".encode(), "ECG dériv".encode("latin-1")])
def test_an_accented_label_is_not_garbled(tmp_path, label):
    assert read_all(edf(tmp_path, patches=[(256, label)]))[0].leads[0] == "ECG dériv"


@pytest.mark.parametrize("label", [b" EDF Annotations", b"EDF Annotations\xa0"])
def test_an_oddly_padded_label_of_annotations_shifts_no_signal(tmp_path, label):
    info, samples = read_all(edf(tmp_path, patches=[(256, label)]))
    assert info.leads == ("ECG1",)
    np.testing.assert_allclose(samples, MILLIVOLTS[:, 1:], atol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("patch", [(184, b"512"), (88, b"Startdate 01-JAN-" + b"9" * 20)])
def test_damage_to_a_field_that_is_not_needed_does_no_harm(tmp_path, patch):
    np.testing.assert_allclose(read_all(edf(tmp_path, patches=[patch]))[1], MILLIVOLTS, atol=1e-9)


@pytest.mark.parametrize("count", [b"-1", b"  "])
def test_a_file_still_being_recorded_yields_its_whole_records(tmp_path, count):
    path = edf(tmp_path, patches=[(236, count)])
    path.write_bytes(path.read_bytes()[:-200])
    info, samples = read_all(path)
    np.testing.assert_allclose(samples, MILLIVOLTS[:300], atol=1e-9)
    assert "unfinished" in info.warnings[0]


def test_gaps_are_kept_and_the_start_is_that_of_the_first_record(tmp_path):
    path = edf(tmp_path, onsets=["+10.5", "+11.501", "+14", "+3600"])
    info, samples = read_all(path)
    assert info.start == datetime(2024, 2, 29, 8, 30, 10, 500_000)
    present = np.flatnonzero(~np.isnan(samples[:, 0]))
    np.testing.assert_array_equal(present, np.r_[:200, 350:450, 358_950:359_050])
    np.testing.assert_allclose(samples[present], MILLIVOLTS, atol=1e-9)
    assert_pieces_equal_the_whole(path)


def test_a_record_without_a_time_becomes_a_gap(tmp_path):
    info, samples = read_all(edf(tmp_path, onsets=["+0", "", "+2", "+3"]))
    assert np.isnan(samples[100:200]).all()
    np.testing.assert_allclose(samples[200:], MILLIVOLTS[200:], atol=1e-9)
    assert "no start time: 1" in info.warnings[0]


def test_a_hidden_date_leaves_the_time_and_an_invalid_time_leaves_no_start(tmp_path):
    info, _ = read_all(edf(tmp_path, patches=[(88, b"Startdate X X X X"), (168, b"01.01.85")]))
    assert (info.has_date, info.start.time()) == (False, time(8, 30))
    info, _ = read_all(edf(tmp_path, patches=[(176, b"25.61.00")]))
    assert info.start is None
    assert "start time" in info.warnings[0]


def test_an_empty_range_leaves_uncalibrated_counts(tmp_path):
    info, samples = read_all(edf(tmp_path, patches=[(464, b"160     160     ")]))
    assert not info.calibrated
    np.testing.assert_array_equal(samples, COUNTS)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"onsets": ["+0", "+5", "+1", "+6"]}, "record 3 starts before"),
        ({"onsets": ["+0", "+1", "+2", "+99999999999"]}, "the limit is 120"),
        ({"onsets": [""] * 4}, "no start times"),
        ({"patches": [(192, b"EDF+D")]}, "no start times"),
        ({"patches": [(252, b"9999")]}, "the limit is 1,024"),
        ({"patches": [(252, b"900 ")]}, "cut short"),
        ({"patches": [(244, b"0")]}, "no size or duration"),
        ({"patches": [(244, b"nan")]}, "no size or duration"),
        ({"patches": [(244, b"one")]}, "no valid number"),
        ({"patches": [(688, b"99999999")]}, "the limit is 16 MB"),
    ],
)
def test_a_damaged_file_is_refused_without_naming_the_patient(tmp_path, options, cause):
    message = refusal(edf(tmp_path, **options))
    assert cause in message
    assert "Secret" not in message


@pytest.mark.parametrize("record_s", [1.007, 0.993])
def test_records_that_are_each_off_by_less_than_a_sample_give_the_true_rate(tmp_path, record_s):
    onsets = [f"+{n * record_s:.4f}" for n in range(240)]
    info, samples = read_all(
        save_edf(tmp_path / "r.edf", random_counts(30_720), 128, onsets=onsets)
    )
    assert info.duration_s == pytest.approx(240 * record_s, abs=0.01)
    assert not np.isnan(samples).any()
    assert "not the header's 128 Hz" in info.warnings[0]


def test_small_delays_in_one_part_never_add_up_to_much(tmp_path):
    onsets_s = np.cumsum(np.r_[0, np.repeat([1.007, 1, 0.993], 80)])[:-1]
    onsets = [f"+{onset:.4f}" for onset in onsets_s]
    info, samples = read_all(
        save_edf(tmp_path / "r.edf", random_counts(30_720), 128, onsets=onsets)
    )
    placed_s = np.flatnonzero(~np.isnan(samples[:, 0]))[::128] / info.fs_hz
    np.testing.assert_allclose(placed_s[:160], onsets_s[:160], atol=0.06)
    assert "placed up to 0.5" in info.warnings[0]


def test_decimal_commas_in_the_header_are_points(tmp_path):
    patches = [(244, b"0,5"), (464, b"-160,0  -160,0  160,0   160,0   ")]
    info, samples = read_all(edf(tmp_path, patches=patches))
    assert (info.fs_hz, info.calibrated) == (200, True)
    np.testing.assert_allclose(samples, MILLIVOLTS, atol=1e-9)


def test_bdf_reads_as_edfio_reads_it(tmp_path):
    signals = [
        edfio.BdfSignal(COUNTS[:, n] * 7.0, 200, label=label, physical_dimension="uV")
        for n, label in enumerate(["Status", "ECG"])
    ]
    edfio.Bdf(signals, annotations=[edfio.EdfAnnotation(1, None, "note")]).write(tmp_path / "r.bdf")
    info, samples = read_all(tmp_path / "r.bdf")
    assert (info.format, info.fs_hz, info.leads, info.warnings) == ("BDF+C", 200, ("ECG",), ())
    oracle = edfio.read_bdf(tmp_path / "r.bdf").signals[1].data
    np.testing.assert_allclose(samples[:, 0], oracle / 1000, atol=1e-12)


@pytest.mark.parametrize(("file_hz", "fs_hz"), [(2500, 1250), (4096, 1024), (20_000, 1000)])
def test_a_high_rate_is_decimated_without_delay_or_aliases(tmp_path, file_hz, fs_hz):
    def wave(hz, rate_hz):
        return np.sin(2 * np.pi * hz * np.arange(2 * rate_hz) / rate_hz)

    counts = np.rint(10_000 * (wave(40, file_hz) + wave(fs_hz - 6, file_hz)))[:, None]
    path = save_edf(tmp_path / "r.edf", counts, file_hz)
    info, samples = read_all(path)
    assert (info.file_fs_hz, info.fs_hz, info.duration_s) == (file_hz, fs_hz, 2)
    np.testing.assert_allclose(samples[9:-9, 0] / 50, wave(40, fs_hz)[9:-9], atol=2e-3)
    assert_pieces_equal_the_whole(path)
    assert "100 to 20000 Hz" in refusal(save_edf(path, random_counts(20_001), 20_001))
