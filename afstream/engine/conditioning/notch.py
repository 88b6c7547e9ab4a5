"""An adaptive canceller of 50 and 60 Hz mains interference.

Each frequency has a phasor that follows the amplitude, phase and frequency of the interference,
in the manner of Martens et al. (IEEE TBME 53:2220, 2006). We adapt on the slope of the output,
clipped, so that neither the baseline nor a QRS makes the notch ring.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats, Floats32
from afstream.engine.dsp.timebase import KEPT_WINDOWS, TICKS_PER_S, TICKS_PER_WINDOW
from afstream.jit import kernel, routine

MAINS_HZ = (50.0, 60.0)
_SETTLE_S = 0.5
_MAX_DRIFT_HZ = 1.0
_RETUNE_S = 0.1


class Notch:
    """Removes mains interference in place, with no delay."""

    def __init__(self, fs_hz: float, leads: int) -> None:
        self._fs_hz = fs_hz
        turns = [cmath.exp(2j * math.pi * hz / fs_hz) for hz in MAINS_HZ]
        # For each lead and frequency: the phasor, its turn a sample, and its last retuned value.
        self._phasors = np.zeros((leads, 2, 3), np.complex128)
        self._phasors[:, :, 1] = turns
        self._nominal = np.array(turns)
        self._history = np.zeros((leads, 2))
        self._count = 0
        self.hum: Floats32 = np.zeros((leads, KEPT_WINDOWS * TICKS_PER_WINDOW), np.float32)
        """The RMS of what was removed: lead × tick, each tick modulo the ring's length."""

    def apply(self, samples: Floats32) -> None:
        for lead, row in enumerate(samples):
            _cancel(
                row,
                self._count,
                self._fs_hz,
                self._nominal,
                self._phasors[lead],
                self._history[lead],
                self.hum[lead],
            )
        self._count += samples.shape[1]


@kernel
def _cancel(
    x: Floats32,
    first: int,
    fs_hz: float,
    nominal: NDArray[np.complex128],
    phasors: NDArray[np.complex128],
    history: Floats,
    hum: Floats32,
) -> None:
    rate = 2.0 / (_SETTLE_S * fs_hz)
    # Dividing by the response of the first difference undoes its gain and phase.
    gain_50 = rate / (1.0 - np.conj(nominal[0]))
    gain_60 = rate / (1.0 - np.conj(nominal[1]))
    period = int(_RETUNE_S * fs_hz)
    until_retune = period - first % period
    at_50, turn_50, at_60, turn_60 = phasors[0, 0], phasors[0, 1], phasors[1, 0], phasors[1, 1]
    previous, typical_slope = history[0], history[1]
    for i in range(len(x)):
        clean = x[i] - at_50.real - at_60.real
        slope, previous = clean - previous, clean
        x[i] = clean
        limit = 2.0 * typical_slope
        typical_slope += rate * (min(abs(slope), 8.0 * limit + 1e-3 * abs(slope)) - typical_slope)
        slope = min(max(slope, -limit), limit)
        at_50 = (at_50 + gain_50 * slope) * turn_50
        at_60 = (at_60 + gain_60 * slope) * turn_60
        until_retune -= 1
        if until_retune == 0:
            until_retune = period
            power = at_50.real**2 + at_50.imag**2 + at_60.real**2 + at_60.imag**2
            hum[int((first + i) * TICKS_PER_S / fs_hz) % len(hum)] = np.sqrt(power / 2)
            if typical_slope < 1e-20:  # denormal numbers would slow every filter down
                at_50, at_60, previous, typical_slope = 0j, 0j, 0.0, 0.0
            turn_50 = _retune(at_50, phasors[0], turn_50, nominal[0], period, typical_slope, fs_hz)
            turn_60 = _retune(at_60, phasors[1], turn_60, nominal[1], period, typical_slope, fs_hz)
    phasors[0, 0], phasors[0, 1], phasors[1, 0], phasors[1, 1] = at_50, turn_50, at_60, turn_60
    history[0], history[1] = previous, typical_slope


@routine
def _retune(
    phasor: complex,
    state: NDArray[np.complex128],
    turn: complex,
    nominal: complex,
    period: int,
    noise: float,
    fs_hz: float,
) -> complex:
    """Return the turn a sample, moved toward the rate at which the phasor has been slipping."""
    expected = state[2]
    power = phasor.real**2 + phasor.imag**2
    drift = 0.0
    if power > 0.02 * noise**2:
        slip = (phasor * np.conj(expected)).imag / power
        drift = (turn * np.conj(nominal)).imag + 0.2 * min(max(slip, -0.5), 0.5) / period
    limit = 2 * np.pi * _MAX_DRIFT_HZ / fs_hz
    drift = min(max(drift, -limit), limit)
    turn = nominal * complex(np.sqrt(1.0 - drift**2), drift)
    ahead, power_of_turn = phasor, turn
    while period:
        if period & 1:
            ahead *= power_of_turn
        power_of_turn *= power_of_turn
        period >>= 1
    state[2] = ahead
    return turn
