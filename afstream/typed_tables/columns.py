"""Find a table's columns under their usual names. None is passed over without a word."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from afstream.errors import AfstreamError
from afstream.recordings.labels import seconds_per
from afstream.sheets import Sheet, key_of, open_sheet
from afstream.wording import printable

_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")
_FILLERS = {"time", "id", "name", "no", "nr", "num", "number", "code", "in", "hh", "mm", "ss"}
_NUMBER = re.compile(r"[-+]?\d[\d.,:]*")


class Column(NamedTuple):
    """The headings that a column may have, as `key_of` gives them, separated by spaces."""

    names: str
    """The first that a table has is used. Filler words may follow, as in "Patient ID"."""
    doubtful: str = ""
    """Names that may or may not mean this column."""


@dataclass(frozen=True, kw_only=True)
class Form:
    """A kind of table. The name of a column of times ends in _s."""

    columns: Mapping[str, Column]
    layout: str
    """A sentence that tells how to write one."""
    without_header: Sequence[str] = ()
    """The order of the columns, if a table may leave out their names."""

    def column_of(self, heading: str) -> tuple[str, int, float] | None:
        """Return the column that a heading names, the rank of that name, and its unit in s."""
        words = _words(heading)
        for name, column in self.columns.items():
            names, stem, unit_s = column.names.split(), words, None
            if name.endswith("_s") and len(words) > 1 and (unit_s := seconds_per(words[-1])):
                stem = words[:-1]
            while "".join(stem) not in names and stem and stem[-1] in _FILLERS:
                stem = stem[:-1]
            if "".join(stem) in names and ("mm" not in words or "hh" in words):
                is_ours = key_of(heading) == key_of(name)
                return name, -1 if is_ours else names.index("".join(stem)), unit_s or 1.0
        return None


class Line(NamedTuple):
    number: int
    cells: dict[str, str]
    """By our name for each column that the table has."""


@dataclass
class TypedTable:
    path: Path
    separator: str
    columns: list[str]
    units_s: dict[str, float] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    """The headings of the other columns."""

    def fault(self, line: Line, complaint: str) -> AfstreamError:
        return AfstreamError(f"{self.path}, line {line.number}: {complaint}")

    def notes(self) -> list[str]:
        names = ", ".join(map(_shown, self.ignored))
        return [f"Columns of {printable(self.path.name)} that are not used: {names}."] * bool(names)


def columns_named(path: Path, form: Form) -> dict[str, str]:
    """Return the heading of each column that a file's header names; none if it is no table."""
    try:
        with open_sheet(path, form.column_of) as sheet:
            return {found[0]: each for each in sheet.header if (found := form.column_of(each))}
    except (OSError, ValueError):
        return {}


def read_typed(path: Path, form: Form) -> TypedTable:
    try:
        with open_sheet(path, form.column_of) as sheet:
            rows = [(sheet.line, [cell.strip() for cell in row]) for row in sheet]
    except OSError as error:
        raise AfstreamError(
            f"{path}: it cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
    except ValueError as error:
        raise AfstreamError(f"{path}: {error}. {form.layout}") from None
    # Tables that were strung together repeat their header.
    rows = [(at, row) for at, row in rows if row != sheet.header and row[0][:2] != "# "]
    header = sheet.header or _assumed_header([_filled(row) for _, row in rows], form)
    if not header:
        raise AfstreamError(f"{path}: no line names its columns. {form.layout}")
    _check_top(path, sheet, [row for _, row in rows])
    places = _places(path, header, form)
    table = TypedTable(path, sheet.separator, list(places))
    table.units_s = {name: unit_s for name, (_, unit_s) in places.items()}
    others = {at for at, name in enumerate(header) if name}
    for number, row in rows:
        cells = {name: row[at] if at < len(row) else "" for name, (at, _) in places.items()}
        table.lines.append(line := Line(number, cells))
        if any("\0" in cell for cell in row):
            raise table.fault(line, "it is not text. Save the table again, as UTF-8 CSV.")
        if row[len(header) :] and _NUMBER.fullmatch(row[len(header)]):
            raise table.fault(
                line,
                "it has more numbers than the table has columns. Name every column; if commas "
                "are also its decimal marks, save it with semicolons.",
            )
        others.update(at for at, cell in enumerate(row) if cell)
    others -= {at for at, _ in places.values()}
    table.ignored = ["".join(header[at : at + 1]) or f"column {at + 1}" for at in sorted(others)]
    _check_look_alikes(table, form)
    return table


def _words(heading: str) -> list[str]:
    return [word.casefold() for word in _WORD.findall(heading[:80])]


def _shown(heading: str) -> str:
    return repr(printable(heading[:40]))


def _filled(row: list[str]) -> list[str]:
    return row[: max(at for at, cell in enumerate(row) if cell) + 1]


def _assumed_header(rows: list[list[str]], form: Form) -> list[str]:
    is_data = rows and _NUMBER.match(rows[0][0])
    return list(form.without_header[: max(map(len, rows))]) if is_data else []


def _check_top(path: Path, sheet: Sheet, rows: list[list[str]]) -> None:
    """Sorting a whole sheet can put rows above the header, where they would pass for a title."""
    last = sheet.above[-1] if sheet.above else []
    is_row = sum(map(bool, last)) > 1 and any(
        cell == other or (_NUMBER.fullmatch(cell) and _NUMBER.fullmatch(other))
        for row in rows
        for cell, other in zip(last, row, strict=False)
        if cell and len(_filled(last)) >= len(_filled(row))
    )
    if is_row:
        raise AfstreamError(
            f"{path}, line {len(sheet.above)}: it looks like a row, and stands above the names of "
            "the columns. Move it below them, or leave an empty line after it."
        )


def _places(path: Path, header: list[str], form: Form) -> dict[str, tuple[int, float]]:
    """Return where each column is, and its unit."""
    named = sorted((found, at) for at, each in enumerate(header) if (found := form.column_of(each)))
    ranks: dict[str, int] = {}
    places: dict[str, tuple[int, float]] = {}
    for (name, rank, unit_s), at in named:
        if name not in places:
            places[name], ranks[name] = (at, unit_s), rank
        elif rank == ranks[name]:
            both = f"{_shown(header[places[name][0]])} and {_shown(header[at])}"
            raise AfstreamError(f"{path}: both {both} may be its column {name!r}. Rename one.")
    # Without a start, a duration is likely that of the recording or of the illness.
    if "end_s" in places or "start_s" not in places:
        places.pop("duration_s", None)
    return places


def _check_look_alikes(table: TypedTable, form: Form) -> None:
    had = {*table.columns, "duration_s", *["end_s"] * ("duration_s" in table.columns)}
    doubts = [
        f"{_shown(heading)} may be {name!r}"
        for heading in table.ignored
        for name, column in form.columns.items()
        if name not in had and not form.column_of(heading) and _resembles(heading, name, column)
    ]
    if doubts:
        raise AfstreamError(
            f"{table.path}: it is not clear what its columns are: {'; '.join(doubts)}. "
            "Rename such a column so, or remove it."
        )


def _resembles(heading: str, name: str, column: Column) -> bool:
    """Whether a heading holds a name of the column, or a misspelling of one."""
    key, names = key_of(heading[:80]), column.names.split()
    telling = [each for each in names if len(each) > 3 or each == "end"]
    return (
        key in column.doubtful.split()
        or any(word in telling for word in _words(heading))
        or bool(get_close_matches(key, [key_of(name), *telling], cutoff=0.8))
    )
