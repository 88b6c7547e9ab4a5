"""Filtering and resampling kernels that several stages use.

A loop whose length depends on the chunk is compiled strictly, so that its result does not.
"""

import numpy as np

from afstream.arrays import Floats, Floats32
from afstream.engine.machinery.ring import span
from afstream.engine.machinery.timebase import FINE
from afstream.jit import kernel, routine, vector_kernel, vector_routine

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


@vector_routine
def dot(a: Floats32, b: Floats32) -> float:
    total = np.float32(0.0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return total  # type: ignore[return-value]


@routine
def correlate(x: Floats32, taps: Floats32, out: Floats32) -> None:
    """Set out[i] to the dot product of `taps` and x[i:]."""
    out[:] = 0.0
    grouped = len(taps) - len(taps) % 4
    for k in range(0, grouped, 4):
        h0, h1, h2, h3 = taps[k], taps[k + 1], taps[k + 2], taps[k + 3]
        x0, x1, x2, x3 = x[k:], x[k + 1 :], x[k + 2 :], x[k + 3 :]
        for i in range(len(out)):
            out[i] += (h0 * x0[i] + h1 * x1[i]) + (h2 * x2[i] + h3 * x3[i])
    for k in range(grouped, len(taps)):
        h0, x0 = taps[k], x[k:]
        for i in range(len(out)):
            out[i] += h0 * x0[i]


@kernel
def filter_ring(ring: Floats32, taps: Floats32, start: int, count: int) -> Floats32:
    """Return positions [start, start + count) of every row, through symmetric taps, undelayed."""
    out = np.empty((len(ring), count), np.float32)
    for row in range(len(ring)):
        correlate(span(ring, row, start - len(taps) // 2, count + len(taps) - 1), taps, out[row])
    return out


@vector_kernel
def decimate_ring(ring: Floats32, taps: Floats32, step: int, start: int, count: int) -> Floats32:
    """Like `filter_ring`, keeping every `step`th position. `start` and `count` are in those."""
    out = np.empty((len(ring), count), np.float32)
    for row in range(len(ring)):
        x = span(ring, row, start * step - len(taps) // 2, (count - 1) * step + len(taps))
        for i in range(count):
            at = np.uint64(i * step)
            total = np.float32(0.0)
            for k in range(len(taps)):
                total += taps[k] * x[at + np.uint64(k)]
            out[row, i] = total
    return out


@routine
def read_fine(ring: Floats32, row: int, fine_start: int, out: Floats32) -> None:
    """Fill `out` with every fourth sample of the 1 kHz signal, from any sample of it on."""
    start = fine_start // FINE - INTERPOLATION_REACH + 1
    x = span(ring, row, start, len(out) + 2 * INTERPOLATION_REACH - 1)
    correlate(x, INTERPOLATOR[fine_start % FINE], out)


@kernel
def upsample(x: Floats32, out: Floats) -> None:
    """Fill `out` with the 1 kHz signal that starts at x[INTERPOLATION_REACH - 1]."""
    phase_samples = np.empty(len(out) // FINE, np.float32)
    for phase in range(FINE):
        correlate(x, INTERPOLATOR[phase], phase_samples)
        for i in range(len(phase_samples)):
            out[FINE * i + phase] = phase_samples[i]
