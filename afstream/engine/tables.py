"""The engine's output as tables: NumPy structured arrays with a field for each column.

A table's columns are the fields of its record in `events`. A missing number is NaN, and missing
text is "". Numbers are rounded as the result files store them, so that whatever is derived from a
table is the same whether that comes from the engine or from a file.
"""

from collections.abc import Callable, Sequence
from dataclasses import fields
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats
from afstream.catalog.measures import MEASURES
from afstream.engine.events import Alert, Beat, Episode, LeadReading, Minute, Window

Table = NDArray[np.void]

LARGEST_NUMBER = 1e12
_NO_COLUMN = ("atrial", "main_wave")
_DECIMALS_BY_ENDING = {"_s": 3, "_bpm": 1, "sampen_low": 6, "sampen_high": 6, "beats": 0}
_DECIMALS_OF_SHARES = 4


class Column(NamedTuple):
    dtype: type
    spec: str = ""
    """The format of a number. Without one it is kept unrounded."""
    choices: tuple[str, ...] = ()
    """The values that text may have, if they are fixed."""
    is_optional: bool = False
    pack: Callable[[Any], Any] | None = None
    unpack: Callable[[Any], Any] | None = None
    """With `pack`, converts between a record's field and a cell, where they differ."""

    @property
    def missing(self) -> object:
        return {float: np.nan, int: 0, bool: False, object: ""}[self.dtype]

    @property
    def decimals(self) -> int | None:
        return int(self.spec[1:-1]) if self.spec.endswith("f") else None

    def rounded(self, values: Floats) -> Floats:
        values = np.where(np.abs(values) <= LARGEST_NUMBER, values, np.nan)
        if self.decimals is not None or not self.spec:
            return values if self.decimals is None else values.round(self.decimals)
        distinct, places = np.unique(values, return_inverse=True)
        return np.array([float(format(value, self.spec)) for value in distinct.tolist()])[places]


def readings_text(readings: Sequence[LeadReading]) -> str:
    """Return a word for each lead: its index, SampEn, DAF and clarity, with slashes between."""
    return " ".join(f"{r.lead}/{r.sampen:.6f}/{r.daf_hz:.1f}/{r.clarity:.3f}" for r in readings)


def parse_readings(text: str) -> tuple[LeadReading, ...]:
    words = (word.split("/") for word in text.split())
    return tuple(LeadReading(int(lead), *map(float, (a, b, c))) for lead, a, b, c in words)


class Schema:
    """The columns of one table. The first is a time."""

    def __init__(self, name: str, record: type, *, original: int, **specs: str) -> None:
        """`specs` are the formats of numbers that do not follow from their names."""
        self.name, self.file_name, self.record = name, f"{name}.csv", record
        self.original = original
        """How many columns the first release wrote. Never change it: add columns after those."""
        self.columns = {
            field: _column(field, kind, specs.get(field))
            for field, kind in get_type_hints(record).items()
            if field not in _NO_COLUMN and kind != tuple[Beat, ...]
        }
        dtype = [(field, column.dtype) for field, column in self.columns.items()]
        self._blank = np.array([tuple(c.missing for c in self.columns.values())], dtype)
        self.empty: Table = self._blank[:0]

    def blank(self, rows: int) -> Table:
        return self._blank.repeat(rows)

    def of_columns(self, **columns: Any) -> Table:
        """Return a table with these columns, rounded. The others are missing."""
        table = self.blank(len(next(iter(columns.values()))))
        for name, values in columns.items():
            column = self.columns[name]
            table[name] = (
                column.rounded(np.asarray(values, float)) if column.dtype is float else values
            )
        return table

    def of_records(self, records: Sequence[Any]) -> Table:
        if not records:
            return self.empty
        columns = {}
        for name, column in self.columns.items():
            values, missing = (getattr(record, name) for record in records), column.missing
            values = (column.pack(value) for value in values) if column.pack else values
            columns[name] = [missing if value is None else value for value in values]
        return self.of_columns(**columns)

    def records(self, table: Table, **others: Sequence[Any]) -> list[Any]:
        """Return the rows as records. `others` are the fields that have no column."""
        given = {name: _fields(column, table[name]) for name, column in self.columns.items()}
        columns = {**given, **others}
        return list(map(self.record, *(columns[field.name] for field in fields(self.record))))


def _fields(column: Column, cells: NDArray[Any]) -> list[Any]:
    values, unpack = cells.tolist(), column.unpack
    if column.is_optional:  # NaN is the one value that differs from itself.
        values = [None if value == "" or value != value else value for value in values]
    return [None if value is None else unpack(value) for value in values] if unpack else values


def _column(name: str, kind: Any, spec: str | None) -> Column:
    is_optional = get_origin(kind) in (Union, UnionType)
    if is_optional:
        (kind,) = (each for each in get_args(kind) if each is not NoneType)
    if kind == tuple[LeadReading, ...]:
        return Column(object, pack=readings_text, unpack=parse_readings)
    if get_origin(kind) is tuple:
        return Column(object, pack=" ".join, unpack=lambda text: tuple(text.split()))
    if kind is str or get_origin(kind) is Literal:
        choices = get_args(kind) and (*get_args(kind), *[""] * is_optional)
        return Column(object, choices=choices, is_optional=is_optional)
    if kind is float or is_optional:
        spec = f".{_decimals(name)}f" if spec is None else spec
        return Column(float, spec, is_optional=is_optional, unpack=int if kind is int else None)
    return Column(kind)


def _decimals(name: str) -> int:
    if name in MEASURES:
        return MEASURES[name].stored
    by_ending = (count for ending, count in _DECIMALS_BY_ENDING.items() if name.endswith(ending))
    return next(by_ending, _DECIMALS_OF_SHARES)


BEATS = Schema("beats", Beat, original=3)
WINDOWS = Schema("windows", Window, original=12, start_s=".0f", bridged_s=".4g")
# A mean SampEn is not rounded, so that it lies on the same side of the threshold as its label.
MINUTES = Schema("minutes", Minute, original=12, start_s=".0f", sampen="")
EPISODES = Schema("episodes", Episode, original=8, sampen="")
EVENTS = Schema("events", Alert, original=4)
SCHEMAS = (BEATS, WINDOWS, MINUTES, EPISODES, EVENTS)


class Tables(NamedTuple):
    """One table for each of SCHEMAS."""

    beats: Table
    windows: Table
    minutes: Table
    episodes: Table
    events: Table


def alert_of(row: np.void) -> Alert:
    alert: Alert = EVENTS.records(np.array([row]))[0]
    return alert


def in_order_of_time(table: Table) -> Table:
    """Alerts come when they are certain, which is not the order in which they began."""
    times_s = table[(table.dtype.names or ())[0]]
    return table if (np.diff(times_s) >= 0).all() else table[np.argsort(times_s, kind="stable")]
