"""Raw samples in; filtered ECG at the engine's rate out.

The papers run their filters forward and backward. That multiplies the spectrum by |H|², so we
apply the symmetric impulse response of |H|², cut to a bounded look-ahead.
"""

import math
from functools import lru_cache

import numpy as np

from afstream.arrays import Bytes, Floats, Floats32, Ints, aligned
from afstream.engine.conditioning.faults import FaultFinder
from afstream.engine.conditioning.notch import Notch
from afstream.engine.dsp.filters import decimate_ring, filter_ring, windowed_low_pass
from afstream.engine.dsp.fir import dot_at
from afstream.engine.dsp.ring import Ring, place_in, span
from afstream.engine.dsp.timebase import FS_HZ, KEPT_WINDOWS, TICK, TICKS_PER_WINDOW, ring_s
from afstream.jit import kernel, routine

LOW_PASS_HZ = 50.0
HIGH_PASS_HZ = 0.5
_RIPPLE_DB = 0.1
_LOW_PASS_REACH_S = 0.25
_PHASES_PER_S = 64_000
_BASELINE_STEP = TICK
_BASELINE_REACH_S = 2.0


class Conditioner:
    """Fills the rings `smooth` (notch and low-pass, 0.5 s late) and `ecg` (high-pass too, 3 s)."""

    def __init__(self, fs_hz: float, leads: int, low_pass_hz: float = LOW_PASS_HZ) -> None:
        self._fault_finder = FaultFinder(fs_hz, leads)
        self._notch = Notch(fs_hz, leads)
        self._step = fs_hz / FS_HZ
        self._low_pass = _chebyshev_phases(fs_hz, min(low_pass_hz, 0.45 * fs_hz))
        self._notched = Ring(leads, math.ceil(ring_s(leads, batches=1) * fs_hz))
        self._coarse = Ring(leads, ring_s(leads, batches=1) * FS_HZ // _BASELINE_STEP)
        self.faults = self._fault_finder.marks.faults
        self.resolution = self._fault_finder.marks.resolution
        self.hum = self._notch.hum
        self.smooth = Ring(leads, ring_s(leads) * FS_HZ)
        self.ecg = Ring(leads, ring_s(leads) * FS_HZ)

    def push(self, samples: Floats) -> None:
        joined = self._fault_finder.push(samples)
        self._notch.apply(joined)
        self._notched.append(joined)

        reach = self._low_pass.shape[1] // 2
        ready = int((self._notched.end - reach - 1) / self._step) // TICK * TICK
        if ready > self.smooth.end:
            count = ready - self.smooth.end
            self.smooth.append(
                _resample(self._notched.data, self._low_pass, self._step, self.smooth.end, count)
            )
            self._remove_baseline()

    def faults_between(self, first: int, stop: int) -> Bytes:
        """Return lead × tick."""
        return self.faults[:, np.arange(max(first, 0), stop) % self.faults.shape[1]]

    def bridged_s(self, windows: Ints) -> Floats:
        """Return how much of each window was interpolated, in the lead with the most."""
        by_window = self._fault_finder.marks.bridged.reshape(len(self.faults), -1, TICKS_PER_WINDOW)
        samples = by_window[:, windows % KEPT_WINDOWS].sum(axis=2).max(axis=0)
        return np.asarray(samples / (self._step * FS_HZ))

    def _remove_baseline(self) -> None:
        coarse = self._coarse
        count = (self.smooth.end - len(_TO_COARSE) // 2) // _BASELINE_STEP - coarse.end
        if count > 0:
            coarse.append(
                decimate_ring(self.smooth.data, _TO_COARSE, _BASELINE_STEP, coarse.end, count)
            )
        first = self.ecg.end // _BASELINE_STEP
        count = coarse.end - len(_BASELINE) // 2 - 1 - first
        if count > 0:
            baseline = filter_ring(coarse.data, _BASELINE, first, count + 1)
            self.ecg.append(_subtract_baseline(self.smooth.data, baseline, self.ecg.end))


@lru_cache(maxsize=128)
def _chebyshev_phases(fs_hz: float, cutoff_hz: float) -> Floats32:
    """Return the low-pass as a resampler: row p interpolates p / (rows - 1) past a sample."""
    phases = math.ceil(_PHASES_PER_S / fs_hz)
    reach = 16 * math.ceil(_LOW_PASS_REACH_S * fs_hz / 16 - 0.5)
    length = 1 << (8 * reach * phases).bit_length()
    ratio = np.fft.rfftfreq(length, 1 / (fs_hz * phases)) / cutoff_hz
    chebyshev = ratio
    for _ in range(3):  # Each doubles the order of the Chebyshev polynomial, to 8.
        chebyshev = 2 * chebyshev**2 - 1
    response = np.fft.irfft(1 / (1 + (10 ** (_RIPPLE_DB / 10) - 1) * chebyshev**2))
    offsets = (np.arange(2 * reach) - reach + 1) * phases - np.arange(phases + 1)[:, None]
    fade = np.clip(4 * (1 - np.abs(offsets) / (reach * phases)), 0, 1)
    taps = response[offsets] * np.sin(np.pi / 2 * fade) ** 2
    return aligned(taps / taps.sum(axis=1, keepdims=True))


def _baseline_taps() -> Floats32:
    """Return what a second-order Butterworth high-pass, run both ways, takes away."""
    fs_hz = FS_HZ / _BASELINE_STEP
    reach = round(_BASELINE_REACH_S * fs_hz)
    removed = 1 / (1 + (np.fft.rfftfreq(1024, 1 / fs_hz) / HIGH_PASS_HZ) ** 4)
    taps = np.fft.irfft(removed)[np.arange(-reach, reach + 1)]
    return np.asarray(taps / taps.sum(), np.float32)


_TO_COARSE = windowed_low_pass(0.4 / _BASELINE_STEP, 3 * _BASELINE_STEP - 11).astype(np.float32)
_BASELINE = _baseline_taps()


@kernel
def _resample(ring: Floats32, phases: Floats32, step: float, start: int, count: int) -> Floats32:
    out = np.empty((len(ring), count), np.float32)
    width = phases.shape[1]
    origin = int(start * step)
    at = place_in(ring, origin - width // 2 + 1) - origin
    for i in range(count):
        whole, phase = _position(start + i, step, len(phases) - 1)
        for row in range(len(ring)):  # The leads share the taps while those are in the cache.
            first = row * ring.shape[1] + at + whole
            out[row, i] = dot_at(phases, phase * width, ring, first, width)
    return out


@routine
def _position(sample: int, step: float, phases: int) -> tuple[int, int]:
    position = sample * step
    whole = int(position)
    return whole, int((position - whole) * phases + 0.5)


@kernel
def _subtract_baseline(ring: Floats32, baseline: Floats32, start: int) -> Floats32:
    steps = baseline.shape[1] - 1
    out = np.empty((len(ring), steps * _BASELINE_STEP), np.float32)
    for row in range(len(ring)):
        x = span(ring, row, start, out.shape[1])
        for step in range(steps):
            level = baseline[row, step]
            slope = (baseline[row, step + 1] - level) / np.float32(_BASELINE_STEP)
            for k in range(_BASELINE_STEP):
                at = np.uint64(step * _BASELINE_STEP + k)
                out[row, at] = x[at] - (level + slope * np.float32(k))
    return out
