"""How far a peak of the atrial spectrum stands above its two flanks.

The flanks' geometric mean follows any slope, so slow residue below them takes nothing from a peak.
"""

import numpy as np

from afstream.arrays import Floats32
from afstream.engine.atrial.context import band_power
from afstream.jit import routine

_REACH, _FLANK = 5, 15
"""Bins on either side of a band's centre, and from the peak's band to each flank's."""
_LINE_BINS, _BETWEEN_LINES = (10, 28, 2), 5
_PER_RIPPLE, _MOST_RIPPLE = 1.5, 0.8
_SLOW_BINS, _FULL_STRENGTH = (6, 22), 2.0


@routine
def prominence(spectrum: Floats32, peak: int) -> float:
    """Return the power within 0.5 Hz of the bin `peak`, over that 1 to 2 Hz to either side."""
    below = here = above = np.float32(1e-12)
    for i in range(peak - _REACH, peak + _REACH + 1):
        below += spectrum[np.uint64(i - _FLANK)]
        here += spectrum[np.uint64(i)]
        above += spectrum[np.uint64(i + _FLANK)]
    return float(here / np.sqrt(below * above))


@routine
def from_motion(spectrum: Floats32, peak: int) -> float:
    """Return the log of the prominence that the peak could have as a harmonic of rhythmic motion.

    Such motion shows as lines from 1 to 2.6 Hz that are stronger than the peak. The result has a
    ceiling, which a clear peak surpasses under any noise.
    """
    ripple, count = 0.0, 0
    for i in range(*_LINE_BINS):
        beside = spectrum[i - _BETWEEN_LINES] * spectrum[i + _BETWEEN_LINES]
        ripple, count = ripple + abs(np.log(spectrum[i] / np.sqrt(beside))), count + 1
    slow = band_power(spectrum, *_SLOW_BINS) / (_SLOW_BINS[1] - _SLOW_BINS[0] + 1)
    own = band_power(spectrum, peak - _REACH, peak + _REACH) / (2 * _REACH + 1)
    strength = min(max(np.log(slow / own) / _FULL_STRENGTH, 0.0), 1.0)
    return float(_PER_RIPPLE * min(ripple / count, _MOST_RIPPLE) * strength)
