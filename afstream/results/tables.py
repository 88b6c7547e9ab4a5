"""The CSV files of a result folder: their columns, and how events become rows and rows arrays."""

import csv
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from itertools import chain, islice
from operator import attrgetter
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from afstream.engine import events
from afstream.engine.events import Event

Table = NDArray[np.void]
"""A structured array with a field for each column. A missing number is NaN, missing text ""."""

LARGEST_NUMBER = 1e12
_ROWS_AT_ONCE = 1000
# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def text_cell(text: str) -> str:
    """Return a user's text as a CSV cell that a spreadsheet shows rather than runs."""
    if text.startswith(_FORMULA_STARTS):
        text = f"'{text}"
    if any(sign in text for sign in ',;"\r\n\t'):
        text = '"{}"'.format(text.replace('"', '""'))
    return text


class _Column(ABC):
    dtype: type
    absent: object
    """Its value in a folder that was written before the column was added."""

    @abstractmethod
    def to_fields(self, values: list[Any]) -> tuple[str, list[Any]]:
        """Return a %-format, and what gives each cell with it. Whole rows format far quicker."""

    @abstractmethod
    def from_cells(self, cells: Sequence[str]) -> Any:
        """Return the values of a column, or raise ValueError."""

    def to_values(self, column: NDArray[Any]) -> list[Any]:
        """Return a table's column as the fields of events."""
        return list(column.tolist())


class _Number(_Column):
    dtype: type = float
    absent: object = math.nan

    def __init__(self, spec: str, *, required: bool = False) -> None:
        self._spec = f"%{spec}"
        self._required = required

    def to_fields(self, values: list[Any]) -> tuple[str, list[Any]]:
        with suppress(TypeError):  # of None
            if math.isfinite(sum(values)):
                return self._spec, values
        spec, finite = self._spec, math.isfinite
        return "%s", [spec % x if x is not None and finite(x) else "" for x in values]

    def from_cells(self, cells: Sequence[str]) -> Any:
        numbers = np.array([float(cell) if cell else math.nan for cell in cells])
        if (np.abs(numbers) > LARGEST_NUMBER).any():
            raise ValueError("a number is absurdly large")
        if self._required and np.isnan(numbers).any():
            raise ValueError("a value is missing")
        return numbers

    def to_values(self, column: NDArray[Any]) -> list[Any]:
        values = column.astype(object)
        values[np.isnan(column)] = None
        return list(values.tolist())


class _Count(_Number):
    dtype = int
    absent = 0


class _Text(_Column):
    """Few values recur, so each is converted once and shared."""

    dtype = object
    absent: object = ""

    def to_fields(self, values: list[Any]) -> tuple[str, list[Any]]:
        cells = {value: self._to_cell(value) for value in set(values)}
        return "%s", list(map(cells.__getitem__, values))

    def from_cells(self, cells: Sequence[str]) -> Any:
        values = {cell: self._from_cell(cell) for cell in set(cells)}
        return [values[cell] for cell in cells]

    def to_values(self, column: NDArray[Any]) -> list[Any]:
        return [None if value == "" else value for value in column.tolist()]

    def _to_cell(self, value: Any) -> str:
        return text_cell(value or "")

    def _from_cell(self, cell: str) -> object:
        return cell.removeprefix("'")


class _Words(_Text):
    def to_values(self, column: NDArray[Any]) -> list[Any]:
        words = {text: tuple(text.split()) for text in set(column.tolist())}
        return [words[text] for text in column.tolist()]

    def _to_cell(self, value: Any) -> str:
        return " ".join(value)


class _Readings(_Text):
    """A word for each lead: its index, SampEn, DAF and clarity, with slashes between."""

    def to_values(self, column: NDArray[Any]) -> list[Any]:
        return [self._parse(text) if text else () for text in column.tolist()]

    def _to_cell(self, value: Any) -> str:
        return " ".join(f"{r.lead}/{r.sampen:.6f}/{r.daf_hz:.1f}/{r.clarity:.3f}" for r in value)

    def _from_cell(self, cell: str) -> object:
        self._parse(cell)
        return cell

    def _parse(self, text: str) -> tuple[events.LeadReading, ...]:
        words = (word.split("/") for word in text.split())
        return tuple(
            events.LeadReading(int(lead), float(sampen), float(daf_hz), float(clarity))
            for lead, sampen, daf_hz, clarity in words
        )


