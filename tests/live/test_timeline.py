"""The placing of frames in time, on a clock of our own."""

import numpy as np
import pytest

from afstream.devices.protocol import NO_FRAMES, Frames
from afstream.live.acquisition import POLL_S
from afstream.live.rate import rounded_rate
from afstream.live.timeline import Timeline


def sent(seconds=20, fs_hz=250):
    """Return the number of each frame, and the time at which it leaves the board."""
    numbers = np.arange(round(seconds * fs_hz))
    return numbers, numbers / fs_hz


def without(lost, numbers, times_s):
    kept = ~np.isin(numbers, lost)
    return numbers[kept], times_s[kept]


def receive(timeline, numbers, times_s, *, counters=None, untimed=None):
    """Poll as the session does, and return the record. Each frame carries its number."""
    counters = numbers if counters is None else counters
    values = np.where(untimed, np.nan, numbers) if untimed is not None else numbers * 1.0
    blocks, done, now_s = [], 0, times_s[0]
    while done < len(numbers):
        new = slice(done, done := int(np.searchsorted(times_s, now_s, "right")))
        marks = None if untimed is None else untimed[new]
        frames = Frames(values[new, None], counters[new] % (timeline._modulus or 1), marks)
        blocks += timeline.push(frames if len(frames) else NO_FRAMES, now_s)
        now_s = now_s + POLL_S if len(frames) else min(now_s + POLL_S, times_s[done])
    blocks += timeline.interrupt()
    return np.concatenate([[*[np.nan] * block.gap, *block.counts[:, 0]] for block in blocks])


def clocked(modulus=256, fs_hz=250):
    return Timeline(modulus, fs_hz, use_clock=True)


def misplacement(record):
    """Return by how many samples the worst frame misses its true place."""
    return np.nanmax(np.abs(record - np.arange(len(record))))


@pytest.mark.parametrize("modulus", [256, 16, None])
@pytest.mark.parametrize("burst_s", [0.016, 0.5, 2.0])
def test_bursts_are_not_gaps_and_do_not_bend_the_rate(modulus, burst_s):
    numbers, times_s = sent()
    timeline = clocked(modulus)
    record = receive(timeline, numbers, (times_s // burst_s + 1) * burst_s)
    np.testing.assert_array_equal(record, numbers)
    assert timeline.meter.measured_hz == pytest.approx(250, rel=0.002)


@pytest.mark.parametrize("modulus", [256, 16, None])
@pytest.mark.parametrize("catch_up", [2, 1000])
def test_a_stall_that_is_made_up_is_not_a_gap(modulus, catch_up):
    numbers, times_s = sent()
    held_s = np.where(times_s > 8, 9.2 + (times_s - 8) / catch_up, 0)
    record = receive(clocked(modulus), numbers, np.maximum(times_s, held_s))
    np.testing.assert_array_equal(record, numbers)


def test_a_third_of_the_frames_lost_leaves_the_rest_in_place():
    lost = np.flatnonzero(np.random.default_rng(0).random(4990) < 0.35)[1:]
    lost = lost[lost > 0]
    timeline = clocked()
    record = receive(timeline, *without(lost, *sent()))
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(record)), lost)
    assert timeline.lost == len(lost)
    assert timeline.meter.measured_hz == pytest.approx(250, rel=0.002)


@pytest.mark.parametrize("count", [1, 100, 255, 256, 257, 512, 1000])
@pytest.mark.parametrize("start", [300, 2000])
def test_counter_and_clock_together_give_the_exact_loss(start, count):
    record = receive(clocked(), *without(np.arange(start, start + count), *sent()))
    assert len(record) == 5000
    assert misplacement(record) == 0


def test_two_losses_in_quick_succession_are_two_gaps():
    lost = [*range(2000, 2256), *range(2300, 2556)]
    record = receive(clocked(), *without(lost, *sent()))
    assert np.flatnonzero(np.isnan(record)).tolist() == lost


