"""A text export as a Recording. Opening parses it once, and keeps an index of blocks and gaps."""

import math
from bisect import bisect_right
from pathlib import Path

import numpy as np

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress, Recording, RecordingInfo, Request
from afstream.recordings.leads import (
    UNCALIBRATED,
    millivolts_per,
    note_unused_rate,
    require_rate,
    unique_names,
)
from afstream.recordings.limits import check_rate
from afstream.recordings.text.clock import RowClock
from afstream.recordings.text.layout import Layout, find_layout
from afstream.recordings.text.source import TextSource
from afstream.recordings.text.table import no_table
from afstream.recordings.text.timing import Pace, Timeline, find_pace

_MOST_UNREADABLE = 0.2
_CLOCK_ERROR = 0.03
"""A clock that is further than this from the stated rate is worth a warning."""


class TextRecording(Recording):
    def __init__(self, path: Path, request: Request) -> None:
        fs_hz, progress = request.fs_hz, request.progress
        self._source = TextSource(path)
        *_, head = next(self._source.blocks())
        self._layout = layout = find_layout(head)
        stated_hz = layout.heading.fs_hz
        pace = _first_pace(layout, head, stated_hz or fs_hz)
        warnings: list[str] = []
        self._leads = layout.choose_leads(request.channels, warnings)
        if pace is None:
            check_rate(stated_hz or require_rate(fs_hz))
            if layout.roles.time not in (None, layout.roles.wall_clock):
                warnings.append("The time column does not fit the rate, and is not used.")

        self._blocks: list[tuple[int, int]] = []  # offset and size
        self._first_rows = [0]
        self._last_read = (-1, np.empty((0, 0)))
        timeline, clock = Timeline(pace), RowClock(layout)
        rows = self._index(timeline, clock, progress, warnings)
        rate_hz = _choose_rate(stated_hz, timeline.measure_rate(), fs_hz, warnings)
        self._runs = timeline.runs(rows, rate_hz, warnings)
        columns = [layout.heading.columns[index] for index in self._leads]
        calibrated = all(millivolts_per(column.unit) for column in columns)
        if not calibrated:
            warnings.append(UNCALIBRATED)
        start, has_date = clock.start(pace.unit_s if pace else None, warnings)
        self.info = RecordingInfo(
            path=path,
            name=path.stem,
            format="text",
            fs_hz=rate_hz,
            leads=unique_names([column.name for column in columns]),
            length=self._runs.length,
            calibrated=calibrated,
            start=start,
            has_date=has_date,
            warnings=tuple(warnings),
        )

    def _index(
        self, timeline: Timeline, clock: RowClock, progress: Progress, warnings: list[str]
    ) -> int:
        """Pass over the file, and return the number of rows without the empty ones at its end."""
        lines = filled = unreadable = first_unreadable = 0
        for offset, size, text in self._source.blocks():
            rows = self._layout.parse(text, self._leads, is_first=offset == 0)
            timeline.push(*clock.read(rows))
            has_value = np.logical_or.reduce([~np.isnan(each) for each in rows.columns.values()])
            if has_value.any():
                filled = self._first_rows[-1] + len(has_value) - int(has_value[::-1].argmax())
            if len(rows.unreadable) and not unreadable:
                first_unreadable = lines + int(rows.unreadable[0]) + 1
            unreadable += len(rows.unreadable)
            lines += len(rows.lines.cells)
            self._blocks.append((offset, size))
            self._first_rows.append(self._first_rows[-1] + len(rows.kept))
            progress("Reading", (offset + size) / self._source.size)
        if filled < 2:
            raise no_table()
        where = f"{unreadable:,}, from line {first_unreadable:,} on"
        if unreadable > _MOST_UNREADABLE * filled:
            raise AfstreamError(
                f"too many lines have text where a number belongs: {where}. "
                "Export the ECG again as one table, with one sample a row."
            )
        if unreadable:
            warnings.append(f"Lines with text where a number belongs, which is left out: {where}.")
        return filled

    def read(self, start: int, stop: int) -> Floats:
        return self._runs.read(*self.info.clip(start, stop), len(self._leads), self._read_rows)

    def _read_rows(self, start: int, stop: int) -> Floats:
        pieces = []
        while start < stop:
            block = bisect_right(self._first_rows, start) - 1
            first = self._first_rows[block]
            pieces.append(self._samples(block)[start - first : stop - first])
            start = self._first_rows[block + 1]
        return np.concatenate(pieces)

    def _samples(self, block: int) -> Floats:
        cached, samples = self._last_read
        if cached == block:
            return samples
        text = self._source.block(*self._blocks[block])
        rows = self._layout.parse(text, self._leads, is_first=block == 0)
        if len(rows.kept) != self._first_rows[block + 1] - self._first_rows[block]:
            raise AfstreamError(f"{self.info.path}: it changed while it was being read. Try again.")
        samples = np.empty((len(rows.kept), len(self._leads)))
        for lead, index in enumerate(self._leads):
            column = self._layout.heading.columns[index]
            gain = column.gain * (millivolts_per(column.unit) or 1.0)
            samples[:, lead] = (rows.columns[index] - column.zero) * gain
        self._last_read = (block, samples)
        return samples


def _first_pace(layout: Layout, head: bytes, fs_hz: float | None) -> Pace | None:
    if layout.roles.time is None:
        return None
    clock = RowClock(layout)
    slots, times = clock.read(layout.parse(head, [], is_first=True))
    return None if times is None else find_pace(slots, times, clock.unit_s, fs_hz)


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
    check_rate(rate_hz)
    note_unused_rate(asked_hz, rate_hz, warnings)
    return rate_hz