class _Choice(_Text):
    def __init__(self, *choices: str) -> None:
        self._choices = choices

    def _from_cell(self, cell: str) -> object:
        if cell not in self._choices:
            raise ValueError(f"{cell[:30]!r} is not a known value")
        return cell


class _Flag(_Choice):
    dtype = bool
    absent = False

    def _to_cell(self, value: Any) -> str:
        return "true" if value else "false"

    def _from_cell(self, cell: str) -> object:
        return super()._from_cell(cell.lower()) == "true"


@dataclass(frozen=True, eq=False)
class TableFormat:
    """One CSV file. Its columns are named after the fields of its event; the first is a time."""

    file_name: str
    event: type
    columns: dict[str, _Column]
    original: int
    """How many columns the first release wrote. Never change it: add columns after those."""

    @property
    def header(self) -> str:
        return ",".join(self.columns) + "\n"

    def format(self, batch: Sequence[Event]) -> str:
        return "".join(self.lines(batch))

    def text(self, batch: Sequence[Event]) -> str:
        """Return a whole file."""
        return self.header + self.format(batch)

    def table(self, batch: Sequence[Event]) -> Table:
        """Return events as they would be read back from their file."""
        return self.parse([self.header, *self.lines(batch)])

    def events(self, table: Table, **others: Sequence[Any]) -> list[Any]:
        """Return rows as events. `others` are the fields that have no column."""
        given = {name: column.to_values(table[name]) for name, column in self.columns.items()}
        given |= others  # type: ignore[arg-type]
        columns = [given.get(f.name, [f.default] * len(table)) for f in fields(self.event)]
        return list(map(self.event, *columns))

    def lines(self, batch: Sequence[Event]) -> list[str]:
        columns = [
            column.to_fields(list(map(attrgetter(name), batch)))
            for name, column in self.columns.items()
        ]
        specs, values = zip(*columns, strict=True)
        return list(map((",".join(specs) + "\n").__mod__, zip(*values, strict=True)))

    def parse(self, lines: Iterable[str]) -> Table:
        """Return the table of a whole file, or raise ValueError. Unknown columns are ignored."""
        lines = iter(lines)
        first = next(lines, "")
        # Where the decimal sign is a comma, a spreadsheet saves with semicolons.
        separator = max(",;", key=first.count)
        rows = filter(any, csv.reader(chain([first], lines), delimiter=separator, strict=True))
        try:
            header = next(rows, [])
            for name in islice(self.columns, self.original):
                if name not in header:
                    raise ValueError(f"it has no column {name}")
            parts = [self._allocate(0)]
            while batch := list(islice(rows, _ROWS_AT_ONCE)):
                parts.append(self._parse_rows(header, batch, decimal_comma=separator == ";"))
        except csv.Error as error:
            raise ValueError(str(error)) from None
        return np.concatenate(parts)

    def _parse_rows(
        self, header: list[str], rows: list[list[str]], *, decimal_comma: bool
    ) -> Table:
        # A row may stop short of the user's own columns.
        cells = list(zip(*rows, strict=False))
        places = {name: header.index(name) for name in self.columns if name in header}
        if len(cells) <= max(places.values()) or max(map(len, rows)) > len(header):
            raise ValueError(f"a row does not have {len(header)} cells")
        table = self._allocate(len(rows))
        for name, column in self.columns.items():
            own = cells[places[name]] if name in places else ()
            if decimal_comma and isinstance(column, _Number):
                own = tuple(cell.replace(",", ".") for cell in own)
            try:
                table[name] = column.from_cells(own) if own else column.absent
            except ValueError as error:
                raise ValueError(f"in column {name}, {str(error)[:80]}") from None
        return table

    def _allocate(self, rows: int) -> Table:
        return np.zeros(rows, [(name, column.dtype) for name, column in self.columns.items()])


