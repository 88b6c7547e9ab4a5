"""The power spectrum of every lead's atrial signal, every 2 s.

F-waves are steady, while residue and noise come in bursts. So each moment is weighed down as far as
it is louder than the lead usually is. This serves only the spectra: SampEn gets the plain signal.
"""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Bools, Bytes, Floats, Floats32
from afstream.engine.conditioning.faults import good_ticks
from afstream.engine.dsp.filters import decimate_ring, windowed_low_pass
from afstream.engine.dsp.ring import Ring, span
from afstream.engine.dsp.timebase import FS_HZ, KEPT_WINDOWS, TICKS_PER_WINDOW, WINDOW, ring_s
from afstream.engine.settings import WAVE_FS_HZ
from afstream.jit import routine, vector_kernel

BINS_PER_HZ = 10
BINS = 248
LOWEST, HIGHEST = 3 * BINS_PER_HZ, 12 * BINS_PER_HZ
"""Bins of the lowest and highest DAF."""

WAVE_STEP = FS_HZ // WAVE_FS_HZ
WAVE_WINDOW = WINDOW // WAVE_STEP
_HALF = 64
"""Half the taper, which reaches 0.28 s into the windows on either side."""
_BASELINE_REACH, _LOUDNESS_REACH = 30, 7
_PAST = _BASELINE_REACH + _LOUDNESS_REACH
_LENGTH = _PAST + 2 * _HALF
_TO_WAVE_RATE = windowed_low_pass(23 / FS_HZ, 23, beta=4.0).astype(np.float32)
_ANGLES = 2 * np.pi * np.outer(np.arange(_HALF) + 0.5, np.arange(BINS)) / (BINS_PER_HZ * WAVE_FS_HZ)
_TAPER = np.cos(np.pi / 2 * (np.arange(_HALF) + 0.5) / _HALF)[:, None] ** 1.5
_TAPER /= np.sqrt(np.sum(_TAPER**2) * BINS_PER_HZ * WAVE_FS_HZ)
_POWER_TAPER = np.concatenate([_TAPER[::-1, 0], _TAPER[:, 0]]) ** 2
_LIMIT = 1.2
_TRANSFORM = np.stack([_TAPER * np.cos(_ANGLES), _TAPER * np.sin(_ANGLES)]).astype(np.float32)


class Spectra(NamedTuple):
    """Window (modulo KEPT_WINDOWS) × lead."""

    power: Floats32
    """With a last axis of BINS. The bins add up to the mean square; all 0 where not `whole`."""
    whole: Bools
    """Whether the window is readable, and the lead has no fault in it."""
    total: Floats
    """The power from 2 Hz up."""
    kept: Floats
    """The share of the power that the weighing left. It is small in a burst."""
    usual: Floats
    """For each lead alone: its usual size at a moment."""


