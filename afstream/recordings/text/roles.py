"""Decide by names and first values which columns count samples, tell the time or hold signals."""

from dataclasses import dataclass

import numpy as np

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.recordings.labels import is_time_name, seconds_per
from afstream.recordings.leads import millivolts_per
from afstream.recordings.text.heading import Column
from afstream.recordings.text.table import Cell
from afstream.recordings.times.timing import UNSORTED

_FEWEST_STEPS = 8


@dataclass(frozen=True, kw_only=True)
class Roles:
    """Column indexes."""

    counter: int | None
    counter_wrap: int | None
    """The number of values after which the counter starts again."""
    time: int | None
    """The best clock to find the rate and gaps by."""
    wall_clock: int | None
    """A time of day, to take the start from."""
    date: int | None
    signals: list[int]


def assign_roles(columns: list[Column], kinds: list[Cell], values: dict[int, Floats]) -> Roles:
    """`values` holds the first rows of each column of numbers."""
    counters, times, unsorted, signals = [], [], [], []
    for index, cells in values.items():
        column = columns[index]
        steps = np.diff(cells[np.isfinite(cells)])
        named_time = is_time_name(column.name)
        # A step of 1 is a millisecond only if the unit or the size of the values says so.
        is_clock = seconds_per(column.unit) is not None or (len(steps) and np.nanmax(cells) > 1e11)
        is_alone = len(kinds) == 1 and not is_clock
        in_volts = column.has_own_unit and millivolts_per(column.unit)
        says_ecg = in_volts or column.name.lower() in ("ecg", "ekg")
        if column.is_signal and not named_time and (says_ecg or is_alone):
            signals.append(index)
        elif _counts(steps) and not is_clock:
            counters.append(index)
        elif _rises(steps, surely_time=named_time or bool(is_clock)):
            times.append(index)
        elif named_time and np.count_nonzero(steps < 0) > _FEWEST_STEPS:
            unsorted.append(index)
        elif column.is_signal and not named_time and (column.name or len(steps)):
            signals.append(index)
    # A sensor's own clock is steadier than that of the phone that logged it.
    times.sort(key=lambda index: "sensor" not in columns[index].name.lower())
    clocks = [index for index, kind in enumerate(kinds) if kind is Cell.CLOCK]
    if clocks:  # then a number is better only if it is a time by name, and is not just the date
        times = [
            index
            for index in times
            if is_time_name(columns[index].name) and len(np.unique(values[index])) > _FEWEST_STEPS
        ]
    elif unsorted and not (times or counters):
        raise AfstreamError(UNSORTED)
    return Roles(
        counter=counters[0] if counters else None,
        counter_wrap=_wrap(values[counters[0]]) if counters else None,
        time=next(iter(times + clocks), None),
        wall_clock=clocks[0] if clocks else None,
        date=kinds.index(Cell.DATE) if Cell.DATE in kinds else None,
        signals=signals,
    )


def _counts(steps: Floats) -> bool:
    """A counter mostly steps by 1 and falls only when it wraps. No signal does that."""
    return bool(
        len(steps) >= _FEWEST_STEPS
        and np.mean(steps == 1) > 0.5
        and np.mean(steps <= 0) < 0.15
        and np.all(steps % 1 == 0)
    )


def _rises(steps: Floats, *, surely_time: bool) -> bool:
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if surely_time:
        return bool(rising > 2 * falling)
    # A phase or a sawtooth falls back by as much as it has risen.
    gets_on = steps.sum() > steps[steps > 0].sum() / 3
    return bool(gets_on and rising >= max(_FEWEST_STEPS, len(steps) / 2) and falling <= rising / 20)


def _wrap(counts: Floats) -> int | None:
    counts = counts[np.isfinite(counts)]
    span = np.ptp(counts)  # A smaller fall is a packet that is late or written twice.
    return int(span) + 1 if np.any(np.diff(counts) < -0.75 * span) else None