def test_a_loss_of_whole_turns_shows_among_bursts():
    numbers, times_s = without(np.arange(2000, 2256), *sent())
    assert misplacement(receive(clocked(), numbers, (times_s // 0.5 + 1) * 0.5)) == 0


@pytest.mark.parametrize("count", [7, 100, 256, 3000])
def test_a_four_bit_counter_is_completed_by_the_clock(count):
    frames = without(np.arange(6000, 6000 + count), *sent(fs_hz=1000))
    assert misplacement(receive(clocked(16, 1000), *frames)) == 0


@pytest.mark.parametrize("stated_hz", [250, None])
def test_without_a_counter_the_clock_alone_times_a_loss(stated_hz):
    record = receive(clocked(None, stated_hz), *without(np.arange(2000, 2256), *sent()))
    assert misplacement(record) <= 3
    assert np.isnan(record[2000:2250]).all()


@pytest.mark.parametrize(("modulus", "lost"), [(None, 2000), (256, 2000), (256, 2048), (16, 2000)])
@pytest.mark.parametrize("read_frames", [800, 5000])
def test_what_a_full_port_kept_while_we_were_stopped_comes_before_the_gap(
    modulus, lost, read_frames
):
    timeline, woke = clocked(modulus), 5000 + lost
    reads = [(np.arange(at, at + 10), (at + 10) / 250) for at in range(0, 2000, 10)]
    reads += [
        (np.arange(at, min(at + read_frames, 5000)), woke / 250 + at / 1e6)
        for at in range(2000, 5000, read_frames)
    ]
    reads += [(np.arange(at, at + 10), (at + 10) / 250) for at in range(woke, woke + 1000, 10)]
    blocks = []
    for numbers, time_s in reads:
        blocks += timeline.push(Frames(numbers[:, None] * 1.0, numbers % (modulus or 1)), time_s)
    record = np.concatenate([[*[np.nan] * block.gap, *block.counts[:, 0]] for block in blocks])
    assert misplacement(record) == 0
    assert len(record) == woke + 1000
    assert lost <= np.isnan(record).sum() <= lost + 20


def test_a_damaged_counter_costs_one_frame_and_not_a_turn():
    numbers, times_s = sent()
    counters = numbers.copy()
    counters[[1000, 2000, 3000]] += [77, -1, 1]
    record = receive(clocked(), numbers, times_s, counters=counters)
    assert misplacement(record) <= 1
    assert len(record) == 5000


def test_a_board_that_resets_is_timed_by_the_clock():
    numbers, times_s = without(np.arange(2000, 2640), *sent())
    counters = np.where(numbers < 2000, numbers, numbers - 2640)
    assert misplacement(receive(clocked(), numbers, times_s, counters=counters)) <= 3


@pytest.mark.parametrize("modulus", [256, None])
def test_an_unplugging_is_timed_by_the_clock(modulus):
    numbers, times_s = sent(60)
    timeline = clocked(modulus)
    before = receive(timeline, numbers[:3000], times_s[:3000])
    after = receive(timeline, numbers[9000:], times_s[9000:], counters=numbers[:6000])
    assert misplacement(np.concatenate([before, after])) <= 10


def test_the_errors_of_many_unpluggings_do_not_add_up():
    timeline, parts, random = clocked(), [], np.random.default_rng(0)
    for start in [0, *range(40_000, 130_000, 3000)]:
        numbers = np.arange(start, start + (1250 if start else 39_000))
        # Bursts of 0.2 s, each up to 40 ms late.
        times_s = (numbers // 50 + 1) * 50 / 250.02
        times_s += np.repeat(random.uniform(0, 0.04, len(numbers) // 50), 50)
        parts.append(receive(timeline, numbers, times_s, counters=numbers - start))
    assert misplacement(np.concatenate(parts)) <= 15


def test_stale_frames_from_before_a_reset_are_dropped():
    numbers, times_s = sent(5)
    stale = np.array([203, 204, 205, 206, 203, 204, 205])
    record = receive(clocked(), np.append(stale, numbers), np.append(stale * 0.0, times_s + 3))
    np.testing.assert_array_equal(record, numbers)


@pytest.mark.parametrize("lines_hz", [320, 192, 10])
def test_lead_off_lines_are_timed_by_the_clock_whatever_their_pace(lines_hz):
    numbers, times_s = sent(50, 192)
    off_s = np.arange(10, 40, 1 / lines_hz)
    before, after = times_s < 10, times_s >= 40
    numbers = np.concatenate([numbers[before], np.full(len(off_s), -1), numbers[after]])
    times_s = np.concatenate([times_s[before], off_s, times_s[after]])
    timeline = clocked(None, None)
    record = receive(timeline, numbers, times_s, untimed=numbers < 0)
    assert misplacement(record) <= 0.07 * 192
    assert np.isnan(record).sum() == pytest.approx(30 * 192, abs=0.07 * 192)
    assert timeline.lost == 0


def test_lead_off_lines_that_are_poured_in_are_counted():
    numbers, times_s = sent(50)
    off = (times_s >= 10) & (times_s < 40)
    record = receive(clocked(None), numbers, times_s / 300, untimed=off)
    np.testing.assert_array_equal(np.isnan(record), off)


@pytest.mark.parametrize("true_hz", [125, 244.3, 256, 300])
def test_a_wrong_stated_rate_makes_no_gaps_and_is_measured(true_hz):
    numbers, times_s = sent(40, true_hz)
    timeline = clocked(None, 250)
    np.testing.assert_array_equal(receive(timeline, numbers, times_s), numbers)
    assert rounded_rate(timeline.meter.measured_hz) == pytest.approx(true_hz, abs=0.1)


@pytest.mark.parametrize("use_clock", [True, False])
def test_the_clock_is_left_out_of_a_fast_replay_that_stutters(use_clock):
    numbers, times_s = sent(200)
    times_s = times_s / 20 + np.where(times_s > 100, 1.5, 0)
    record = receive(Timeline(256, 250, use_clock=use_clock), numbers, times_s)
    np.testing.assert_array_equal(record, numbers)
