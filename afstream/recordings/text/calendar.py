"""Turn a column of clock readings into seconds that run on across midnight."""

import re
from datetime import date

import numpy as np

from afstream.arrays import Floats
from afstream.recordings.dates import DAY_S, parse_date, split_clock

_ZONE = re.compile(r"(?:^|\s|UTC|GMT)([-+])(\d\d):?(\d\d)\W*$")
_HOUR_S = 3600


def dates_in(text: str, unit: str) -> tuple[date | None, date | None]:
    """Return the date beside a clock, read day first and month first."""
    day_first, month_first = parse_date(split_clock(text)[1])
    # rdsamp brackets its dates and puts the day first, as its row of units says.
    stated = text.startswith("[") or "dd/mm" in unit.lower()
    return (day_first, day_first) if stated and day_first else (day_first, month_first)


class Calendar:
    """Follows the date from row to row. A change of date settles whether 1/2 is in January."""

    def __init__(self, first_text: str, unit: str) -> None:
        self.first_days = list(dates_in(first_text, unit))
        self._unit = unit
        self._first_zone_s = _zone_s(first_text)
        self._shift_s = 0.0
        self._wrapped_s = 0.0
        self._last_s = np.nan

    def run_on(self, clock_s: Floats, changes: list[tuple[int, str]]) -> Floats:
        """Return times of day as seconds from the first row's midnight.

        `changes` gives the row and text wherever the text around the clock has changed.
        """
        shifts = [self._shift_s, *(self._shift_at(text) for _, text in changes)]
        times_s: Floats = clock_s + np.repeat(
            shifts, np.diff([0, *(row for row, _ in changes), len(clock_s)])
        )
        known = np.flatnonzero(np.isfinite(times_s))
        if len(known):
            steps = np.diff(times_s[known], prepend=self._last_s)
            self._last_s = times_s[known[-1]]
            # A clock of minutes and seconds wraps each hour, as any does when summer time ends.
            wraps = np.where(np.abs(steps + _HOUR_S) < 2, _HOUR_S, 0)
            if not any(self.first_days):
                wraps[steps < -DAY_S / 2] = DAY_S
            times_s[known] += self._wrapped_s + np.cumsum(wraps)
            self._wrapped_s += wraps.sum()
        return times_s

    def _shift_at(self, text: str) -> float:
        readings = zip(self.first_days, dates_in(text, self._unit), strict=True)
        days = [(now - first).days if first and now else None for first, now in readings]
        if possible := [count for count in days if count is not None]:
            nearest = min(possible, key=abs)
            self.first_days = [
                first if count == nearest else None
                for first, count in zip(self.first_days, days, strict=True)
            ]
            self._shift_s = nearest * DAY_S - (_zone_s(text) - self._first_zone_s)
        return self._shift_s


def _zone_s(text: str) -> int:
    zone = _ZONE.search(split_clock(text)[1])
    return int(f"{zone[1]}1") * (_HOUR_S * int(zone[2]) + 60 * int(zone[3])) if zone else 0
