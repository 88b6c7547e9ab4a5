"""Find missing, flat and railed signal, and join the signal across it without a step."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bytes, Floats, Floats32
from afstream.engine.timebase import RING_S, TICKS_PER_S
from afstream.jit import kernel, routine

GOOD, MISSING, FLAT, RAILED = range(4)

HOLD_S = 0.12
"""A value repeated for this long is not ECG, and nor are the steps to and from it."""
FLAT_S = 1.0
_LEAK_S = 60.0
_RAIL_JUMP = 0.02
"""A rail is reached with a jump of this share of the lead's range; a quiet baseline is not."""
_LARGEST = 1e12
_KEPT_TICKS = RING_S * TICKS_PER_S

_STATE = np.dtype(
    [(name, np.float64) for name in ("newest", "jump", "low", "high", "previous", "level")]
    + [("run", np.int64), ("fault", np.int64), ("held", np.bool_)]
)


class FaultFinder:
    """Marks each tick of each lead, and returns the signal delayed by HOLD_S and free of offset.

    The mark of a tick is final FLAT_S after its end.
    """

    def __init__(self, fs_hz: float, leads: int) -> None:
        self.faults: Bytes = np.zeros((leads, _KEPT_TICKS), np.uint8)
        self._fs_hz = fs_hz
        self._state = np.zeros(leads, _STATE)
        self._state["newest"] = self._state["previous"] = np.nan
        self._state["low"], self._state["high"] = np.inf, -np.inf
        self._pending = np.full((leads, math.ceil(HOLD_S * fs_hz)), np.nan)
        self._count = 0

    def push(self, samples: Floats) -> Floats32:
        """Take samples × leads; return leads × the samples that are now settled."""
        out = np.empty(samples.shape[::-1], np.float32)
        for lead in range(len(out)):
            _scan(
                samples,
                lead,
                self._count,
                self._fs_hz,
                self._state,
                self._pending,
                self.faults,
                out,
            )
        not_yet_settled = max(0, self._pending.shape[1] - self._count)
        self._count += len(samples)
        return np.ascontiguousarray(out[:, not_yet_settled:])


@routine
def fault_at(faults: Bytes, lead: int, tick: int) -> int:
    return GOOD if tick < 0 else faults[lead, np.uint64(tick) % np.uint64(_KEPT_TICKS)]


@routine
def good_ticks(faults: Bytes, lead: int, start: int, stop: int) -> int:
    count = 0
    for tick in range(start, stop):
        count += fault_at(faults, lead, tick) == GOOD
    return count


@kernel
def _scan(
    samples: Floats,
    lead: int,
    first: int,
    fs_hz: float,
    states: NDArray[Any],
    pending: Floats,
    faults: Bytes,
    out: Floats32,
) -> None:
    state = states[lead]
    hold, flat = pending.shape[1], int(FLAT_S * fs_hz)
    ticks_per_sample = TICKS_PER_S / fs_hz
    keep = 1.0 - 1.0 / (_LEAK_S * fs_hz)
    tick = int((first - 1) * ticks_per_sample) if first else -1
    slot = first % hold
    for i in range(len(samples)):
        if int((first + i) * ticks_per_sample) > tick:
            tick += 1
            faults[lead, tick % _KEPT_TICKS] = GOOD
        value = samples[i, lead]
        if not abs(value) < _LARGEST:
            value = np.nan
            faults[lead, tick % _KEPT_TICKS] = MISSING
        if value == state["newest"]:
            state["run"] += 1
        else:
            state["jump"] = abs(value - state["newest"])
            state["run"], state["fault"], state["newest"] = 0, GOOD, value
            if value < state["low"]:
                state["low"] = value
            if value > state["high"]:
                state["high"] = value
        if state["run"] >= hold:
            if state["fault"] == GOOD:
                state["fault"] = _fault_of_run(state, flat)
                if state["fault"] != GOOD:
                    for past in range(int((first + i - state["run"]) * ticks_per_sample), tick):
                        faults[lead, past % _KEPT_TICKS] = state["fault"]
            if state["fault"] != GOOD:
                faults[lead, tick % _KEPT_TICKS] = state["fault"]

        settled, pending[lead, slot] = pending[lead, slot], value
        slot = slot + 1 if slot + 1 < hold else 0
        step = settled - state["previous"]
        if state["run"] >= hold:
            step, state["held"] = 0.0, True
        elif state["held"] and step != 0.0:
            step, state["held"] = 0.0, False
        state["previous"] = settled
        state["level"] = keep * state["level"] + (0.0 if np.isnan(step) else step)
        if abs(state["level"]) < 1e-20:  # denormal numbers would slow every filter down
            state["level"] = 0.0
        out[lead, i] = state["level"]


@routine
def _fault_of_run(state: Any, flat: int) -> int:
    at_extreme = state["newest"] in (state["low"], state["high"])
    jumped = state["jump"] > _RAIL_JUMP * (state["high"] - state["low"])
    if at_extreme and jumped:
        return RAILED
    return FLAT if state["run"] >= flat else GOOD
