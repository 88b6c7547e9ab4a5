"""Read the count and time of each row, and the start of the recording."""

from datetime import date, datetime, timedelta

import numpy as np

from afstream.recordings.dates import (
    DAY_S,
    FIRST_UNIX_S,
    LAST_UNIX_S,
    make_start,
    split_clock,
    spreadsheet_date,
)
from afstream.recordings.labels import seconds_per
from afstream.recordings.text.calendar import Calendar
from afstream.recordings.text.layout import Layout
from afstream.recordings.text.rows import Rows
from afstream.recordings.times.marks import Marks, fingerprints


class RowClock:
    """Takes the blocks of one file in order."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._roles = roles = layout.roles
        self._is_first = True
        self._first_text = self._date_text(layout.table.first_row)
        self._first_time = np.nan
        columns = layout.heading.columns
        wall_unit = "" if roles.wall_clock is None else columns[roles.wall_clock].unit
        self._calendar = Calendar(self._first_text, wall_unit)
        self._last_date = -1
        self.bare_date_changes = -1
        """How often the date has changed, in a table without times."""
        self.unit_s: float | None = 1.0
        """The size of a unit of time, if the file states it."""
        if roles.time is not None and roles.time != roles.wall_clock:
            self.unit_s = seconds_per(columns[roles.time].unit)

    def read(self, rows: Rows, leads: list[int]) -> Marks:
        roles = self._roles
        contents = fingerprints(rows.columns[index] for index in leads)
        counts = None if roles.counter is None else rows.columns[roles.counter]
        if roles.time is None and len(dates := rows.lines.dates[rows.kept]):
            dates = np.r_[self._last_date, dates[dates != 0]]
            self.bare_date_changes += int(np.count_nonzero(np.diff(dates)))
            self._last_date = dates[-1]
        if roles.time is None or len(contents) == 0:
            return Marks(contents, counts)
        times = rows.columns[roles.time]
        if roles.time == roles.wall_clock:
            dates = rows.lines.dates[rows.kept]
            changed = np.flatnonzero(np.diff(dates, prepend=self._last_date))
            self._last_date = dates[-1]
            separator = self._layout.table.separator
            dated: list[int] = changed.tolist() if any(self._calendar.first_days) else []
            changes = [(row, self._date_text(rows.cells(row, separator))) for row in dated]
            times = self._calendar.run_on(times, changes)
        if self._is_first:
            self._first_time, self._is_first = times[0], False
        return Marks(contents, counts, times)

    def start(self, unit_s: float | None, warnings: list[str]) -> tuple[datetime | None, bool]:
        """Return `start` and `has_date`. Call after the last block."""
        heading, wall_clock = self._layout.heading, self._roles.wall_clock
        days = self._calendar.first_days
        clock_s, _ = split_clock(self._first_text)
        if wall_clock is not None and clock_s is not None:
            elapsed = "elapsed" in heading.columns[wall_clock].name.lower() or clock_s < 1
            if any(days) or (self._first_text.count(":") > 1 and not elapsed):
                return make_start(
                    _only_day(days if any(days) else list(heading.days), warnings), clock_s
                )
        if heading.clock_s is not None:
            return make_start(_only_day(list(heading.days), warnings), heading.clock_s)
        if unit_s == DAY_S:
            return spreadsheet_date(self._first_time), True
        if unit_s and FIRST_UNIX_S < self._first_time * unit_s < LAST_UNIX_S:
            warnings.append("The file gives Unix times, so clock times are in UTC.")
            return datetime(1970, 1, 1) + timedelta(seconds=self._first_time * unit_s), True
        return None, True

    def _date_text(self, cells: list[str]) -> str:
        places = (self._roles.date, self._roles.wall_clock)
        return " ".join(
            _spelled(cells[at][:80]) for at in places if at is not None and at < len(cells)
        )


def _spelled(cell: str) -> str:
    moment = spreadsheet_date(float(cell)) if cell.isdecimal() else None
    return f"{moment:%Y-%m-%d}" if moment else cell


def _only_day(readings: list[date | None], warnings: list[str]) -> date | None:
    days = sorted({day for day in readings if day})
    if len(days) > 1:
        warnings.append(f"The date may be {days[0]} or {days[1]}, so only the time of day is used.")
    return days[0] if len(days) == 1 else None
