"""Lead fusion: one envelope from all channels, each weighted by its signal-to-noise ratio."""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Floats
from afstream.engine.conditioning.faults import GOOD, fault_at
from afstream.engine.dsp.ring import span
from afstream.engine.qrs.envelopes import FRAMES_PER_TICK, Channels
from afstream.jit import routine

FUSION_TICKS = 5
"""How far the fusion looks ahead."""
KEPT_TICKS = 64
KEPT_FRAMES = KEPT_TICKS * FRAMES_PER_TICK
_LOOK_BACK_TICKS = 9
_AMPLE_SNR = 14.0
"""Channels cleaner than this count about equally."""
_CLIP = 3.0
_DEEPEST_DIP = 5.0
"""Bounds, in log units, how far dead signal nearby can pull the floor down."""


class Fusion(NamedTuple):
    """The last KEPT_TICKS ticks, each at its number modulo that, with a column for each channel."""

    qrs_level: Floats
    """Envelope of a usual beat in each channel; 0 until one was seen."""
    scale: Floats
    """The QRS level in force at each tick."""
    floor: Floats
    weight: Floats
    """Sums to 1 over the channels; all 0 where no lead is good."""
    snr: Floats
    """QRS level over noise floor at each tick, as weighted."""
    envelope: Floats
    """The merged envelope at each frame, 1 for a usual beat."""


def new_fusion(channels: int) -> Fusion:
    scale, floor, weight = np.zeros((3, KEPT_TICKS, channels))
    return Fusion(
        np.zeros(channels), scale, floor, weight, np.zeros(KEPT_TICKS), np.zeros(KEPT_FRAMES)
    )


@routine
def fuse(channels: Channels, fusion: Fusion, tick: int) -> None:
    """Merge one tick. The channels must reach FUSION_TICKS beyond it."""
    slot = tick % KEPT_TICKS
    weight, scale, floors = fusion.weight, fusion.scale, fusion.floor
    total = snr_sum = 0.0
    for lead in range(len(channels.faults)):
        good = 0
        for k in range(_LOOK_BACK_TICKS + FUSION_TICKS + 1):
            other = tick - _LOOK_BACK_TICKS + k
            # Later marks are not final yet, and to read them would make chunking matter.
            if other > tick + 1 or (other >= 0 and fault_at(channels.faults, lead, other) == GOOD):
                good |= 1 << k
        usable = good >> (_LOOK_BACK_TICKS - 1) & 7 == (7 if tick else 6)
        for channel in range(2 * lead, 2 * lead + 2):
            weight[slot, channel], scale[slot, channel], floors[slot, channel] = 0.0, 1.0, 1.0
            if usable:
                floor, peak = _floor_and_peak(channels, channel, tick, good)
                level = fusion.qrs_level[channel] or peak
                # A lead that has gone quiet has a low floor, but must not gain weight by it.
                snr = min(level, peak) / floor
                snr /= np.sqrt(1.0 + (snr / _AMPLE_SNR) ** 2)
                weight[slot, channel] = snr**3
                scale[slot, channel], floors[slot, channel] = level, floor
                total += snr**3
                snr_sum += snr**3 * min(level / floor, 10 * _AMPLE_SNR)
    fusion.snr[slot] = snr_sum / total if total else 0.0
    first = slot * FRAMES_PER_TICK
    for frame in range(FRAMES_PER_TICK):
        fusion.envelope[first + frame] = 0.0
    for channel in range(weight.shape[1]):
        if weight[slot, channel]:
            weight[slot, channel] /= total
            envelope = span(channels.envelope, channel, tick * FRAMES_PER_TICK, FRAMES_PER_TICK)
            share, knee = _CLIP * weight[slot, channel], (_CLIP - 1.0) * scale[slot, channel]
            for frame in range(FRAMES_PER_TICK):  # A soft limit, which is 1 for a usual beat.
                fusion.envelope[first + frame] += share * envelope[frame] / (knee + envelope[frame])


@routine
def _floor_and_peak(channels: Channels, channel: int, tick: int, good: int) -> tuple[float, float]:
    """Return the geometric mean and the largest envelope of the nearby ticks set in `good`."""
    ticks = _LOOK_BACK_TICKS + FUSION_TICKS + 1
    log_means = span(channels.tick_log_mean, channel, tick - _LOOK_BACK_TICKS, ticks)
    peaks = span(channels.tick_peak, channel, tick - _LOOK_BACK_TICKS, ticks)
    total = peak = np.float32(0.0)
    count, lowest = 0, log_means[_LOOK_BACK_TICKS] - np.float32(_DEEPEST_DIP)
    for k in range(ticks):
        if good >> k & 1:
            total += log_means[k] if log_means[k] > lowest else lowest
            count, peak = count + 1, peaks[k] if peaks[k] > peak else peak
    return float(np.exp(total / np.float32(count))), float(peak)
