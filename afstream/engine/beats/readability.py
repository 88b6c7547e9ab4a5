"""Decide whether a window can be read, and what ails each lead."""

from typing import get_args

import numpy as np

from afstream.arrays import Bytes
from afstream.engine.beats.envelopes import Channels
from afstream.engine.beats.fusion import KEPT_TICKS, Fusion
from afstream.engine.events import Signal
from afstream.engine.faults import FLAT, GOOD, RAILED, fault_at
from afstream.engine.timebase import TICKS_PER_S
from afstream.jit import kernel

MOTION, MUSCLE = RAILED + 1, RAILED + 2
SIGNALS: tuple[Signal, ...] = get_args(Signal)
"""Names of the codes GOOD to MUSCLE."""

JUDGED_TICKS = 16
"""A window is judged on its first ticks, since its first beat may not wait for the rest."""
QUIET_SNR = 10.0
"""With a floor this far below the QRS, no beat can hide: a gap between beats is real."""
LONGEST_PAUSE_TICKS = 15 * TICKS_PER_S
"""Longer silence is more often a loose electrode than asystole, and is called flat."""
_NOISY_SNR = 3.5
_CLEAN_SNR = 12.0


@kernel
def judge_leads(channels: Channels, fusion: Fusion, start: int, signals: Bytes) -> float:
    """Fill in the state of each lead, and return the quality of the best, from 0 to 1."""
    quality = 0.0
    for lead in range(len(signals)):
        usable, fault, low, high = 0, GOOD, 0.0, 0.0
        for tick in range(start, start + JUDGED_TICKS):
            slot = tick % KEPT_TICKS
            fault = max(fault, fault_at(channels.faults, lead, tick))
            if fusion.weight[slot, 2 * lead] > 0.0:
                usable += 1
                low += fusion.floor[slot, 2 * lead] / fusion.scale[slot, 2 * lead]
                high += fusion.floor[slot, 2 * lead + 1] / fusion.scale[slot, 2 * lead + 1]
        if 2 * usable < JUDGED_TICKS:
            signals[lead] = fault or FLAT
            continue
        snr = usable / max(low, high)
        signals[lead] = GOOD if snr > _NOISY_SNR else MOTION if low > high else MUSCLE
        score = np.log(2 * usable / (low + high)) / np.log(_CLEAN_SNR)
        quality = max(quality, min(max(score, 0.01), 1.0))
    return quality
