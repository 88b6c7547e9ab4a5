"""Tell flutter from fibrillation: its waves keep their phase for seconds."""

import numpy as np

from afstream.arrays import Floats32
from afstream.engine.atrial.context import REACH
from afstream.engine.atrial.spectra import WAVE_WINDOW
from afstream.engine.ring import span
from afstream.engine.settings import WAVE_FS_HZ
from afstream.jit import kernel, routine

_HOP = WAVE_FS_HZ // 2
_HOPS = (2 * REACH + 1) * WAVE_WINDOW // _HOP
_LAGS = (4, 6)
_HYSTERESIS = 0.65
_TYPICAL_HZ, _FASTEST_HZ = 4.3, 5.6
_TYPICAL_COHERENCE, _FASTEST_COHERENCE = 0.38, 0.95
"""Organized AF is common from 5 Hz up and flutter rare, so faster waves need more evidence."""


@routine
def is_flutter(wave: Floats32, lead: int, window: int, daf_hz: float, goes_on: bool) -> bool:
    """`goes_on` says that there was flutter just before; less evidence then keeps it."""
    if daf_hz > _FASTEST_HZ:
        return False
    excess = max(daf_hz - _TYPICAL_HZ, 0.0) / (_FASTEST_HZ - _TYPICAL_HZ)
    needed = _TYPICAL_COHERENCE + excess * (_FASTEST_COHERENCE - _TYPICAL_COHERENCE)
    coherence = _coherence(wave, lead, window, daf_hz)
    if goes_on:
        return coherence > _HYSTERESIS * needed
    if coherence <= needed:
        return False
    # AF can keep step for a few seconds by chance, so a neighbouring stretch has to agree.
    before = _coherence(wave, lead, window - REACH, daf_hz)
    return max(before, _coherence(wave, lead, window + REACH, daf_hz)) > needed


@kernel
def _coherence(wave: Floats32, lead: int, window: int, daf_hz: float) -> float:
    """Return how well the wave at `daf_hz` predicts its phase 2 and 3 s on, from 0 to 1."""
    x = span(wave, lead, (window - REACH) * WAVE_WINDOW, _HOPS * _HOP)
    angle = 2 * np.pi * daf_hz / WAVE_FS_HZ
    turn, phasor = complex(np.cos(angle), np.sin(angle)), 1 + 0j
    # Each value is the wave's phasor under a triangle of 1 s.
    phasors = np.zeros(_HOPS + 1, np.complex128)
    for hop in range(_HOPS):
        whole = rising = 0j
        for k in range(_HOP):
            term = x[hop * _HOP + k] * phasor
            whole, rising, phasor = whole + term, rising + term * (k / _HOP), phasor * turn
        phasors[hop] += whole - rising
        phasors[hop + 1] = rising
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
