"""A text export as a Recording. Opening parses it once, and keeps an index of blocks and gaps."""

from bisect import bisect_right
from pathlib import Path

import numpy as np

from afstream.arrays import Floats
from afstream.engine.intake.channels import is_named_ecg
from afstream.errors import AfstreamError
from afstream.recordings.base import ChannelChoiceError, Progress, Recording, RecordingInfo, Request
from afstream.recordings.leads import (
    UNCALIBRATED,
    Channel,
    find_leads,
    labels_of,
    listed,
    millivolts_per,
    unique_names,
    usable_leads,
)
from afstream.recordings.paths import unpacked
from afstream.recordings.text.clock import RowClock
from afstream.recordings.text.layout import find_layout
from afstream.recordings.text.source import TextSource
from afstream.recordings.text.strips import check_dates, check_stamps
from afstream.recordings.text.table import Cell, no_table
from afstream.recordings.times.placing import Placing

_MOST_UNREADABLE = 0.2


class TextRecording(Recording):
    def __init__(self, path: Path, request: Request) -> None:
        self._source = TextSource(path)
        *_, head = next(self._source.blocks())
        self._layout = layout = find_layout(head)
        warnings: list[str] = []
        channels = layout.channels()
        self._parsed = find_leads(channels, request.channels, warnings)
        if any(layout.table.kinds[at] not in (Cell.NUMBER, Cell.MISSING) for at in self._parsed):
            raise ChannelChoiceError(
                "a channel that was asked for holds no numbers. Give --channels another.",
                labels_of(channels),
            )
        clock = RowClock(layout)
        # A clock takes each block once, so this first look has one of its own.
        first = RowClock(layout).read(layout.parse(head, self._parsed, is_first=True), self._parsed)
        known_hz = layout.heading.fs_hz or request.fs_hz
        check_stamps(first.times, clock.unit_s, known_hz, long_rows=layout.dialect.long_rows)
        placing = Placing(
            first,
            stated_hz=layout.heading.fs_hz,
            asked_hz=request.fs_hz,
            unit_s=clock.unit_s,
            wrap=layout.roles.counter_wrap,
        )
        if placing.pace is None and layout.roles.time not in (None, layout.roles.wall_clock):
            warnings.append("The time column does not fit the rate, and is not used.")

        self._blocks: list[tuple[int, int]] = []  # offset and size
        self._first_rows = [0]
        self._recent: dict[int, Floats] = {}
        varying = self._index(placing, clock, request.progress, warnings)
        self._placed = placing.finish(warnings)
        check_dates(clock.bare_date_changes, self._placed.length / self._placed.fs_hz)
        used = (
            self._parsed if request.channels else _in_use(channels, self._parsed, varying, warnings)
        )
        self._leads = usable_leads(channels, used, warnings)
        columns = [layout.heading.columns[index] for index in self._leads]
        calibrated = all(millivolts_per(column.unit) for column in columns)
        if not calibrated:
            warnings.append(UNCALIBRATED)
        start, has_date = clock.start(placing.pace.unit_s if placing.pace else None, warnings)
        self.info = RecordingInfo(
            path=path,
            name=unpacked(path).stem,
            format=layout.dialect.name,
            fs_hz=self._placed.fs_hz,
            leads=unique_names([column.name for column in columns]),
            channels=labels_of(channels),
            length=self._placed.length,
            calibrated=calibrated,
            start=start,
            has_date=has_date,
            warnings=tuple(warnings),
        )

    def _index(
        self, placing: Placing, clock: RowClock, progress: Progress, warnings: list[str]
    ) -> list[int]:
        """Pass over the file, and return the channels that are not the same throughout."""
        lines = filled = unreadable = first_unreadable = 0
        lows, highs = np.full((2, len(self._parsed)), np.nan)
        for offset, size, text in self._source.blocks():
            rows = self._layout.parse(text, self._parsed, is_first=offset == 0)
            marks = clock.read(rows, self._parsed)
            placing.push(marks)
            if len(has_value := np.flatnonzero(~np.isnan(marks.contents))):
                filled = self._first_rows[-1] + int(has_value[-1]) + 1
            for at, index in enumerate(self._parsed):
                if not lows[at] < highs[at]:
                    lows[at] = np.fmin.reduce(rows.columns[index], initial=lows[at])
                    highs[at] = np.fmax.reduce(rows.columns[index], initial=highs[at])
            if len(rows.unreadable) and not unreadable:
                first_unreadable = lines + int(rows.unreadable[0]) + 1
            unreadable += len(rows.unreadable)
            lines += len(rows.lines.cells)
            self._blocks.append((offset, size))
            self._first_rows.append(self._first_rows[-1] + len(rows.kept))
            progress("Reading", self._source.share(offset + size))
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
        if self._source.is_cut:
            warnings.append("The compressed file is cut short. What it holds is read.")
        return [index for index, varies in zip(self._parsed, lows < highs, strict=True) if varies]

    def read(self, start: int, stop: int) -> Floats:
        return self._placed.read(*self.info.clip(start, stop), len(self._leads), self._read_rows)

    def _read_rows(self, start: int, stop: int) -> Floats:
        pieces = []
        while start < stop:
            block = bisect_right(self._first_rows, start) - 1
            first = self._first_rows[block]
            pieces.append(self._samples(block)[start - first : stop - first])
            start = self._first_rows[block + 1]
        return np.concatenate(pieces)

    def _samples(self, block: int) -> Floats:
        if (samples := self._recent.get(block)) is not None:
            return samples
        text = self._source.block(*self._blocks[block])
        rows = self._layout.parse(text, self._parsed, is_first=block == 0)
        if len(rows.kept) != self._first_rows[block + 1] - self._first_rows[block]:
            raise AfstreamError(f"{self.info.path}: it changed while it was being read. Try again.")
        samples = np.empty((len(rows.kept), len(self._leads)))
        for lead, index in enumerate(self._leads):
            column = self._layout.heading.columns[index]
            gain = column.gain * (millivolts_per(column.unit) or 1.0)
            samples[:, lead] = (rows.columns[index] - column.zero) * gain
        # Reads overlap a little, so the block before this one is kept too.
        self._recent = dict([*self._recent.items(), (block, samples)][-2:])
        return samples


def _in_use(
    channels: list[Channel], found: list[int], varying: list[int], warnings: list[str]
) -> list[int]:
    """A board's export has a column for each input, wired or not."""
    idle = [at for at in found if at not in varying and not is_named_ecg(channels[at].name)]
    if not (idle and varying):
        return found
    warnings.append(f"Left out for never changing: {listed([channels[at] for at in idle])}.")
    return [at for at in found if at not in idle]
