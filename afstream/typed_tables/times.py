"""The times in a typed table: seconds from the start, or times on the recording's clock."""

import re
from collections.abc import Callable
from datetime import date, datetime, time

from afstream import wording
from afstream.errors import AfstreamError
from afstream.recordings.dates import DAY_S, parse_date, split_clock
from afstream.recordings.labels import seconds_per
from afstream.results.manifest import Source
from afstream.typed_tables.columns import Column, Line, TypedTable
from afstream.wording.times import FORMS, parse_clock, seconds_of

START = Column("start begin from tstart tmin", "onset beginn inicio debut von t0 time")
END = Column("end stop to until finish tend tstop tmax", "offset ende fin bis t1")
DURATION = Column("duration dur length")

Clock = Callable[[], tuple[Source, float]]
"""Gives a recording and its length in seconds. It is asked only about a time on the clock."""

_AMOUNT = re.compile(r"(\+?[\d.,][\d.,' ]*(?:[eE][-+]?\d+)?|inf) ?([^\W\d]*)")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*(?!\1)(?:[.,]\d*)?")
_EITHER = re.compile(r"[1-9]\d?[.,]\d{3}")
"""Such as 1,200, which is a likely time whether its mark is for thousands or decimals."""
_MINUTES = re.compile(r"(\d+):([0-5]\d[.,]\d+)")
_EPOCH = date(1970, 1, 1)
_SLACK_S = 60.0


class Times:
    def __init__(self, table: TypedTable) -> None:
        self._table = table
        cells = (line.cells[n] for line in table.lines for n in table.columns if n.endswith("_s"))
        plain = [cell for cell in cells if not _EITHER.fullmatch(cell)]
        marks = {found[1] for cell in plain if (found := re.fullmatch(r"[\d.,]*([.,])\d+", cell))}
        self._decimal_marks = marks or {"," if table.separator == ";" else "."}
        self._readings: dict[bool, str] = {}

    def notes(self) -> list[str]:
        """Say how times on the clock were read, since they could be meant otherwise."""
        return list(self._readings.values())

    def span(self, line: Line, clock: Clock) -> tuple[float | None, float | None]:
        """Return a line's start and end, or None for an empty cell."""
        start_s = self.moment(line, "start_s", clock)
        end_s = self.moment(line, "end_s", clock, after_s=start_s or 0.0)
        if cell := line.cells.get("duration_s"):
            length_s = self._amount(line, "duration_s")
            if length_s is None and re.fullmatch(r"\d+:\d\d:\d\d([.,]\d+)?", cell):
                length_s = split_clock(cell)[0]
            if length_s is None:
                raise self._fault(line, cell, "is no duration. Give it in seconds.")
            end_s = (start_s or 0.0) + length_s
        if end_s is not None and end_s <= (start_s or 0.0):
            raise self._table.fault(
                line, f"it cannot run from {start_s or 0:g} to {end_s:g} s. Correct its times."
            )
        return start_s, end_s

    def moment(self, line: Line, column: str, clock: Clock, after_s: float = -1.0) -> float | None:
        if not (cell := line.cells.get(column)):
            return None
        if (time_s := self._amount(line, column)) is not None:
            return time_s
        if ":" not in cell:
            raise self._fault(line, cell, f"is no time. {FORMS}")
        try:
            source, length_s = clock()
        except AfstreamError as error:
            raise self._table.fault(line, str(error)) from None
        readings = _on_the_clock(cell, source, after_s)
        if not readings:
            raise self._fault(line, cell, f"is no time of this recording. {FORMS}")
        time_s = min(readings, key=abs)
        if not -_SLACK_S < time_s <= length_s + _SLACK_S:
            held = wording.span_text(source, 0, length_s)
            raise self._fault(line, cell, f"lies outside the recording, which runs {held}. {FORMS}")
        time_s = max(time_s, 0.0)
        if time_s:
            how = "a time of day" if source.start else "the time elapsed"
            reading = f"{wording.printable(cell)} is read as {how}: {time_s:g} s from the start."
            self._readings.setdefault(bool(source.start), reading)
        return time_s

    def _amount(self, line: Line, column: str) -> float | None:
        """Return the seconds in the likes of 600, "1.200,5" and "10 min"."""
        cell = " ".join(line.cells[column].split())
        if match := _MINUTES.fullmatch(cell):
            return 60 * float(match[1]) + float(match[2].replace(",", "."))
        if not (match := _AMOUNT.fullmatch(cell)):
            return None
        number = match[1].strip()
        unit_s = seconds_per(match[2]) if match[2] else self._table.units_s[column]
        if _EITHER.fullmatch(number) and number[-4] not in self._decimal_marks:
            whole, part = number[:-4], number[-3:]
            raise self._fault(line, cell, f"may be {whole}{part} or a fraction. Write it unmarked.")
        if (grouped := _GROUPED.fullmatch(number)) and not re.fullmatch(r"\d+[.,]\d+", number):
            number = number.replace(grouped[1], "")
        try:
            return unit_s and float(number.replace(",", ".")) * unit_s
        except ValueError:
            return None

    def _fault(self, line: Line, cell: str, complaint: str) -> AfstreamError:
        return self._table.fault(line, f"{wording.printable(cell[:40])!r} {complaint}")


def _on_the_clock(cell: str, source: Source, after_s: float) -> list[float]:
    """Return the seconds from the start. A date such as 1/2/24 has two readings."""
    if parse_clock(cell, source) is not None:
        return [seconds_of(cell, source, after_s=after_s)]
    clock_s, rest = split_clock(cell[:80])
    if clock_s is None or clock_s > DAY_S or not re.fullmatch(r"[\w ,./-]*", rest):
        return []
    days = {day for day in parse_date(rest) if day}
    # MNE dates the annotations of a recording without a start from 1970.
    start = source.start if source.start_date else datetime.combine(_EPOCH, time())
    if start is None or not (source.start_date or days == {_EPOCH}):
        return []
    start = start.replace(tzinfo=None)
    return [(datetime.combine(day, time()) - start).total_seconds() + clock_s for day in days]
