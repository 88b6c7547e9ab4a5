"""Asystole: tell silence, in which no beat could hide, from signal that is merely unreadable.

P waves and pacing spikes do not break a silence: with those alone, the ventricles stand still.
"""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Floats, Ints
from afstream.engine.dsp.ring import span
from afstream.engine.qrs.envelopes import FRAMES_PER_TICK, Channels
from afstream.engine.qrs.fusion import KEPT_TICKS, Fusion
from afstream.jit import routine

_QUIET_PEAK, _QUIET_FLOOR = 0.4, 0.16
"""Shares of the QRS in the low band, which shows narrow and wide beats alike."""
_LEAST_QRS_STEPS = 8.0
"""Before any rhythm, silence is noise of a few steps of the converter: a QRS would have more."""
_WAVE_REACH_FRAMES = 8
_MORE_HUM = 4.0
"""A lead has come off if its mains hum outweighs the QRS, and has grown by this factor."""


class QrsReference(NamedTuple):
    """The QRS level and weight of each channel when there last was a rhythm; 0 before."""

    level: Floats
    weight: Floats
    hum: Floats
    explained: Ints
    """The recent ticks that hold a P wave or a pacing spike, each modulo KEPT_TICKS."""


def no_reference(channels: int) -> QrsReference:
    level, weight, hum = np.zeros((3, channels))
    return QrsReference(level, weight, hum, np.full(KEPT_TICKS, -KEPT_TICKS))


@routine
def remember(channels: Channels, fusion: Fusion, reference: QrsReference, tick: int) -> None:
    for channel in range(len(reference.level)):
        reference.level[channel] = fusion.qrs_level[channel]
        reference.weight[channel] = fusion.weight[tick % KEPT_TICKS, channel]
        reference.hum[channel] = channels.hum[channel // 2, tick % channels.hum.shape[1]]


@routine
def explain(reference: QrsReference, frame: int) -> None:
    """Note a P wave or a pacing spike."""
    first, last = frame - _WAVE_REACH_FRAMES, frame + _WAVE_REACH_FRAMES
    for tick in range(first // FRAMES_PER_TICK, last // FRAMES_PER_TICK + 1):
        reference.explained[tick % KEPT_TICKS] = tick


@routine
def is_explained(reference: QrsReference, tick: int) -> bool:
    return bool(reference.explained[tick % KEPT_TICKS] == tick)


@routine
def has_reference(reference: QrsReference) -> bool:
    for level in reference.level:  # noqa: SIM110 - Numba has no generators
        if level:
            return True
    return False


@routine
def is_quiet(channels: Channels, fusion: Fusion, reference: QrsReference, tick: int) -> bool:
    """Whether the leads that showed the beats are connected, and show far less than a beat."""
    slot, known = tick % KEPT_TICKS, has_reference(reference)
    total = peak = floor = 0.0
    for low in range(0, len(reference.level), 2):
        level, weight = reference.level[low], reference.weight[low] + reference.weight[low + 1]
        step = channels.resolution[low // 2, tick % channels.resolution.shape[1]]
        if not known:
            level, weight = _LEAST_QRS_STEPS * step, 1.0
        hum = channels.hum[low // 2, tick % channels.hum.shape[1]]
        is_off = hum > max(level if known else 2 * step, _MORE_HUM * reference.hum[low])
        if level and fusion.weight[slot, low] and not is_off:
            own_peak = span(channels.tick_peak, low, tick, 1)[0]
            total += weight
            peak += weight * own_peak / level
            floor += weight * min(fusion.floor[slot, low], own_peak) / level
    is_low = peak < _QUIET_PEAK * total and floor < _QUIET_FLOOR * total
    return total > 0.2 and (is_low or (known and is_explained(reference, tick)))
