"""Find missing, flat and railed signal, and join the signal across it without a step.

Very short losses are interpolated instead, and counted.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bytes, Floats, Floats32, Ints
from afstream.engine.dsp.timebase import KEPT_WINDOWS, TICKS_PER_S, TICKS_PER_WINDOW
from afstream.jit import kernel, routine

GOOD, MISSING, FLAT, RAILED = range(4)

HOLD_S = 0.12
"""A value repeated for this long is not ECG, and nor are the steps to and from it."""
FLAT_S = 1.0
BRIDGED_S = 0.032
"""A loss up to this long is interpolated, unless so much is lost that little would be real."""
_MOST_LOST, _LOSS_MEMORY_S = 0.2, 0.5
_CUBIC_UP_TO = 2
_LEAK_S = 60.0
_RAIL_JUMP = 0.02
"""A rail is reached with a jump of this share of the lead's range; a quiet baseline is not."""
_RAIL_S, _RAIL_STEPS, _RAIL_FROM_MEAN, _RAIL_FROM_EDGE = 0.4, 150, 0.25, 0.12
"""A lead may also drift into one. It then stays this long, in a range of this many steps, and
these shares of it far from the mean and near the edge: a monitor's filter overshoots the rail."""
_RAIL_FLICKER = 0.002
_LARGEST = 1e12
_KEPT_TICKS = KEPT_WINDOWS * TICKS_PER_WINDOW

_STATE = np.dtype(
    [
        (name, np.float64)
        for name in ("newest", "jump", "low", "high", "previous", "level", "finest", "loss")
    ]
    + [(name, np.int64) for name in ("run", "fault", "lost", "lost_at", "bridge")]
    + [("held", np.bool_)]
)


class Marks(NamedTuple):
    """Lead × tick, each tick at its number modulo the rings' length."""

    faults: Bytes
    resolution: Floats32
    """The smallest step of the lead before the tick; 0 until it has made one."""
    bridged: Ints
    """Samples interpolated, at the tick in which their gap closed."""


class _Memory(NamedTuple):
    fs_hz: float
    states: NDArray[Any]
    pending: Floats


class FaultFinder:
    """Fills `marks`, and returns the signal delayed by HOLD_S and free of offset.

    The mark of a tick is final FLAT_S after its end.
    """

    def __init__(self, fs_hz: float, leads: int) -> None:
        shape, states = (leads, _KEPT_TICKS), np.zeros(leads, _STATE)
        self.marks = Marks(
            np.zeros(shape, np.uint8), np.zeros(shape, np.float32), np.zeros(shape, np.int64)
        )
        states["newest"] = states["previous"] = np.nan
        states["low"], states["high"] = np.inf, -np.inf
        pending = np.full((leads, math.ceil(HOLD_S * fs_hz)), np.nan)
        self._memory, self._count = _Memory(float(fs_hz), states, pending), 0

    def push(self, samples: Floats) -> Floats32:
        """Take samples × leads; return leads × the samples that are now settled."""
        out = np.empty(samples.shape[::-1], np.float32)
        for lead in range(len(out)):
            _scan(self._memory, self.marks, samples, lead, self._count, out)
        not_yet_settled = max(0, self._memory.pending.shape[1] - self._count)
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
    memory: _Memory, marks: Marks, samples: Floats, lead: int, first: int, out: Floats32
) -> None:
    (fs_hz, states, pending), (faults, resolution, bridged) = memory, marks
    state = states[lead]
    hold = pending.shape[1]
    ticks_per_sample = TICKS_PER_S / fs_hz
    keep = 1.0 - 1.0 / (_LEAK_S * fs_hz)
    tick = int((first - 1) * ticks_per_sample) if first else -1
    slot, level, previous = first % hold, state["level"], state["previous"]
    for i in range(len(samples)):
        if int((first + i) * ticks_per_sample) > tick:
            tick += 1
            faults[lead, tick % _KEPT_TICKS] = GOOD
            resolution[lead, tick % _KEPT_TICKS] = state["finest"]
            bridged[lead, tick % _KEPT_TICKS] = 0
        value = samples[i, lead]
        if not abs(value) < _LARGEST:
            value = np.nan
            if not _may_bridge(state, first + i, fs_hz, pending[lead, slot - 1]):
                since = (first + i - min(state["lost"], hold) + 1) * ticks_per_sample
                for past in range(int(since), tick + 1):
                    faults[lead, past % _KEPT_TICKS] = MISSING
        elif state["lost"] or state["bridge"]:
            bridged[lead, tick % _KEPT_TICKS] += _bridge(state, pending[lead], slot, value)
        is_same = value == state["newest"] or _flickers_at_a_rail(state, value, level)
        if is_same or (state["lost"] and state["bridge"]):
            state["run"] += 1
        else:
            state["jump"] = abs(value - state["newest"])
            state["run"], state["fault"], state["newest"] = 0, GOOD, value
            if state["jump"] < (state["finest"] or np.inf):
                state["finest"] = state["jump"]
            if value < state["low"]:
                state["low"] = value
            if value > state["high"]:
                state["high"] = value
        if state["run"] >= hold:
            if state["fault"] == GOOD:
                state["fault"] = _fault_of_run(state, fs_hz, level)
                if state["fault"] != GOOD:
                    for past in range(int((first + i - state["run"]) * ticks_per_sample), tick):
                        faults[lead, past % _KEPT_TICKS] = state["fault"]
            if state["fault"] != GOOD:
                faults[lead, tick % _KEPT_TICKS] = state["fault"]

        settled, pending[lead, np.uint64(slot)] = pending[lead, np.uint64(slot)], value
        slot = slot + 1 if slot + 1 < hold else 0
        step = settled - previous
        if state["run"] >= hold:
            step, state["held"] = 0.0, True
        elif state["held"] and step != 0.0:
            step, state["held"] = 0.0, False
        previous, level = settled, keep * level + (0.0 if np.isnan(step) else step)
        if abs(level) < 1e-20:  # denormal numbers would slow every filter down
            level = 0.0
        out[lead, i] = level
    state["level"], state["previous"] = level, previous


