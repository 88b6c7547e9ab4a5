import numpy as np
import pytest

from afstream.errors import AfstreamError
from replay.player import FLAT_OUT, Player
from replay.resampled import Resampled
from tests.replay.memory import InMemory

FS_HZ = 360


class Clock:
    now_s = 100.0

    def __call__(self):
        return self.now_s


@pytest.fixture
def clock():
    return Clock()


def playing(clock, seconds=10, **options):
    player = Player(InMemory(np.arange(seconds * FS_HZ), FS_HZ), clock=clock, **options)
    player.play()
    return player


@pytest.mark.parametrize("speed", [0.5, 1, 7.3])
def test_uneven_calls_bring_every_sample_once_and_do_not_drift(clock, speed):
    player, began_s, taken = playing(clock, 1000, speed=speed), clock.now_s, []
    for step_s in np.random.default_rng(0).random(5000) * 0.03:
        clock.now_s += step_s
        taken.append(player.take()[:, 0])
    due = int((clock.now_s - began_s) * speed * FS_HZ)
    np.testing.assert_array_equal(np.concatenate(taken), np.arange(due))


def test_time_stands_still_during_a_pause(clock):
    player = playing(clock)
    clock.now_s += 1
    player.advance()
    player.pause()
    clock.now_s += 5
    assert not player.advance()
    player.play()
    clock.now_s += 1
    assert player.advance() == range(FS_HZ, 2 * FS_HZ)


def test_a_seek_and_a_new_speed_count_from_now(clock):
    player = playing(clock)
    clock.now_s += 1
    player.seek(6)
    player.speed = 2
    clock.now_s += 1
    assert (player.take()[0, 0], player.position_s) == (6 * FS_HZ, 8)


@pytest.mark.parametrize(("time_s", "position_s"), [(-5, 0), (99, 10)])
def test_a_seek_stays_inside_the_recording(clock, time_s, position_s):
    player = playing(clock)
    player.seek(time_s)
    assert player.position_s == position_s


def test_flat_out_brings_bounded_chunks_and_stops_at_the_end(clock):
    player = playing(clock, speed=FLAT_OUT)
    assert [len(player.advance(4)) // FS_HZ for _ in range(4)] == [4, 4, 2, 0]
    assert player.finished
    assert not player.playing


def test_a_loop_goes_round_without_losing_time(clock):
    player = playing(clock, loop=True)
    clock.now_s += 12
    assert [player.advance(), player.advance()] == [range(10 * FS_HZ), range(2 * FS_HZ)]
    assert not player.finished


@pytest.mark.parametrize("speed", [0, -1, float("nan")])
def test_a_speed_must_be_positive(clock, speed):
    with pytest.raises(AfstreamError, match="above 0"):
        playing(clock, speed=speed)


@pytest.mark.parametrize(("from_hz", "to_hz"), [(128, 250), (360, 125), (1000, 250), (250, 250)])
def test_resampling_keeps_a_wave_and_its_offset_across_blocks(from_hz, to_hz):
    def wave(fs_hz):
        return 60 + np.sin(2 * np.pi * 7 * np.arange(200 * fs_hz) / fs_hz)

    resampled = Resampled(InMemory(wave(from_hz), from_hz), to_hz)
    samples = np.concatenate(list(resampled.chunks(7.7)))[:, 0]
    np.testing.assert_allclose(samples[30:-30], wave(to_hz)[30:-30], atol=0.005)
