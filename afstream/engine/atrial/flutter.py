"""Atrial flutter: the phase coherence of its waves, and their rate in waves a minute."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats, Floats32, Ints
from afstream.engine.atrial.context import REACH
from afstream.engine.atrial.spectra import WAVE_STEP, WAVE_WINDOW
from afstream.engine.dsp.fir import dot
from afstream.engine.dsp.layers import dense
from afstream.engine.dsp.ring import span
from afstream.engine.dsp.timebase import FINE, WINDOW
from afstream.engine.qrs.buffers import KEPT_BEATS, first_beat_from
from afstream.engine.settings import WAVE_FS_HZ
from afstream.jit import allocating_routine, kernel

_HOP = WAVE_FS_HZ // 2
_HOPS = (2 * REACH + 1) * WAVE_WINDOW // _HOP
_LAGS = (4, 6)

_RATES_BPM = 192.0 + 3.0 * np.arange(64)
_HARMONICS = 3
_POINTS = 5 * WAVE_WINDOW
_QRS_POINTS = (-3, 5)


@cache
def _transform() -> Floats32:
    cycles = np.outer(np.arange(1, _HARMONICS + 1), _RATES_BPM / 60 / WAVE_FS_HZ).ravel()
    angles = 2 * np.pi * np.outer(np.arange(_POINTS), cycles)
    waves = np.hanning(_POINTS)[:, None] * np.hstack([np.cos(angles), np.sin(angles)])
    return np.pad(waves, [(0, 1), (0, 0)]).astype(np.float32)


def flutter_rates(ecg: Floats32, beats: NDArray[Any], found: int, windows: Ints) -> Floats:
    """Return the waves a minute over the 10 s around each window.

    The ECG itself is used, since the canceller removes waves that are locked to the QRS.
    """
    slopes = _slopes_between_beats(ecg, beats, found, windows)
    power = dense(slopes.reshape(-1, _POINTS), _transform(), rectified=False) ** 2
    power = power.reshape(len(windows), len(ecg), 2, _HARMONICS, -1).sum(axis=2)
    # Flutter is a line with its harmonics. A T wave has little at the higher ones.
    evidence = (np.sqrt(power).sum(axis=2) ** 2).sum(axis=1)
    return np.asarray(_RATES_BPM[evidence.argmax(axis=1)])


@kernel
def _slopes_between_beats(
    ecg: Floats32, beats: NDArray[Any], found: int, windows: Ints
) -> Floats32:
    """Return window × lead × _POINTS, each slope limited so that T waves and noise do not rule."""
    out, step_ms = np.empty((len(windows), len(ecg), _POINTS), np.float32), WAVE_STEP * FINE
    for i in range(len(windows)):
        start = (windows[i] - 2) * WINDOW
        first = first_beat_from(beats, found, start * FINE)
        stop = first_beat_from(beats, found, start * FINE + _POINTS * step_ms)
        for lead in range(len(ecg)):
            x, slopes = span(ecg, lead, start - WAVE_STEP, (_POINTS + 1) * WAVE_STEP), out[i, lead]
            for point in range(_POINTS):
                slopes[point] = 0.0
                for k in range(point * WAVE_STEP, (point + 1) * WAVE_STEP):
                    slopes[point] += x[k + WAVE_STEP] - x[k]
            for number in range(first, stop):
                at = (beats[number % KEPT_BEATS]["ms"] - start * FINE) // step_ms
                slopes[max(at + _QRS_POINTS[0], 0) : at + _QRS_POINTS[1]] = 0.0
            usual = 1e-30
            for point in range(_POINTS):
                usual += abs(slopes[point]) / _POINTS
            for point in range(_POINTS):
                slopes[point] /= abs(slopes[point]) + usual
    return out


@allocating_routine
def coherence(wave: Floats32, lead: int, window: int, daf_hz: float) -> float:
    """Return how well the wave at `daf_hz` predicts its phase 2 and 3 s on, from 0 to 1."""
    x = span(wave, lead, (window - REACH) * WAVE_WINDOW, _HOPS * _HOP)
    angle = 2 * np.pi * daf_hz / WAVE_FS_HZ
    turn, phasor = complex(np.cos(angle), np.sin(angle)), 1 + 0j
    # Each value is the wave's phasor under a triangle of 1 s.
    taps = np.empty((2, 2 * _HOP), np.float32)
    for k in range(2 * _HOP):
        height = 1.0 - abs(k - _HOP) / _HOP
        taps[0, k], taps[1, k], phasor = height * phasor.real, height * phasor.imag, phasor * turn
    turn, phasor = complex(np.cos(_HOP * angle), np.sin(_HOP * angle)), 1 + 0j
    phasors = np.empty(_HOPS, np.complex128)
    for hop in range(1, _HOPS):
        piece, phasor = x[(hop - 1) * _HOP :], phasor * turn
        phasors[hop] = phasor * complex(dot(taps[0], piece), dot(taps[1], piece))
    total = 1e-30
    for hop in range(1, _HOPS):
        size = np.sqrt(phasors[hop].real ** 2 + phasors[hop].imag ** 2)
        phasors[hop] /= np.sqrt(size) + 1e-30  # so that a burst does not rule
        total += size
    least = 1.0
    for lag in _LAGS:
        product = 0j
        for hop in range(1, _HOPS - lag):
            product += phasors[hop + lag] * np.conj(phasors[hop])
        least = min(least, abs(product) / total * (_HOPS - 1) / (_HOPS - 1 - lag))
    return least
