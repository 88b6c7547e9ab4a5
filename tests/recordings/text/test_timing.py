"""Rates and gaps from the clocks and counters that loggers write."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from afstream.recordings.opening import open_recording
from afstream.recordings.text import source
from afstream.recordings.times import order, timing
from tests.recordings.made import assert_pieces_equal_the_whole, read_all, refusal

ALL = np.arange(9000)
WITH_GAP = np.r_[:4000, 4730:9000]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 60_000)


def wave(slots):
    return slots * 37 % 101 - 50


def table(folder, header, slots, *clocks):
    rows = (",".join(map(str, row)) for row in zip(*clocks, wave(slots), strict=True))
    (folder / "r.csv").write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
    return folder / "r.csv"


def assert_placed(path, slots, rate_hz, **options):
    info, samples = read_all(path, **options)
    assert info.fs_hz == rate_hz
    np.testing.assert_array_equal(np.flatnonzero(~np.isnan(samples[:, 0])), slots)
    np.testing.assert_array_equal(samples[slots, 0], wave(slots))
    return info


def gaps(path):
    info, samples = read_all(path)
    edges = np.flatnonzero(np.diff(np.isnan(samples[:, 0]))).reshape(-1, 2) + 1
    return info, [(start, stop - start) for start, stop in edges]


@pytest.mark.parametrize("fs_hz", [100, 128, 130.4, 249.89, 360, 512, 800, 1000, 2048])
@pytest.mark.parametrize("digits", [3, 6])
def test_rounded_times_give_the_exact_rate_and_no_gap(tmp_path, fs_hz, digits):
    assert_placed(table(tmp_path, "time,ecg", ALL, np.round(ALL / fs_hz, digits)), ALL, fs_hz)


@pytest.mark.parametrize(
    ("header", "scale", "zero"),
    [
        ("time", 1, 0),
        ("", 1, 5),
        ("timestamp", 1000, 1_700_000_000_000),
        ("sensor timestamp [ns]", 10**9, 6 * 10**17),
        ("time (min)", 1 / 60, 0),
        ("time", 1 / 86_400, 45_000),
    ],
)
def test_a_jump_in_time_of_any_unit_is_a_gap(tmp_path, header, scale, zero):
    path = table(tmp_path, f"{header},ecg", WITH_GAP, zero + WITH_GAP * scale / 250)
    assert "1 gap, 2.920 s" in assert_placed(path, WITH_GAP, 250).warnings[0]
    assert_pieces_equal_the_whole(path)


def test_many_dropped_rows_do_not_lower_the_rate(tmp_path):
    slots = ALL[(np.random.default_rng(0).random(9000) > 0.35) | (ALL == 0)]
    assert_placed(table(tmp_path, "time,ecg", slots, np.round(slots / 250, 3)), slots, 250)


def test_times_in_whole_seconds_give_the_rate(tmp_path):
    assert_placed(table(tmp_path, "time,ecg", ALL, (ALL + 77) // 200), ALL, 200)


def test_a_time_on_each_packets_first_row_is_enough(tmp_path):
    slots = np.r_[:4000, 4016:9000]
    times = ["" if slot % 16 else 5000 + 8 * slot for slot in slots]
    assert_placed(table(tmp_path, "timestamp,sample", slots, times), slots, 125)


@pytest.mark.parametrize("within_burst_s", [0, 1e-5, 1e-3])
def test_bursts_and_a_stall_are_no_gaps_but_a_loss_is(tmp_path, within_burst_s):
    slots = np.r_[:6000, 6750:9000]
    latency_s = np.random.default_rng(0).uniform(0, 0.05, 72)[slots // 125]
    arrival_s = slots // 125 * 0.5 + latency_s + slots % 125 * within_burst_s
    arrival_s[4000:4500] = np.maximum(arrival_s[4000:4500], arrival_s[4499] - 0.01)
    info, found = gaps(table(tmp_path, "time,ecg", slots, np.round(1.7e9 + arrival_s, 6)))
    assert info.fs_hz == pytest.approx(250, rel=0.01)
    assert found == [(6000, pytest.approx(750, abs=40))]


def test_a_wrapping_counter_finds_losses_and_the_clock_finds_a_whole_turn(tmp_path):
    slots = np.r_[:250, 260:3000, 3256:9000]
    path = table(tmp_path, "index,time,ecg", slots, slots % 256, slots * 4)
    assert_placed(path, slots, 250)


def test_a_sample_number_finds_gaps_but_gives_no_rate(tmp_path):
    path = table(tmp_path, "time,ecg", WITH_GAP, WITH_GAP)
    assert "--fs" in refusal(path)
    assert_placed(path, WITH_GAP, 360, fs_hz=360)


def test_a_gap_of_days_is_measured_by_the_date(tmp_path):
    start = datetime(2024, 2, 28, 12)
    times = [start + timedelta(seconds=slot / 100, days=2 * (slot >= 300)) for slot in range(600)]
    path = table(tmp_path, "time,ecg", ALL[:600], times)
    with open_recording(path) as recording:
        assert recording.info.length == 600 + 2 * 86_400 * 100


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("23:59:{}", "00:00:{}"),
        ("59:{}", "00:{}"),
        ("2024-03-31T01:59:{}+01:00", "2024-03-31T03:00:{}+02:00"),
    ],
    ids=["midnight", "the hour", "summer time"],
)
def test_a_clock_runs_on_where_it_wraps(tmp_path, before, after):
    times = [(before if n < 2500 else after).format(f"{(50 + n / 250) % 60:06.3f}") for n in ALL]
    assert_placed(table(tmp_path, "time,ecg", ALL, times), ALL, 250)


@pytest.mark.parametrize("slip", [0, 1e7])
def test_one_wrong_time_is_no_gap(tmp_path, slip):
    times = np.where(ALL == 4000, slip, ALL / 250)
    assert assert_placed(table(tmp_path, "time,ecg (mV)", ALL, times), ALL, 250).warnings == ()


@pytest.mark.parametrize("order", [ALL[::-1], np.random.default_rng(0).permutation(ALL)])
def test_rows_out_of_order_are_refused_even_with_a_rate(tmp_path, order):
    assert "Sort its rows" in refusal(table(tmp_path, "time,ecg", order, order / 250), fs_hz=250)


def test_a_clock_set_back_is_marked_by_a_gap(tmp_path):
    info, found = gaps(table(tmp_path, "time,ecg", ALL, ALL % 5000 / 250))
    assert (info.fs_hz, found) == (250, [(5000, 250)])
    assert "steps back" in info.warnings[0]


def test_the_files_rate_wins_over_a_wrong_one_and_yields_to_a_finer_one(tmp_path):
    path = table(tmp_path, "time (s),ecg", ALL, ALL / 125)
    assert "125 Hz is used, not 250 Hz" in assert_placed(path, ALL, 125, fs_hz=250).warnings[0]
    assert_placed(path, ALL, 125.1, fs_hz=125.1)


@pytest.mark.parametrize("scale", [1, 1000])
def test_a_clock_without_a_unit_wins_over_a_rate_meant_for_other_files(tmp_path, scale):
    path = table(tmp_path, "time,ecg", WITH_GAP, WITH_GAP * scale / 500)
    assert "500 Hz is used" in assert_placed(path, WITH_GAP, 500, fs_hz=128).warnings[0]


def test_a_clock_of_unknown_ticks_yields_to_the_given_rate_with_a_warning(tmp_path):
    path = table(tmp_path, "time,ecg", ALL, ALL * 256)
    assert "is not used" in assert_placed(path, ALL, 128, fs_hz=128).warnings[0]


def test_a_spreadsheets_numbers_of_days_give_the_date(tmp_path):
    seconds = 86_390 + ALL / 250
    clock = [f"{datetime.min + timedelta(seconds=each):%H:%M:%S.%f}" for each in seconds]
    days = 45_366 + seconds / 86_400
    for header, clocks in {"time": [days], "date,time": [days.astype(int), clock]}.items():
        info = assert_placed(table(tmp_path, f"{header},ecg (mV)", ALL, *clocks), ALL, 250)
        assert (info.start, info.warnings) == (datetime(2024, 3, 15, 23, 59, 50), ())


def test_a_stated_rate_that_the_clock_denies_is_reported(tmp_path):
    path = table(tmp_path, "Sample rate: 250 Hz\ntime (s),ecg", ALL, ALL / 125)
    assert "run at 125 Hz" in assert_placed(path, ALL, 250).warnings[0]


def test_absurd_timing_is_refused(tmp_path, monkeypatch):
    assert "1e+09 Hz" in refusal(table(tmp_path, "time (s),ecg", ALL, ALL / 1e9))
    assert "50 Hz" in refusal(table(tmp_path, "time,ecg", ALL, ALL / 50))
    assert "limit is 120" in refusal(
        table(tmp_path, "time,ecg", ALL, ALL / 250 + 1e9 * (ALL > 8000))
    )
    monkeypatch.setattr(timing, "MAX_GAPS", 10)
    assert "more than 10 times" in refusal(table(tmp_path, "time,ecg", ALL, ALL / 250 + ALL // 500))


def in_packets(size, spoil):
    """Return the slots of a file in which every tenth packet is spoilt."""
    packets = list(np.array_split(ALL[: 9000 // size * size], 9000 // size))
    for at in range(len(packets) - 5, 3, -10):
        packets[at : at + 2] = spoil(*packets[at : at + 2])
    return np.concatenate(packets)


SPOILT = {
    "twice": lambda one, two: [one, one, two],
    "again later": lambda one, two: [one, two, one],
    "swapped": lambda one, two: [two, one],
    "swapped and twice": lambda one, two: [two, one, two],
    "overlapping": lambda one, two: [one, one[-5:], two],
}
CLOCKS = {
    "time": lambda slots, size: np.round(slots / 360, 3),
    "timestamp": lambda slots, size: slots // size * size / 360,
    "index": lambda slots, size: slots,
    "counter": lambda slots, size: slots % 256,
}


@pytest.mark.parametrize("size", [16, 45])
@pytest.mark.parametrize(
    ("fault", "clock"),
    [(f, c) for f in SPOILT for c in CLOCKS if (f, c) != ("overlapping", "timestamp")],
)
def test_packets_that_repeat_or_come_late_are_put_right(tmp_path, monkeypatch, fault, clock, size):
    monkeypatch.setattr(order, "HELD_ROWS", 500)
    slots = in_packets(size, SPOILT[fault])
    path = table(tmp_path, f"{clock},ecg", slots, CLOCKS[clock](slots, size))
    info = assert_placed(path, np.unique(slots), 360, fs_hz=None if "time" in clock else 360)
    assert re.search("written twice|back in order", info.warnings[0])


def test_a_file_with_every_row_twice_keeps_its_rate(tmp_path):
    path = table(tmp_path, "time,ecg", ALL.repeat(2), ALL.repeat(2) / 250)
    assert_placed(path, ALL, 250)
    assert_pieces_equal_the_whole(path)


def test_times_that_overlap_with_other_samples_give_no_new_rate(tmp_path):
    times = (ALL - 5 * (ALL // 50)) / 250
    assert "times overlap" in refusal(table(tmp_path, "time,ecg", ALL, times), fs_hz=250)
    info, found = gaps(table(tmp_path, "time,ecg", ALL, (ALL - 100 * (ALL >= 7000)) / 250))
    assert (info.fs_hz, found) == (250, [(7000, 250)])


def test_packets_whose_times_jitter_keep_their_order(tmp_path):
    jitter_s = np.random.default_rng(0).uniform(0, 0.05, 200)[ALL // 73]
    info, samples = read_all(table(tmp_path, "time,ecg", ALL, np.round(ALL / 130 + jitter_s, 6)))
    assert info.fs_hz == 130
    np.testing.assert_array_equal(samples[:, 0], wave(ALL))


def test_a_given_rate_that_differs_a_little_from_the_clocks_is_not_silent(tmp_path):
    info, _ = read_all(table(tmp_path, "time,ecg", ALL, ALL / 130), fs_hz=128)
    assert info.warnings[0] == "The given rate of 128 Hz is used; the file's times run at 130 Hz."