_START = _Number(".0f", required=True)
_TIME = _Number(".3f", required=True)
_SECONDS = _HERTZ = _Number(".3f")
_SHARE = _Number(".4f")
_RATE = _Number(".1f")
_SAMPEN = _Number(".6f")
# Not rounded, so that the stored value lies on the same side of the threshold as its label.
_JUDGED_SAMPEN = _Number("s")
_LABEL = _Choice(*get_args(events.Label))
_REASON = _Choice("", *get_args(events.Reason))
_FINDING = _Choice("", *get_args(events.Finding))
_OPTIONAL_COUNT = _Number(".0f")
_FLAG = _Flag("true", "false")
_MICROVOLTS, _DECAY = _Number(".1f"), _Number(".3f")
_F_WAVES: dict[str, _Column] = {
    "f_wave_uv": _MICROVOLTS,
    "atrial_rate_bpm": _RATE,
    "cycle_length_ms": _Number(".1f"),
    "harmonic_decay": _DECAY,
    "organization_index": _SHARE,
}

BEATS = TableFormat(
    "beats.csv",
    events.Beat,
    {
        "time_s": _TIME,
        "rr_s": _SECONDS,
        "kind": _Choice("normal", "other"),
        "type": _Choice("", *get_args(events.BeatType)),
    },
    original=3,
)
WINDOWS = TableFormat(
    "windows.csv",
    events.Window,
    {
        "start_s": _START,
        "rhythm": _Choice(*get_args(events.Rhythm)),
        "lead": _Text(),
        "quality": _SHARE,
        "daf_hz": _HERTZ,
        "sampen": _SAMPEN,
        "reason": _REASON,
        "hr_bpm": _RATE,
        "af_probability": _SHARE,
        "f_wave_quality": _SHARE,
        "signal": _Choice(*get_args(events.Signal)),
        "lead_signals": _Words(),
        "finding": _FINDING,
        "flutter_bpm": _RATE,
        "f_wave_noise": _SHARE,
        "f_wave_uv": _MICROVOLTS,
        "harmonic_decay": _DECAY,
        "organization_index": _SHARE,
        "bridged_s": _Number(".4g"),
        "lead_readings": _Readings(),
    },
    original=12,
)
MINUTES = TableFormat(
    "minutes.csv",
    events.Minute,
    {
        "start_s": _START,
        "hr_bpm": _RATE,
        "af_fraction": _SHARE,
        "windows_used": _Count("d", required=True),
        "daf_hz": _HERTZ,
        "sampen": _JUDGED_SAMPEN,
        "label": _LABEL,
        "reason": _REASON,
        "sampen_low": _SAMPEN,
        "sampen_high": _SAMPEN,
        "borderline": _FLAG,
        "readable_fraction": _SHARE,
        "finding": _FINDING,
        "flutter_fraction": _SHARE,
        "v_beats": _OPTIONAL_COUNT,
        "s_beats": _OPTIONAL_COUNT,
        **_F_WAVES,
    },
    original=12,
)
EPISODES = TableFormat(
    "episodes.csv",
    events.Episode,
    {
        "start_s": _TIME,
        "end_s": _TIME,
        "daf_hz": _HERTZ,
        "sampen": _JUDGED_SAMPEN,
        "label": _LABEL,
        "reason": _REASON,
        "hr_bpm": _RATE,
        "sustained": _FLAG,
        "sampen_low": _SAMPEN,
        "sampen_high": _SAMPEN,
        "borderline": _FLAG,
        **_F_WAVES,
    },
    original=8,
)
EVENTS = TableFormat(
    "events.csv",
    events.Alert,
    {
        "time_s": _TIME,
        "kind": _Choice(*get_args(events.AlertKind)),
        "duration_s": _SECONDS,
        "detail": _Text(),
        "beats": _OPTIONAL_COUNT,
        "rate_bpm": _RATE,
    },
    original=4,
)
TABLES = (BEATS, WINDOWS, MINUTES, EPISODES, EVENTS)
