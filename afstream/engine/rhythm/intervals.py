"""Evidence of AF in the RR intervals.

AF makes an interval unlike any of those just before it. Bigeminy and trigeminy repeat after two or
three, sinus arrhythmia changes smoothly, and scattered ectopy leaves most intervals alike.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats
from afstream.engine.beats.findings import NORMAL_LIKENESS
from afstream.engine.network import log_odds
from afstream.jit import routine

FEATURES = (
    "change_after_1",
    "change_after_2",
    "change_after_3",
    "least_change",
    "large_change",
    "spread",
    "roughness",
    "unrepeated",
    "log_rr",
    "sparseness",
)
FEATURE_COUNT = len(FEATURES)
WIDE, NARROW = 14, 5
"""Intervals on either side of a window's centre, for the two views that are judged."""
_FEWEST = 5
BACK_MS, AHEAD_MS = 20_000, 12_000
_SMALL, _LARGE = 0.04, 0.2


@routine
def normal_intervals(
    beats: NDArray[Any], first: int, middle: int, stop: int, reach: int, log_rr: Floats
) -> tuple[int, int]:
    """Put the logs of up to `reach` normal intervals on each side of beat `middle` in `log_rr`.

    Return where they start and stop.
    """
    start = end = reach
    for number in range(middle - 1, first, -1):
        if start and _is_normal(beats, number):
            start -= 1
            log_rr[start] = np.log(beats[number % len(beats)]["rr_ms"] / 1000)
    for number in range(max(middle, first + 1), stop):
        if end < 2 * reach and _is_normal(beats, number):
            log_rr[end] = np.log(beats[number % len(beats)]["rr_ms"] / 1000)
            end += 1
    return start, end


@routine
def interval_log_odds(network: Floats, log_rr: Floats, features: Floats) -> float:
    """Return the log-odds of AF; 0 with too few intervals."""
    if len(log_rr) < _FEWEST:
        return 0.0
    describe_intervals(log_rr, features)
    return log_odds(network, features)


@routine
def describe_intervals(log_rr: Floats, features: Floats) -> None:
    """Fill `features` in the order of FEATURES."""
    count = len(log_rr)
    features[:] = 0.0
    bends = steps = 0.0
    for i in range(count):
        least, nearest_pair = np.inf, np.inf
        for j in range(count):
            change = abs(log_rr[i] - log_rr[j])
            if j < i:
                features[5] += _saturate(change, _SMALL) * 2 / (count * (count - 1))
            if i and j and i != j:
                nearest_pair = min(nearest_pair, change + abs(log_rr[i - 1] - log_rr[j - 1]))
        for lag in range(1, min(i, 3) + 1):
            change = abs(log_rr[i] - log_rr[i - lag])
            features[lag - 1] += _saturate(change, _SMALL) / (count - lag)
            least = min(least, change)
        if i >= 1:
            features[4] += _saturate(abs(log_rr[i] - log_rr[i - 1]), _LARGE) / (count - 1)
            features[7] += _saturate(nearest_pair, _SMALL) / (count - 1)
        if i >= 2:
            features[3] += _saturate(least, _SMALL) / (count - 2)
            bends += abs(log_rr[i] - 2 * log_rr[i - 1] + log_rr[i - 2])
            steps += abs(log_rr[i] - log_rr[i - 1]) + abs(log_rr[i - 1] - log_rr[i - 2])
        features[8] += log_rr[i] / count
    features[6] = bends / (steps + 1e-3)
    features[9] = _FEWEST / count


@routine
def _is_normal(beats: NDArray[Any], number: int) -> bool:
    beat, before = beats[number % len(beats)], beats[(number - 1) % len(beats)]
    return bool(beat["rr_ms"] and min(beat["likeness"], before["likeness"]) >= NORMAL_LIKENESS)


@routine
def _saturate(change: float, knee: float) -> float:
    return change * change / (change * change + knee * knee)
