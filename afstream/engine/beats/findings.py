"""What the beat detector hands to the later stages."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bytes, Floats
from afstream.engine.timebase import KEPT_WINDOWS, TICKS_PER_WINDOW
from afstream.jit import routine

BEAT = np.dtype(
    [("ms", np.int64), ("rr_ms", np.int64), ("likeness", np.float64), ("log_odds", np.float64)]
)
"""`rr_ms` is 0 where unknown; `likeness` is the correlation with the prevailing shape."""
KEPT_BEATS = 1024
NORMAL_LIKENESS = 0.75


class Findings(NamedTuple):
    """Rings of the beats and windows so far, each at its number modulo the ring's length."""

    beats: NDArray[Any]
    quality: Floats
    """0 where the window is unreadable."""
    signals: Bytes
    """Window × lead."""


def new_findings(leads: int) -> Findings:
    signals = np.zeros((KEPT_WINDOWS, leads), np.uint8)
    return Findings(np.zeros(KEPT_BEATS, BEAT), np.zeros(KEPT_WINDOWS), signals)


@routine
def is_readable(findings: Findings, tick: int) -> bool:
    return bool(findings.quality[tick // TICKS_PER_WINDOW % KEPT_WINDOWS] > 0.0)


@routine
def first_beat_from(beats: NDArray[Any], found: int, ms: int) -> int:
    """Return the number of the first beat at or after `ms`, among the `found` so far."""
    low, high = max(found - len(beats), 0), found
    while low < high:
        middle = (low + high) // 2
        if beats[middle % len(beats)]["ms"] < ms:
            low = middle + 1
        else:
            high = middle
    return low
