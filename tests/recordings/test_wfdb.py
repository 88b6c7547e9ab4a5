import os
import tracemalloc
from datetime import datetime, time

import numpy as np
import pytest
import wfdb
from scipy.io import savemat

from afstream.errors import AfstreamError
from afstream.recordings.opening import open_recording
from tests.recordings.made import (
    assert_pieces_equal_the_whole,
    random_counts,
    read_all,
    refusal,
    save_wfdb,
)
from tests.shared import shared

COUNTS = random_counts()


def record(folder, *lines, data=None):
    (folder / "r.dat").write_bytes(COUNTS.astype("<i2").tobytes() if data is None else data)
    (folder / "r.hea").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / "r.hea"


def assert_equals_wfdb(header):
    _, samples = read_all(header)
    oracle = wfdb.rdrecord(header.with_suffix(""), smooth_frames=False).e_p_signal
    np.testing.assert_allclose(samples, np.column_stack(oracle[: samples.shape[1]]), rtol=1e-12)


@pytest.mark.parametrize("code", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
@pytest.mark.parametrize("leads", [1, 2, 3])
def test_every_packed_format_reads_as_wfdb_reads_it(tmp_path, code, leads):
    data = np.random.default_rng(code).integers(1, 256, 300_000 if code == 8 else 36_000, np.uint8)
    if code == 311:
        data[3::4] &= 0x3F  # the two unused bits
    signals = [f"r.dat {code} 100(3)/mV 12 0 7 0 0 V{lead}" for lead in range(leads)]
    frames = 300_000 // leads if code == 8 else 3000
    open_ended, _ = read_all(record(tmp_path, f"r {leads} 250", *signals, data=data.tobytes()))
    assert open_ended.length >= frames
    header = record(tmp_path, f"r {leads} 250 {open_ended.length}", *signals, data=data.tobytes())
    assert_equals_wfdb(header)
    assert_pieces_equal_the_whole(header)


@pytest.mark.parametrize("code", ["212", "508", "516", "524"])
def test_what_wfdb_writes_is_read_with_its_invalid_samples(tmp_path, code):
    signal = random_counts(1001, 3, limit=100) / 200
    signal[5:9, 1] = np.nan
    options = {"fmt": [code] * 3, "adc_gain": [200] * 3, "baseline": [0] * 3, "write_dir": tmp_path}
    wfdb.wrsamp("r", 250, ["mV"] * 3, ["I", "II", "III"], signal, **options)
    info, samples = read_all(tmp_path / "r")
    np.testing.assert_allclose(samples, signal)
    assert info.warnings == ()
    assert_pieces_equal_the_whole(tmp_path / "r")


@pytest.mark.parametrize(
    "name",
    [
        "samples/wfdb/mixedsignals.hea",
        "samples/wfdb/041s/041s.hea",
        "samples/wfdb/s25047/s25047-2704-05-04-10-44.hea",
        "data/cpsc2018/A0002.hea",
        "data/cpsc2021/data_0_1.hea",
        "data/iafdb/iaf1_ivc.hea",
    ],
)
def test_real_records_read_as_wfdb_reads_them(name):
    assert_equals_wfdb(shared(name))


@pytest.mark.parametrize("folder", ["/no/such/folder/", "export/", "Q:\\no\\such\\folder\\"])
def test_a_signal_file_in_a_lost_folder_is_sought_beside_the_header(tmp_path, folder):
    _, samples = read_all(record(tmp_path, "r 2 250", *[f"{folder}r.dat 16 1"] * 2))
    np.testing.assert_array_equal(samples, COUNTS)


def test_a_skewed_signal_is_moved_into_line(tmp_path):
    _, samples = read_all(record(tmp_path, "r 2 250 1000", "r.dat 16 1", "r.dat 16:3 1"))
    np.testing.assert_array_equal(samples[:, 0], COUNTS[:, 0])
    np.testing.assert_array_equal(samples[:, 1], [*COUNTS[3:, 1], np.nan, np.nan, np.nan])


@pytest.mark.parametrize(
    ("unit", "size_mv"), [("", 1), ("/mv", 1), ("/uV", 1e-3), ("/µV", 1e-3), ("/V", 1e3)]
)
def test_units_become_millivolts(tmp_path, unit, size_mv):
    info, samples = read_all(record(tmp_path, "r 2 250", *[f"r.dat 16 10{unit}"] * 2))
    assert info.calibrated
    np.testing.assert_allclose(samples, COUNTS / 10 * size_mv)


@pytest.mark.parametrize("gain", ["", "0", "1/NU"])
def test_a_record_without_a_gain_in_volts_is_uncalibrated(tmp_path, gain):
    info, samples = read_all(record(tmp_path, "r 2 250", *[f"r.dat 16 {gain}"] * 2))
    assert not info.calibrated
    np.testing.assert_array_equal(samples, COUNTS)


def test_a_minimal_header_means_250_hz_unless_a_rate_is_given(tmp_path):
    header = record(tmp_path, "r 2", "r.dat 16", "r.dat 16")
    info, _ = read_all(header)
    assert (info.fs_hz, info.leads, info.length) == (250, ("ECG0", "ECG1"), 1000)
    assert "250 Hz" in info.warnings[0]
    assert read_all(header, fs_hz=128)[0].fs_hz == 128


@pytest.mark.parametrize(
    ("stated", "length", "warning"),
    [
        ("", 1000, None),
        ("0", 1000, None),
        ("600", 600, "The rest is left out"),
        ("600\n# Recorded by afstream 0.1.0", 1000, "All of it"),
        ("5000", 1000, "cut short"),
    ],
)
def test_only_a_running_record_is_read_past_its_length(tmp_path, stated, length, warning):
    data = COUNTS.astype("<i2").tobytes() + b"\1\2\3"
    info, samples = read_all(record(tmp_path, f"r 2 250 {stated}", *["r.dat 16 1"] * 2, data=data))
    np.testing.assert_array_equal(samples, COUNTS[:length])
    assert [warning in each for each in info.warnings] == ([True] if warning else [])


def test_the_other_variables_of_a_matlab_signal_file_are_no_samples(tmp_path):
    savemat(tmp_path / "r.mat", {"val": COUNTS.T.astype("<i2"), "rr": np.ones(99)}, format="4")
    record(tmp_path, "r 2 250 1000", *["r.mat 16+24 1"] * 2)
    info, samples = read_all(tmp_path / "r.mat")
    assert (info.format, info.warnings) == ("WFDB", ())
    np.testing.assert_array_equal(samples, COUNTS)


def test_samples_that_deny_the_checksum_are_reported(tmp_path):
    options = {"fmt": ["16"] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2}
    wfdb.wrsamp("r", 250, ["mV"] * 2, ["I", "II"], COUNTS / 200, write_dir=tmp_path, **options)
    assert read_all(tmp_path / "r")[0].warnings == ()
    data = bytearray((tmp_path / "r.dat").read_bytes())
    data[3002] ^= 1
    (tmp_path / "r.dat").write_bytes(data)
    assert "checksum" in read_all(tmp_path / "r")[0].warnings[0]


@pytest.mark.parametrize("file", ["~", "r.dat", "null.dat"])
def test_a_null_signal_is_passed_over(tmp_path, file):
    lines = ["r.dat 16 1 0 0 0 0 0 I", f"{file} 0 1 0 0 0 0 0 II", "r.dat 16 1 0 0 0 0 0 III"]
    info, samples = read_all(record(tmp_path, "r 3 250 1000", *lines))
    assert info.leads == ("I", "III")
    np.testing.assert_array_equal(samples, COUNTS)


def test_one_ecg_among_a_thousand_channels_is_read_in_little_memory(tmp_path):
    others = ["r.dat 16 1 0 0 0 0 0 EEG"] * 1023
    header = record(tmp_path, "r 1024 250", "r.dat 16 1 0 0 0 0 0 II", *others)
    os.truncate(tmp_path / "r.dat", 2048 * 40_000)
    recording = open_recording(header, channels=["II"])
    tracemalloc.start()
    samples = recording.read(0, 40_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (samples.shape, samples[1, 0]) == ((40_000, 1), COUNTS[512, 0])
    assert peak < 10e6  # the file has 82 MB


def test_a_cut_flac_file_yields_what_is_there(tmp_path):
    signal = random_counts(50_000) / 200
    options = {"fmt": ["516"] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2}
    wfdb.wrsamp("r", 250, ["mV"] * 2, ["I", "II"], signal, write_dir=tmp_path, **options)
    data = (tmp_path / "r.dat").read_bytes()
    (tmp_path / "r.dat").write_bytes(data[: len(data) // 2])
    info, samples = read_all(tmp_path / "r")
    assert 15_000 < info.length < 25_000
    assert "cut short" in info.warnings[0]
    np.testing.assert_allclose(samples, signal[: info.length])


def test_a_missing_segment_is_a_gap(tmp_path):
    save_wfdb(tmp_path / "one.hea", COUNTS, 250)
    header = record(tmp_path, "r/3 2 250 2500", "one 1000", "lost 500", "one 1000")
    info, samples = read_all(header)
    np.testing.assert_array_equal(samples[1500:], COUNTS / 200)
    assert np.isnan(samples[1000:1500]).all()
    assert "lost" in info.warnings[0]


@pytest.mark.parametrize(
    ("text", "start", "has_date"),
    [
        ("9:30:00 01/02/2003", datetime(2003, 2, 1, 9, 30), True),
        ("24:00:00 31/01/2003", datetime(2003, 2, 1), True),
        ("05-Feb-2020 11:39:16", datetime(2020, 2, 5, 11, 39, 16), True),
        ("9:30:00.5 0/0/0", time(9, 30, 0, 500_000), False),
        ("99:00:00", None, True),
    ],
)
def test_the_start_is_read_leniently(tmp_path, text, start, has_date):
    info, _ = read_all(record(tmp_path, f"r 2 250 1000 {text}", *["r.dat 16 1"] * 2))
    assert info.has_date == has_date
    assert (info.start if has_date else info.start.time()) == start


def test_leads_get_unique_names_one_rate_and_twelve_places(tmp_path):
    names = ["ECG", "ECG", "ECG0", "V", "V", *(f"ECG {n}" for n in range(8))]
    signals = [f"r.dat 16x2 1 0 0 0 0 0 {name}" for name in names]
    info, _ = read_all(record(tmp_path, "r 14 125", "r.dat 16 1 0 0 0 0 0 II", *signals))
    assert info.fs_hz == 250
    assert len(set(info.leads)) == 12
    assert ["II" in info.warnings[0], "ECG 7" in info.warnings[1]] == [True, True]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["# only a comment"], "does not start with"),
        (["r 2 250", "r.dat 16"], "announces 2 signals and describes 1"),
        (["r 0 250 0"], "no signals"),
        (["r 1 250", "lost.dat 16"], "lost.dat is missing"),
        (["r 1 250", "r.dat 17"], "no signal format 17"),
        (["r 2 250", "r.dat 16", "r.dat 212"], "several formats"),
        (["r 1 250", "r.dat 516"], "FLAC"),
        (["r 1 250", "r.dat 16 1e999"], "valid format and gain"),
        (["r 1 250", "r.dat 16+999999"], "no samples"),
        (["r 1 250", "r.dat 16 1/mmHg 0 0 0 0 0 ABP"], "no ECG lead, only ABP"),
        (["r 1 0", "r.dat 16"], "rate is 0 Hz"),
        (["r 1 1e999", "r.dat 16"], "rate is inf Hz"),
        (["r 1 250 999999999999999", "r.dat 16"], "the limit is 120"),
        (["r 99999999 250"], "the limit is 1,024"),
        (["r/1 1 250 10", "r 10"], "no signals"),
    ],
)
def test_a_bad_header_is_refused_with_its_cause(tmp_path, lines, cause):
    assert cause in refusal(record(tmp_path, *lines))


def test_a_file_that_shrinks_or_vanishes_after_opening_gets_a_message(tmp_path):
    recording = open_recording(save_wfdb(tmp_path / "r.hea", COUNTS, 250))
    (tmp_path / "r.dat").write_bytes(b"")
    with pytest.raises(AfstreamError, match=r"r\.dat: it became shorter"):
        recording.read(0, 10)
    (tmp_path / "r.dat").unlink()
    with pytest.raises(AfstreamError, match=r"r\.dat: it can no longer be read"):
        recording.read(0, 10)
