"""The main atrial wave: the atrial signal through a band-pass around the DAF, and its SampEn.

The filter is the papers': linear phase, Chebyshev (equiripple), order 768 at 1 kHz, 3 Hz wide.
"""

from functools import cache

import numpy as np

from afstream.arrays import Floats, Floats32, Ints
from afstream.engine import models
from afstream.engine.dsp.filters import (
    INTERPOLATION_REACH,
    INTERPOLATION_TAPS,
    upsample,
)
from afstream.engine.dsp.fir import correlate
from afstream.engine.dsp.ring import span
from afstream.engine.dsp.timebase import FINE, WINDOW
from afstream.jit import kernel

SAMPEN_R = 0.25
REACH_TICKS = 4
"""How far the filter reaches beyond a window."""


def fine_filters() -> Floats32:
    """Return the 769 taps for each state of the DAF tracker."""
    halves = models.load_array("main_wave")
    return np.hstack([halves, halves[:, -2::-1]])


@cache
def stored_rate_filters() -> Floats32:
    """Return filters that act on stored samples as the fine ones do on the 1 kHz signal."""
    return np.array(
        [np.convolve(taps, INTERPOLATION_TAPS)[::FINE] for taps in fine_filters()], np.float32
    )


@kernel
def main_waves(
    atrial: Floats32, filters: Floats32, windows: Ints, leads: Ints, states: Ints
) -> Floats:
    """Return 2,000 samples for each window. All of it passes one filter, so nothing switches."""
    out = np.empty((len(windows), WINDOW * FINE))
    stored = np.empty(WINDOW + 2 * INTERPOLATION_REACH, np.float32)
    phases, width = np.empty((FINE, WINDOW), np.float32), filters.shape[1]
    for i in range(len(windows)):
        start = windows[i] * WINDOW - INTERPOLATION_REACH + 1 - width // 2
        correlate(span(atrial, leads[i], start, len(stored) + width), filters[states[i]], stored)
        upsample(stored, phases, out[i])
    return out