class SpectrumAnalyser:
    """Fills `spectra`, and `wave`: the atrial signal at WAVE_FS_HZ."""

    def __init__(self, atrial: Ring, faults: Bytes, quality: Floats) -> None:
        leads = len(faults)
        self._atrial, self.faults, self._quality = atrial, faults, quality
        self.wave = Ring(leads, ring_s(leads) * WAVE_FS_HZ)
        self.spectra = Spectra(
            np.zeros((KEPT_WINDOWS, leads, BINS), np.float32),
            np.zeros((KEPT_WINDOWS, leads), bool),
            np.zeros((KEPT_WINDOWS, leads)),
            np.ones((KEPT_WINDOWS, leads)),
            np.zeros(leads),
        )
        self.windows = 0

    def advance(self) -> None:
        wave = self.wave
        count = (self._atrial.end - len(_TO_WAVE_RATE) // 2) // WAVE_STEP - wave.end
        if count > 0:
            wave.append(decimate_ring(self._atrial.data, _TO_WAVE_RATE, WAVE_STEP, wave.end, count))
        ready = (wave.end + WAVE_WINDOW // 2 - _HALF) // WAVE_WINDOW
        if ready > self.windows:
            _transform(
                wave.data,
                self.faults,
                self._quality,
                _TRANSFORM,
                self.spectra,
                self.windows,
                ready,
            )
            self.windows = ready


@vector_kernel
def _transform(
    wave: Floats32,
    faults: Bytes,
    quality: Floats,
    transform: Floats32,
    spectra: Spectra,
    first: int,
    stop: int,
) -> None:
    """A direct transform, halved by symmetry, costs less than an FFT padded to 0.1 Hz."""
    real, imaginary = np.empty(BINS, np.float32), np.empty(BINS, np.float32)
    x, work = np.zeros(2 * _HALF, np.float32), np.empty((4, _LENGTH + 2 * _BASELINE_REACH + 1))
    for window in range(first, stop):
        at, tick = window % KEPT_WINDOWS, window * TICKS_PER_WINDOW
        for lead in range(len(wave)):
            good = good_ticks(faults, lead, tick, tick + TICKS_PER_WINDOW)
            spectra.whole[at, lead] = good == TICKS_PER_WINDOW and quality[at] > 0.0
            real[:], imaginary[:] = 0.0, 0.0
            if spectra.whole[at, lead]:
                start = window * WAVE_WINDOW + WAVE_WINDOW // 2 - _HALF - _PAST
                raw = span(wave, lead, start, _LENGTH)
                spectra.kept[at, lead] = _weigh(raw, spectra.usual[lead:], work, x)
            for k in range(_HALF if spectra.whole[at, lead] else 0):
                even, odd = x[_HALF + k] + x[_HALF - 1 - k], x[_HALF + k] - x[_HALF - 1 - k]
                for i in range(BINS):
                    real[i] += even * transform[0, k, i]
                    imaginary[i] += odd * transform[1, k, i]
            for i in range(BINS):
                spectra.power[at, lead, i] = real[i] ** 2 + imaginary[i] ** 2
            total = np.float32(0.0)
            for i in range(2 * BINS_PER_HZ, BINS):
                total += spectra.power[at, lead, i]
            spectra.total[at, lead] = total


@routine
def _weigh(raw: Floats32, usual: Floats, work: Floats, out: Floats32) -> float:
    """Fill `out` with all but the first _PAST of `raw`, weighed. Return the share of power left."""
    sums, level, loudness, size = work[0], work[1], work[2], work[3]
    _sum_up(raw, sums)
    for k in range(_LENGTH):
        baseline = _mean_around(sums, k, _BASELINE_REACH)
        level[k], size[k] = raw[k] - baseline, (_mean_around(sums, k, 1) - baseline) ** 2
    _sum_up(size, loudness)
    for k in range(len(out)):
        size[k] = np.sqrt(_mean_around(loudness, k + _PAST, _LOUDNESS_REACH)) + 1e-30
    typical = 0.0
    for k in range(len(out)):
        typical += 1.0 / size[k]
    typical = len(out) / typical  # the harmonic mean, in which bursts count for little
    usual[0] += 0.15 * (min(typical, 2 * usual[0]) - usual[0]) if usual[0] else typical
    limit, before, after = _LIMIT * max(usual[0], 0.5 * typical), 1e-60, 1e-60
    for k in range(len(out)):
        value, weight = level[k + _PAST], min(limit / size[k], 1.0)
        # The baseline stays in: taking out a plain mean would put ripples into the spectrum.
        out[k] = raw[k + _PAST] - (1.0 - weight) * value
        power = _POWER_TAPER[k] * value**2
        before, after = before + power, after + power * weight**2
    return after / before


@routine
def _sum_up(x: Floats | Floats32, sums: Floats) -> None:
    """Fill in the running sums of _LENGTH values, level for _BASELINE_REACH on either side."""
    total = sums[: _BASELINE_REACH + 1] = 0.0
    for k in range(_LENGTH):
        total += x[k]
        sums[_BASELINE_REACH + 1 + k] = total
    sums[_BASELINE_REACH + 1 + _LENGTH :] = total


@routine
def _mean_around(sums: Floats, at: int, reach: int) -> float:
    """Return the mean of the values within reach, from what `_sum_up` gives."""
    total = sums[_BASELINE_REACH + at + reach + 1] - sums[_BASELINE_REACH + at - reach]
    return float(total / (min(at + reach + 1, _LENGTH) - max(at - reach, 0)))
