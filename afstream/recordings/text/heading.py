"""What the lines above a table say: the names and units of its columns, the rate and the start."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from datetime import date

from afstream.engine.intake.channels import is_ecg, is_known, is_named_ecg, pick_ecg
from afstream.errors import AfstreamError
from afstream.recordings.dates import parse_date, split_clock
from afstream.recordings.labels import is_time_name, is_unit, seconds_per, split_unit
from afstream.recordings.leads import millivolts_per
from afstream.recordings.text.table import Cell, Table, kind_of, separator_in, split

PROPERTY = re.compile(r"name|patient|birth|subject|sampl\w*.?(rate|freq)|^fs\b|^units?\b|:$", re.I)
_VALUE = r"(\d{1,7}(?:[.,]\d{1,12})?)"
_RATE = re.compile(
    r"(?:sampl\w{0,4}.?(?:rate|freq)|(?<![a-z])(?:fs|srate|sfreq)(?![a-z])|abtast|messrate"
    rf"|^\W*(?:rate|frequency)\b)\D{{0,24}}{_VALUE} ?(khz)?",
    re.I,
)
_HERTZ = re.compile(rf"(?<![\d.,]){_VALUE} ?(?:(khz)|hz|her[tc]|гц|герц|赫|ヘルツ|헤르츠)", re.I)
_INTERVAL = re.compile(
    rf"(?:sampl\w{{0,4}}.?(?:interval|period)|^interval)\D{{0,8}}{_VALUE} ?(m?s)", re.I
)
_NOT_THE_RATE = re.compile(r"filt|pass|notch|band|cut|mains|\b[lh]pf?\b|\d ?- ?[\d.]+ ?hz", re.I)
_NOT_THE_START = re.compile(
    r"birth|born|dob|geb|naiss|nac|nasc|export|creat|print|generat|\bend", re.I
)
_LISTED = re.compile(
    r"\W*(?:(units)|(?:channel|column|lead|signal|label)s|(?:channel|column|lead|signal)"
    r"[ _]?(?:name|title|label)s?)[\"']? ?(?::=|[:=])(.*)",
    re.I,
)
_PERSONAL = re.compile(r"[^\W\d_]+(?:[ .'-]+[^\W\d_]+)*\.?")
_PLAIN_WORD = re.compile(
    r"\b(?:left|right|upper|lower|chest|wrist|arm|leg|finger|filtered|clean|sensor|input|output"
    r"|index|count|counter)\b",
    re.I,
)
_LONGEST_TEXT = 200


@dataclass
class Column:
    name: str = ""
    unit: str = ""
    zero: float = 0.0
    gain: float = 1.0
    """(cell − zero) × gain is in `unit`."""
    is_signal: bool = True
    """False where the exporter is known to put something else in the column."""
    private_name: str = ""
    """A name that may be a person's. It chooses the column, and is never shown."""
    has_own_unit: bool = True
    """False if a note gave the unit for the whole table, which does not hold for its clock."""


@dataclass
class Heading:
    columns: list[Column]
    fs_hz: float | None = None
    days: tuple[date | None, date | None] = (None, None)
    """The date read day first and month first."""
    clock_s: float | None = None

    def set_start(self, text: str) -> bool:
        """Take the start from a text, if it has both a date and a time."""
        clock_s, rest = split_clock(text)
        if clock_s is not None and any(days := parse_date(rest)):
            self.days, self.clock_s = days, clock_s
        return self.clock_s is not None


def read_heading(table: Table) -> Heading:
    lines = [
        unicodedata.normalize("NFKC", line) for line in table.preamble if re.search(r"[^\W_]", line)
    ]
    while lines and _is_setting(lines[-1], table):
        lines.pop()
    is_listed = bool(lines and _LISTED.match(lines[-1]))
    columns, used = _columns([] if is_listed else lines, table)
    notes = [line[:_LONGEST_TEXT] for line in lines[: len(lines) - used]]
    heading = Heading(columns, stated_rate([*notes, *(column.name for column in columns)]))
    if used:
        _hide_a_person(columns)
    else:
        _name_as_listed(columns, notes)
    unit = _unit(notes)
    for column in columns:
        column.unit, column.has_own_unit = column.unit or unit, bool(column.unit)
    for note in notes:
        if not _NOT_THE_START.search(note) and heading.set_start(note):
            break
    return heading