@routine
def _may_bridge(state: Any, sample: int, fs_hz: float, before: float) -> bool:
    """Note a lost sample. `before` is the one before it."""
    memory = _LOSS_MEMORY_S * fs_hz
    state["loss"] = state["loss"] * np.exp((state["lost_at"] - sample) / memory) + 1.0 / memory
    state["lost_at"] = sample
    may = state["bridge"] > 0 if state["lost"] else not np.isnan(before)
    state["lost"] += 1
    may = may and state["lost"] <= BRIDGED_S * fs_hz and state["loss"] <= _MOST_LOST
    state["bridge"] = state["lost"] if may else 0
    return bool(may)


@routine
def _bridge(state: Any, pending: Floats, slot: int, value: float) -> int:
    """Fill the gap before `value`, which belongs in `slot`. Return how many samples that made.

    A straight line would cut off a peak, so the next sample bends the shortest ones to a cubic.
    """
    count, closes = state["bridge"], state["lost"] > 0
    state["bridge"], state["lost"] = (count if closes and count <= _CUBIC_UP_TO else 0), 0
    end = slot if closes else slot - 1
    first, before = pending[end - count - 1], pending[end - count - 2]
    last, steps = (value if closes else pending[end]), count + 1
    slope = (last - first) / steps
    for k in range(1, steps):
        bend = (first - before - slope) * (steps + 1 - k) + (slope - value + last) * (k + 1)
        bend *= k * (steps - k) / ((steps + 1) * (steps + 2))
        pending[end - steps + k] = first + slope * k + (0.0 if closes or np.isnan(bend) else bend)
    return int(count) if closes else 0


@routine
def _is_far_out(state: Any, level: float) -> bool:
    extent = state["high"] - state["low"]
    if abs(level) <= _RAIL_FROM_MEAN * extent and state["fault"] != RAILED:
        return False
    from_edge = min(state["newest"] - state["low"], state["high"] - state["newest"])
    return bool(from_edge < _RAIL_FROM_EDGE * extent and extent > _RAIL_STEPS * state["finest"])


@routine
def _flickers_at_a_rail(state: Any, value: float, level: float) -> bool:
    """A monitor's own filter can leave the last bit of a railed lead flickering."""
    if not _is_far_out(state, level):
        return False
    step = max(1.5 * state["finest"], _RAIL_FLICKER * (state["high"] - state["low"]))
    return bool(abs(value - state["newest"]) < step)


@routine
def _fault_of_run(state: Any, fs_hz: float, level: float) -> int:
    at_extreme = state["newest"] in (state["low"], state["high"])
    jumped = state["jump"] > _RAIL_JUMP * (state["high"] - state["low"])
    if (at_extreme and jumped) or (state["run"] >= _RAIL_S * fs_hz and _is_far_out(state, level)):
        return RAILED
    return FLAT if state["run"] >= int(FLAT_S * fs_hz) else GOOD
