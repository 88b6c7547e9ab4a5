"""Filtering and resampling kernels that several stages use.

A loop whose length depends on the chunk is compiled strictly, so that its result does not.
"""

import numpy as np

from afstream.arrays import Floats, Floats32
from afstream.engine.dsp.fir import correlate, dot_at
from afstream.engine.dsp.ring import span
from afstream.engine.dsp.timebase import FINE
from afstream.jit import kernel, routine

INTERPOLATION_REACH = 4


def windowed_low_pass(cutoff: float, reach: int, beta: float = 5.0) -> Floats:
    """Return 2 × reach + 1 Kaiser-window taps of unit gain. `cutoff` is in cycles a sample."""
    taps = np.sinc(2 * cutoff * np.arange(-reach, reach + 1)) * np.kaiser(2 * reach + 1, beta)
    return np.asarray(taps / taps.sum())


INTERPOLATION_TAPS = FINE * windowed_low_pass(0.5 / FINE, FINE * INTERPOLATION_REACH, beta=7.0)
INTERPOLATOR = np.ascontiguousarray(
    INTERPOLATION_TAPS[:-1].reshape(-1, FINE).T[:, ::-1], np.float32
)
"""Row p gives the 1 kHz sample p steps after stored sample n, from samples n - 3 to n + 4."""


@kernel
def filter_ring(ring: Floats32, taps: Floats32, start: int, count: int) -> Floats32:
    """Return positions [start, start + count) of every row, through symmetric taps, undelayed."""
    out = np.empty((len(ring), count), np.float32)
    for row in range(len(ring)):
        correlate(span(ring, row, start - len(taps) // 2, count + len(taps) - 1), taps, out[row])
    return out


@kernel
def decimate_ring(ring: Floats32, taps: Floats32, step: int, start: int, count: int) -> Floats32:
    """Like `filter_ring`, keeping every `step`th position. `start` and `count` are in those."""
    out = np.empty((len(ring), count), np.float32)
    for row in range(len(ring)):
        x = span(ring, row, start * step - len(taps) // 2, (count - 1) * step + len(taps))
        for i in range(count):
            out[row, i] = dot_at(taps, 0, x, i * step, len(taps))
    return out


@routine
def read_fine(ring: Floats32, row: int, fine_start: int, out: Floats32) -> None:
    """Fill `out` with every fourth sample of the 1 kHz signal, from any sample of it on."""
    start = fine_start // FINE - INTERPOLATION_REACH + 1
    x = span(ring, row, start, len(out) + 2 * INTERPOLATION_REACH - 1)
    correlate(x, INTERPOLATOR[fine_start % FINE], out)


@routine
def upsample(x: Floats32, phases: Floats32, out: Floats) -> None:
    """Fill `out` with the 1 kHz signal that starts at x[INTERPOLATION_REACH - 1].

    `phases` is work space of FINE rows, each a quarter as long as `out`.
    """
    for phase in range(FINE):
        correlate(x, INTERPOLATOR[phase], phases[phase])
    for i in range(phases.shape[1]):
        for phase in range(FINE):
            out[FINE * i + phase] = phases[phase, i]
