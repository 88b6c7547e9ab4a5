"""Find the rate and each row's place in time, from the rows' sample numbers and times."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from afstream.arrays import Floats
from afstream.recordings.limits import check_rate
from afstream.recordings.rates import note_unused_rate, require_rate
from afstream.recordings.runs import Runs
from afstream.recordings.times.marks import Marks
from afstream.recordings.times.order import Order
from afstream.recordings.times.timing import Pace, SampleCounter, Timeline, find_pace

_CLOCK_ERROR = 0.03
"""A clock that differs from a rate by more than this share contradicts it."""


@dataclass(frozen=True)
class Placed:
    fs_hz: float
    in_time: Runs
    """Where the sorted rows lie in the recording."""
    in_file: Runs
    """Where they lie in the file."""

    @property
    def length(self) -> int:
        return self.in_time.length

    def read(
        self, start: int, stop: int, leads: int, read_rows: Callable[[int, int], Floats]
    ) -> Floats:
        return self.in_time.read(
            start, stop, leads, lambda first, last: self.in_file.read(first, last, leads, read_rows)
        )


def place_evenly(
    rows: int, stated_hz: float | None, asked_hz: float | None, warnings: list[str]
) -> Placed:
    """Place rows that have no clock."""
    fs_hz = _choose_rate(stated_hz, None, asked_hz, warnings)
    return Placed(fs_hz, Timeline(None).runs(rows, fs_hz, warnings), Runs.whole(rows))


class Placing:
    """Takes the marks of all blocks in turn. `first` are those of the first, to judge the clock."""

    def __init__(
        self,
        first: Marks,
        *,
        stated_hz: float | None,
        asked_hz: float | None,
        unit_s: float | None = None,
        wrap: int | None = None,
    ) -> None:
        self._stated_hz, self._asked_hz = stated_hz, asked_hz
        self.pace: Pace | None = None
        if first.times is not None:
            ordered = Order(first, wrap).push(first, is_last=True)
            assert ordered.counts is not None
            assert ordered.times is not None
            slots = SampleCounter(wrap).slots(ordered.counts)
            self.pace = find_pace(slots, ordered.times, unit_s, stated_hz or asked_hz)
        if self.pace is None:
            check_rate(stated_hz or require_rate(asked_hz))
        self._order, self._counter = Order(first, wrap), SampleCounter(wrap)
        self._timeline = Timeline(self.pace)
        self._rows = self._filled = 0

    def push(self, marks: Marks) -> None:
        self._take(self._order.push(marks))

    def finish(self, warnings: list[str]) -> Placed:
        """Empty rows at the end are left out."""
        self._take(self._order.push(Marks(np.empty(0)), is_last=True))
        in_file = self._order.runs(warnings)
        if self.pace is None:
            self._counter.check_order(warnings)
        measured_hz = self._timeline.measure_rate(warnings)
        fs_hz = _choose_rate(self._stated_hz, measured_hz, self._asked_hz, warnings)
        return Placed(fs_hz, self._timeline.runs(self._filled, fs_hz, warnings), in_file)

    def _take(self, marks: Marks) -> None:
        assert marks.counts is not None
        self._timeline.push(self._counter.slots(marks.counts), marks.times)
        filled = np.flatnonzero(~np.isnan(marks.contents))
        if len(filled):
            self._filled = self._rows + int(filled[-1]) + 1
        self._rows += len(marks.contents)


def _choose_rate(
    stated_hz: float | None, measured_hz: float | None, asked_hz: float | None, warnings: list[str]
) -> float:
    """A stated rate wins over the clock's, and so does --fs where the clock roughly agrees."""
    rate_hz = stated_hz or asked_hz or measured_hz or require_rate(None)
    if measured_hz and not math.isclose(rate_hz, measured_hz, rel_tol=_CLOCK_ERROR):
        if stated_hz:
            warnings.append(
                f"The file states {stated_hz:g} Hz, which is used, but its times "
                f"run at {measured_hz:g} Hz. Samples may be missing."
            )
        else:
            rate_hz = measured_hz
    elif measured_hz and not stated_hz and not math.isclose(rate_hz, measured_hz, rel_tol=1e-6):
        warnings.append(
            f"The given rate of {rate_hz:g} Hz is used; the file's times run at {measured_hz:g} Hz."
        )
    check_rate(rate_hz)
    note_unused_rate(asked_hz, rate_hz, warnings)
    return rate_hz
