"""The power spectrum of every lead's atrial signal, every 2 s."""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Bools, Bytes, Floats, Floats32
from afstream.engine.dsp import decimate_ring, windowed_low_pass
from afstream.engine.faults import good_ticks
from afstream.engine.ring import Ring, span
from afstream.engine.settings import WAVE_FS_HZ
from afstream.engine.timebase import FS_HZ, KEPT_WINDOWS, RING_S, TICKS_PER_WINDOW, WINDOW
from afstream.jit import vector_kernel

BINS_PER_HZ = 10
BINS = 248
LOWEST, HIGHEST = 3 * BINS_PER_HZ, 12 * BINS_PER_HZ
"""Bins of the lowest and highest DAF."""

WAVE_STEP = FS_HZ // WAVE_FS_HZ
WAVE_WINDOW = WINDOW // WAVE_STEP
_HALF = 64
"""Half the taper, which reaches 0.28 s into the windows on either side."""
_TO_WAVE_RATE = windowed_low_pass(23 / FS_HZ, 23, beta=4.0).astype(np.float32)
_ANGLES = 2 * np.pi * np.outer(np.arange(_HALF) + 0.5, np.arange(BINS)) / (BINS_PER_HZ * WAVE_FS_HZ)
_TAPER = np.cos(np.pi / 2 * (np.arange(_HALF) + 0.5) / _HALF)[:, None] ** 1.5
_TAPER /= np.sqrt(np.sum(_TAPER**2) * BINS_PER_HZ * WAVE_FS_HZ)
_TRANSFORM = np.stack([_TAPER * np.cos(_ANGLES), _TAPER * np.sin(_ANGLES)]).astype(np.float32)


class Spectra(NamedTuple):
    """Window (modulo KEPT_WINDOWS) × lead."""

    power: Floats32
    """With a last axis of BINS. The bins add up to the mean square; all 0 where not `whole`."""
    whole: Bools
    """Whether the window is readable, and the lead has no fault in it."""


class SpectrumAnalyser:
    """Fills `spectra`, and `wave`: the atrial signal at WAVE_FS_HZ."""

    def __init__(self, atrial: Ring, faults: Bytes, quality: Floats) -> None:
        leads = len(faults)
        self._atrial, self._faults, self._quality = atrial, faults, quality
        self.wave = Ring(leads, RING_S * WAVE_FS_HZ)
        self.spectra = Spectra(
            np.zeros((KEPT_WINDOWS, leads, BINS), np.float32), np.zeros((KEPT_WINDOWS, leads), bool)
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
                self._faults,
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
    for window in range(first, stop):
        at, tick = window % KEPT_WINDOWS, window * TICKS_PER_WINDOW
        for lead in range(len(wave)):
            good = good_ticks(faults, lead, tick, tick + TICKS_PER_WINDOW)
            spectra.whole[at, lead] = good == TICKS_PER_WINDOW and quality[at] > 0.0
            real[:], imaginary[:] = 0.0, 0.0
            x = span(wave, lead, window * WAVE_WINDOW + WAVE_WINDOW // 2 - _HALF, 2 * _HALF)
            for k in range(_HALF if spectra.whole[at, lead] else 0):
                even, odd = x[_HALF + k] + x[_HALF - 1 - k], x[_HALF + k] - x[_HALF - 1 - k]
                for i in range(BINS):
                    real[i] += even * transform[0, k, i]
                    imaginary[i] += odd * transform[1, k, i]
            for i in range(BINS):
                spectra.power[at, lead, i] = real[i] ** 2 + imaginary[i] ** 2