def _hide_a_person(columns: list[Column]) -> None:
    """Words that name no channel, such as "Bloggs,Jo", may be a title that fits the table."""
    if any(
        column.unit
        or is_time_name(column.name)
        or is_named_ecg(column.name)
        or _PLAIN_WORD.search(column.name)
        for column in columns
    ):
        return
    for column in columns:
        if _PERSONAL.fullmatch(column.name) and not is_known(column.name):
            column.name, column.private_name = "", column.name


def _name_as_listed(columns: list[Column], notes: list[str]) -> None:
    """Believe "Channels: Resp, ECG" and "Units: V, mV". A time column may have no entry."""
    for match in filter(None, map(_LISTED.match, notes)):
        text = match[2].strip(" \t,;|[]")
        cells = split(text, separator_in(text))
        if 0 <= len(columns) - len(cells) <= 1 and Cell.NUMBER not in map(kind_of, cells):
            for column, cell in zip(columns[::-1], cells[::-1], strict=False):
                name, unit = (column.name, _bare(cell)) if match[1] else split_unit(cell)
                column.name, column.unit = name, column.unit or unit


def with_damaged_top(table: Table) -> Table:
    """Give a table back its first rows, where damage made them pass for lines of the heading.

    A line that could also be a note is a row only if a sure row or the header stands above it.
    """
    first = highest = len(table.preamble)
    first_row = table.first_row
    for at, line in reversed(list(enumerate(table.preamble))):
        if not re.search(r"[^\W_]", line):
            continue
        cells = split(line, table.separator)
        if table.is_row(cells):
            first, first_row = at, cells
        elif _is_surely_spoilt(cells, table):
            first = at
        elif _names_a_lead(cells):
            first = highest if _header_cells(line, table) else first
            break
        elif not _may_be_spoilt(line, cells):
            break
        highest = at
    return replace(table, preamble=table.preamble[:first], first_row=first_row)


def _is_surely_spoilt(cells: list[str], table: Table) -> bool:
    """Whether a line has a row's width, and the likes of "#DIV/0!" or "~0.5" but no word."""
    texts = [cell for cell in cells if kind_of(cell) is Cell.TEXT]
    is_spoilt = all(re.fullmatch(r"#[A-Z]{3}\S*|[\W\d]+", text) for text in texts)
    return len(cells) == len(table.kinds) and bool(texts) and is_spoilt


def _may_be_spoilt(line: str, cells: list[str]) -> bool:
    if _is_note(line) or line.startswith(("#", "%")):
        return False
    if len(cells) == 1:
        return re.fullmatch(r"[\w.+-]+(?: [\w.+-]+)?", cells[0]) is not None
    return any(kind_of(cell) in (Cell.NUMBER, Cell.CLOCK) for cell in cells)


def _names_a_lead(cells: list[str]) -> bool:
    """Whether a line names a lead or a voltage. Beside "Resp", an unknown word is no lead."""
    if not all(re.match(r"\W*[^\W\d]", cell) for cell in cells if cell):
        return False
    columns = [_named_column(cell[:_LONGEST_TEXT]) for cell in cells if cell]
    names = [*(column.name for column in columns), "Resp"]
    has_voltage = any(millivolts_per(column.unit) for column in columns)
    return has_voltage or bool(pick_ecg(names, [None] * len(names)))


def _is_note(line: str) -> bool:
    return bool(PROPERTY.search(line) or stated_rate([line[:_LONGEST_TEXT]]))


def _is_setting(line: str, table: Table) -> bool:
    """Whether a line is a setting such as "Gain,200.0", which must not pass for the header."""
    value = r"-\d+|[-+]?\d+[.,]\d+"
    return not _is_note(line) and any(
        re.fullmatch(value, cell) for cell in split(line, table.separator)
    )


def _columns(lines: list[str], table: Table) -> tuple[list[Column], int]:
    """Return the columns, and how many of the last lines name them."""
    rows = [_header_cells(line, table) for line in lines[-2:]]
    if len(rows) == 2 and rows[0] and rows[1] and _are_units(rows[1]):
        names, units, used = rows[0], rows[1], 2
    elif rows and rows[-1]:
        names, units, used = rows[-1], [], 1
    else:
        names, units, used = [], [], 0
    columns = [_named_column(name[:_LONGEST_TEXT]) for name in names]
    for column, unit in zip(columns, units, strict=False):
        column.unit = column.unit or _bare(unit)
    return columns + [Column() for _ in table.kinds[len(columns) :]], used


