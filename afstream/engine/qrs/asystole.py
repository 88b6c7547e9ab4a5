"""Asystole: tell silence, in which no beat could hide, from signal that is merely unreadable."""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Floats
from afstream.engine.dsp.ring import span
from afstream.engine.qrs.envelopes import Channels
from afstream.engine.qrs.fusion import KEPT_TICKS, Fusion
from afstream.jit import routine

_QUIET_PEAK, _QUIET_FLOOR = 0.33, 0.12
"""Shares of the QRS. P waves stay under the first."""
_LEAST_QRS_STEPS = 10.0
"""Before any rhythm, silence is noise of a few steps of the converter: a QRS would have more."""


class QrsReference(NamedTuple):
    """The QRS level and weight of each channel when there last was a rhythm; 0 before."""

    level: Floats
    weight: Floats


def no_reference(channels: int) -> QrsReference:
    return QrsReference(np.zeros(channels), np.zeros(channels))


@routine
def remember(fusion: Fusion, reference: QrsReference, tick: int) -> None:
    for channel in range(len(reference.level)):
        reference.level[channel] = fusion.qrs_level[channel]
        reference.weight[channel] = fusion.weight[tick % KEPT_TICKS, channel]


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
    for channel in range(len(reference.level)):
        level, weight = reference.level[channel], reference.weight[channel]
        if not known:
            step = channels.resolution[channel // 2, tick % channels.resolution.shape[1]]
            level, weight = _LEAST_QRS_STEPS * step, 1.0
        if level and fusion.weight[slot, channel]:
            total += weight
            peak += weight * span(channels.tick_peak, channel, tick, 1)[0] / level
            floor += weight * fusion.floor[slot, channel] / level
    return total > 0.2 and peak < _QUIET_PEAK * total and floor < _QUIET_FLOOR * total
