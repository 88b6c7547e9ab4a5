"""Dynamic programming over the QRS candidates, with a density of the recent RR intervals."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats
from afstream.jit import routine

REFRACTORY_MS = 200
RR_BINS = 72
_BIN = 0.04
"""Width of a bin of the RR density, in log RR. The first bin is REFRACTORY_MS."""
_SPREAD = np.array([0.06, 0.13, 0.2, 0.22, 0.2, 0.13, 0.06])
_MEMORY_BEATS = 16
_ANY_RR = 0.2
"""Density granted to an interval that has not been seen."""
_TIMING_WEIGHT = 0.8
_STEADY = 0.2
"""Intervals within this share of each other are even."""


@routine
def learn_interval(density: Floats, rr_ms: int) -> None:
    for i in range(RR_BINS):
        density[i] = density[i] * (1.0 - 1.0 / _MEMORY_BEATS) if density[i] > 1e-9 else 0.0
    first = _bin(rr_ms) - len(_SPREAD) // 2
    for k in range(len(_SPREAD)):
        if 0 <= first + k < RR_BINS:
            density[first + k] += _SPREAD[k] / (_BIN * _MEMORY_BEATS)


@routine
def first_is_beat(
    queue: NDArray[Any], count: int, last_beat_ms: int, density: Floats, best: Floats
) -> bool:
    """Whether the best path from the last beat through the queue takes in its first candidate.

    `best` is work space as long as the queue.
    """
    with_first = without_first = 0.0
    for i in range(count - 1, -1, -1):
        onward = 0.0
        for j in range(i + 1, count):
            onward = max(onward, best[j] + _timing(density, queue[j]["ms"] - queue[i]["ms"]))
        best[i] = queue[i]["log_odds"] + onward
        with_first = best[i] + _timing(density, queue[i]["ms"] - last_beat_ms)
        if i:
            without_first = max(without_first, with_first)
    return with_first > without_first or _starts_steady_run(queue, count, last_beat_ms)


@routine
def _starts_steady_run(queue: NDArray[Any], count: int, last_beat_ms: int) -> bool:
    """Whether the first candidate and the next two likely ones follow the last beat evenly.

    By the recent intervals alone, a tachycardia at twice the usual rate loses every other beat.
    """
    rr_ms, before_ms, found = queue[0]["ms"] - last_beat_ms, queue[0]["ms"], 0
    if queue[0]["log_odds"] <= 0.0 or rr_ms < REFRACTORY_MS:
        return False
    for i in range(1, count):
        if queue[i]["log_odds"] > 0.0 and found < 2:
            if abs(queue[i]["ms"] - before_ms - rr_ms) > _STEADY * rr_ms:
                return False
            before_ms, found = queue[i]["ms"], found + 1
    return found == 2


@routine
def _timing(density: Floats, rr_ms: int) -> float:
    if rr_ms < REFRACTORY_MS:
        return -np.inf
    return float(_TIMING_WEIGHT * np.log(_ANY_RR + density[_bin(rr_ms)]))


@routine
def _bin(rr_ms: int) -> int:
    return min(int(np.log(rr_ms / REFRACTORY_MS) / _BIN), RR_BINS - 1)
