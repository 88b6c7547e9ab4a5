"""The ring buffers in which the QRS detector hands beats and signal quality to later stages."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bytes, Floats, Ints
from afstream.engine.dsp.timebase import KEPT_WINDOWS, TICKS_PER_WINDOW
from afstream.engine.rhythm.rates import BeatTimes
from afstream.jit import routine

BEAT = np.dtype(
    [(name, np.int64) for name in ("ms", "rr_ms", "next_rr_ms")]
    + [(name, np.float64) for name in ("likeness", "log_odds")]
)
"""An interval is 0 where unknown; `next_rr_ms` is to the next likely beat, up to about 1.2 s.

`likeness` is the correlation with the prevailing shape.
"""
KEPT_BEATS = 4096
NORMAL_LIKENESS = 0.75


class QrsBuffers(NamedTuple):
    """Rings of the beats and windows so far, each at its number modulo the ring's length."""

    beats: NDArray[Any]
    quality: Floats
    """0 where the window is unreadable."""
    signals: Bytes
    """Window × lead."""
    quiet_since_ms: Ints
    """For each tick, when there last was a beat, a fault or anything loud."""


class Settled(NamedTuple):
    """How far the findings had come at some moment. That much can be read while more is added."""

    beats: int
    ticks: int
    """No further beat will come before this one, and the windows up to it are judged."""


def new_buffers(leads: int) -> QrsBuffers:
    signals = np.zeros((KEPT_WINDOWS, leads), np.uint8)
    quiet = np.zeros(KEPT_WINDOWS * TICKS_PER_WINDOW, np.int64)
    return QrsBuffers(np.zeros(KEPT_BEATS, BEAT), np.zeros(KEPT_WINDOWS), signals, quiet)


def recent_beats(found: int) -> Ints:
    """Return the places in the ring of the last beats. The next batch may be replacing the rest."""
    return np.arange(max(found - KEPT_BEATS // 2, 0), found) % KEPT_BEATS


def beat_times(buffers: QrsBuffers, places: Ints) -> BeatTimes:
    return BeatTimes(buffers.beats["ms"][places], buffers.beats["rr_ms"][places])


@routine
def is_readable(buffers: QrsBuffers, tick: int) -> bool:
    return bool(buffers.quality[tick // TICKS_PER_WINDOW % KEPT_WINDOWS] > 0.0)


@routine
def first_beat_from(beats: NDArray[Any], found: int, ms: int) -> int:
    """Return the number of the first beat at or after `ms`, among the `found` so far."""
    low, high = max(found - len(beats) // 2, 0), found  # the next batch may be replacing the rest
    while low < high:
        middle = (low + high) // 2
        if beats[middle % len(beats)]["ms"] < ms:
            low = middle + 1
        else:
            high = middle
    return low
