"""P waves by matched filter: the signal-averaged P wave of the usual beat is sought in others.

The filter works on the curvature of the ECG, in which a P wave stands out from the slower T wave.
Places are points of a beat as `templates` cuts it, 10 ms apart.
"""

import numpy as np

from afstream.arrays import Floats32
from afstream.jit import routine, vector_routine

POINTS = 64
"""The curvature is kept for these first points of a beat."""
_EARLIEST, _LATEST = 20, 44
"""A conducted P wave peaks 360 to 120 ms before the centre of its QRS."""
_LAG, _BEFORE, _WIDTH = 4, 5, 8


@vector_routine
def curvature(wave: Floats32, out: Floats32) -> None:
    before, at, after, into = wave[:], wave[_LAG:], wave[2 * _LAG :], out[_LAG:]
    for k in range(POINTS - _LAG):
        into[k] = 2 * at[k] - before[k] - after[k]


@routine
def peak_of(usual: Floats32) -> int:
    peak = _LATEST
    for k in range(_EARLIEST, _LATEST):
        peak = k if abs(usual[k]) > abs(usual[peak]) else peak
    return peak


@vector_routine
def match(usual: Floats32, peak: int, other: Floats32, first: int, last: int) -> tuple[float, int]:
    """Return how much of the usual P wave is in `other`, from 0 to 1, and at what shift.

    Both are curvatures. Shifts from `first` to `last` are tried.
    """
    wave, best, least = usual[peak - _BEFORE :], 0, np.float32(1e-30)
    for k in range(_WIDTH):
        least += wave[k] ** 2
    size = least
    for shift in range(first, last + 1):
        shifted, apart = other[peak - _BEFORE + shift :], np.float32(0.0)
        for k in range(_WIDTH):
            apart += (shifted[k] - wave[k]) ** 2
        if apart < least:
            best, least = shift, apart
    return float(1.0 - np.sqrt(least / size)), best