def _header_cells(line: str, table: Table) -> list[str]:
    """Return a cell for each column, or none if the line is a title or a note."""
    width = len(table.kinds)
    text = line.lstrip("#% ")
    cells = split(text, table.separator)
    if table.separator == " " and len(cells) != width:
        spaced = re.split(r"\s{2,}|\t", text.strip())
        cells = spaced if len(spaced) == width else re.findall(r"\S+(?: [(\[#]\S*)?", text)
    if width == 1:
        return _lone_name(text)
    is_note = len(cells) < 5 and re.search(r"[:=]", text) and _RATE.search(text[:_LONGEST_TEXT])
    if is_note or (table.separator == " " and len(cells) > width):
        return []
    if len(cells) < 2 or (len(cells) == 2 and _is_property(*cells)):
        return []
    if any(kind_of(cell) in (Cell.CLOCK, Cell.DATE) for cell in cells):
        return []
    # R and pandas leave their index without a name, and spaces separate a date from its time.
    nameless = table.kinds[: max(0, width - len(cells))]
    is_index = (
        len(nameless) == 1 and table.first_row[0] in ("0", "1") and table.kinds[0] is Cell.NUMBER
    )
    if is_index or set(nameless) <= {Cell.DATE, Cell.CLOCK}:
        return [""] * len(nameless) + cells
    if table.separator == " " or text != line:
        return []
    whole = all(re.fullmatch(r"[-+]?\d+", cell) for cell in table.first_row)
    if table.separator == "," and whole:
        raise AfstreamError(
            f"its header names {len(cells)} columns and its rows have {width}. If commas are "
            "also its decimal marks, export it with semicolons between the columns."
        )
    return cells


def _is_property(key: str, value: str) -> bool:
    """Tell "Name,Jo Bloggs" from a header of two columns, such as "patient,ecg"."""
    return bool(PROPERTY.search(key) or PROPERTY.search(value)) and not re.search(
        r"e[ck]g|lead", f"{key} {value}", re.I
    )


def _lone_name(line: str) -> list[str]:
    """A title may be a patient's name, so a lone line must look like the name of a channel."""
    cell = line[:_LONGEST_TEXT].strip("\"' \t,;")
    name = _named_column(cell).name
    is_other_signal = re.fullmatch(r"\w+ \w+", name) and not is_ecg(name)
    is_short = re.fullmatch(r"(?:\w\S*)?(?: \w{1,3})?", name)
    return [cell] if (is_short or is_other_signal) and not re.search(r"[,;:=\t]", cell) else []


def _named_column(text: str) -> Column:
    return Column(*split_unit(text))


def _bare(cell: str) -> str:
    return cell[:_LONGEST_TEXT].strip("()[] ")


def _are_units(cells: list[str]) -> bool:
    return sum(is_unit(_bare(cell)) for cell in cells if cell) > sum(map(bool, cells)) / 2


def stated_rate(notes: list[str]) -> float | None:
    for note in notes:
        if match := _INTERVAL.search(note):
            return rate_of_interval(match[1], seconds_per(match[2]))
    keyed = [match for note in notes if (match := _RATE.search(note))]
    bare = [m for note in notes if not _NOT_THE_RATE.search(note) and (m := _HERTZ.search(note))]
    for match in keyed or bare:
        value = decimal(match[1])
        if match[2] or re.fullmatch(r"\d[.,]\d{3}", match[1]):  # kHz, or 1,000 Hz
            value *= 1000
        if value > (0 if keyed else 60):
            return value
    return None


def rate_of_interval(number: str, unit_s: float | None) -> float | None:
    interval_s = decimal(number) * (unit_s or 1.0)
    return float(f"{1 / interval_s:.9g}") if 1e-12 < interval_s < 1e12 else None


def decimal(text: str) -> float:
    """Read a number with either decimal mark, or return NaN."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _unit(notes: list[str]) -> str:
    """Find "Unit,µV" in any language, or "values in mV"."""
    for note in notes:
        match = re.search(r"""(?:^[^\d,;:=\t]+[,;:=\t][ "']*|\bin )(\w+)\W*$""", note, re.I)
        if match and millivolts_per(match[1]) and not re.search("lead|name", note, re.I):
            return match[1]
    return ""
