"""Work out from a file's first lines how its table is written: separator, header, number style."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto

from afstream.errors import AfstreamError
from afstream.recordings.dates import parse_date
from afstream.recordings.files import decode_label
from afstream.recordings.limits import MAX_LINE_BYTES, check_channels
from afstream.recordings.text import scan
from afstream.recordings.text.source import line_too_long

_SEPARATORS = "\t;|, "
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d{1,3}(?:[.,' ]\d{3})+|\d+)(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII
)
_CLOCK = re.compile(r"[^,;|\t:]{0,32}\d:\d\d?(?::\d\d?)?(?:[.,:]\d+)?(?:[^\d,;|\t][^,;|\t]{0,24})?")
_WORDY_DATE = re.compile(r"(?:[A-Za-z]{3,9}, )?[A-Za-z. \d]{5,18},? \d{4},? ")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_LONGEST_CELL = 80
_MOST_PREAMBLE_LINES = 2000


class Cell(Enum):
    MISSING = auto()
    NUMBER = auto()
    CLOCK = auto()
    DATE = auto()
    TEXT = auto()


@dataclass(frozen=True, kw_only=True)
class Table:
    separator: str
    preamble: list[str]
    """The lines above the first row of samples, header included."""
    first_row: list[str]
    kinds: list[Cell]
    spellings: list[int]
    """For `scan`, of every column that can be parsed."""


def find_table(block: bytes) -> Table:
    raw = block.splitlines()
    if max(map(len, raw), default=0) > MAX_LINE_BYTES:
        raise line_too_long()
    sample = _sample(raw)
    top = [decode_label(line) for line in raw[:_MOST_PREAMBLE_LINES]]
    separator = _find_separator(sample, top)
    rows = [row for line in sample if _has_value(row := split(line, separator))]
    if len(rows) <= len(sample) / 2:
        raise no_table()
    widths = sorted(map(len, rows))
    width = widths[len(widths) * 9 // 10]
    check_channels(width)
    columns = [[row[index] for row in rows if index < len(row)] for index in range(width)]
    kinds = [_column_kind(cells) for cells in columns]
    if separator == " " and kinds.count(Cell.TEXT) > len(kinds) / 2:
        raise no_table()  # prose
    first = _first_row(top, separator, kinds, widths[len(widths) // 10])
    return Table(
        separator=separator,
        preamble=top[:first],
        first_row=split(top[first], separator),
        kinds=kinds,
        spellings=_spellings(columns, kinds),
    )


def no_table() -> AfstreamError:
    return AfstreamError(
        "it is text, but holds no table of ECG samples. "
        "Choose a WFDB, EDF or ISHNE recording, or a table with one sample a row."
    )


def split(line: str, separator: str) -> list[str]:
    """Split a line as `scan` does, without empty cells at its end."""
    if separator == " ":
        line = line.replace("\t", " ")
    blanks = " " if separator == "\t" else " \t"
    other = f"[^{re.escape(separator)}]*"
    pattern = rf"""[{blanks}]*+(?:"([^"]*)"{other}|'([^']*)'{other}|["']?({other}))(?:.|$)"""
    cells = ["".join(groups).strip() for groups in re.findall(pattern, line)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def kind_of(cell: str) -> Cell:
    if cell.lower() in scan.MISSING:
        return Cell.MISSING
    if len(cell) > _LONGEST_CELL:
        return Cell.TEXT
    if _NUMBER.fullmatch(cell):
        return Cell.NUMBER
    if _CLOCK.fullmatch(_WORDY_DATE.sub("", cell, count=1)):
        return Cell.CLOCK
    return Cell.DATE if any(parse_date(cell)) else Cell.TEXT


def _sample(lines: list[bytes]) -> list[str]:
    """Return lines from all over the block, few enough to look at one by one."""
    filled = [line for line in lines if line.strip(b" \t,;|") and line[:1] not in b"#%"]
    # The top is skipped, so that a long preamble does not outvote a short table.
    body = filled[min(len(filled) // 2, 100) :]
    wanted = min(300, 1 + 40_000 // max(map(len, body), default=1))
    return [decode_label(line) for line in body[:: 1 + len(body) // wanted]]


def _has_value(cells: list[str]) -> bool:
    return any(kind_of(cell) is not Cell.TEXT for cell in cells)


def _find_separator(sample: list[str], top: list[str]) -> str:
    def score(separator: str) -> tuple[float, bool]:
        rows = [split(line, separator) for line in sample[:: 1 + len(sample) // 40]]
        kinds = [kind_of(cell) for row in rows for cell in row if cell]
        splits = sum(len(row) > 1 for row in rows) > len(rows) / 2
        understood = 1 - kinds.count(Cell.TEXT) / len(kinds) if kinds else 0.0
        if splits and separator in "\t;|" and Cell.NUMBER in kinds:
            return 2.0, True  # these never occur inside a number
        return round(understood, 1), splits or any(separator in line for line in sample[:1])

    scores = {separator: score(separator) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator])
    if best == "," and _commas_are_decimal(sample, top):
        return ";"
    if best == " " and scores[";"][0] == scores[" "][0] and _spaces_group_thousands(sample):
        return ";"
    return best


def _commas_are_decimal(sample: list[str], top: list[str]) -> bool:
    """Tell one column with a decimal comma, "-180,596", from two columns of whole numbers."""
    numbers = [line.strip() for line in sample if re.search(r"\d", line)]
    matches = [re.fullmatch(r"([-+]?[\d.]+)(?:,(\d+(?:[eE][-+]?\d+)?))?", line) for line in numbers]
    pairs = [(match[1], match[2]) for match in matches if match]
    if len(pairs) < 0.9 * len(numbers) or any(re.search(r"\.(?!\d{3}$)", one) for one, _ in pairs):
        return False
    if any(one == "-0" or re.match(r"0\d", two or "") for one, two in pairs):
        return True
    if any(re.search(r"hertz|[µμ]V$", line, re.I) for line in top[:20]):  # an Apple Watch
        return True
    words = [line for line in top[:20] if re.search(r"[^\W\deE]", line)]
    if words and len(split(words[-1], ",")) == 2:
        return False
    return len(pairs) > 20 and all(len(two or "") <= 1 for _, two in pairs)


def _spaces_group_thousands(sample: list[str]) -> bool:
    """Lines such as "995" and "1 011" are one column; two would be there in every line."""
    return any(" " not in line.strip() for line in sample[:-1])


def _column_kind(cells: list[str]) -> Cell:
    counts = Counter(map(kind_of, cells))
    del counts[Cell.MISSING]
    return counts.most_common(1)[0][0] if counts else Cell.MISSING


def _first_row(top: list[str], separator: str, kinds: list[Cell], least_width: int) -> int:
    """Return the first line that is a row of the table, as are the next few."""

    def fits(cells: list[str]) -> bool:
        found = [kind_of(cell) for cell in cells]
        return (
            (len(cells) >= least_width or len(cells) > 1 or found[0] is kinds[0] is Cell.CLOCK)
            and any(kind is not Cell.TEXT for kind in found)
            and all(
                kind in (wanted, Cell.MISSING) or wanted is Cell.TEXT
                or (wanted is Cell.MISSING and index > 0)
                for index, (kind, wanted) in enumerate(zip(found, kinds, strict=False))
            )
        )  # fmt: skip

    streak: list[int] = []
    for index, line in enumerate(top):
        cells = split(line, separator)
        if not cells or line[0] in "#%" or (not line.strip(f"-= \t{separator}") and "---" in line):
            continue
        if fits(cells) and (streak or not _numbers_the_columns(cells)):
            streak.append(index)
            if len(streak) == 3:
                break
        else:
            streak.clear()
    if not streak:
        raise no_table()
    return streak[0]


def _numbers_the_columns(cells: list[str]) -> bool:
    """pandas heads nameless columns 0, 1, 2, after an empty cell if it writes its index too."""
    numbers = cells if cells[0] else cells[1:]
    return len(cells) > 1 and numbers == [str(index) for index in range(len(numbers))]


def _spellings(columns: list[list[str]], kinds: list[Cell]) -> list[int]:
    marks = [
        _decimal_mark([cell for cell in cells if kind_of(cell) is Cell.NUMBER]) for cells in columns
    ]
    usual = next((mark for mark in marks if mark), scan.EITHER_MARK)
    others = {Cell.CLOCK: scan.CLOCK, Cell.DATE: scan.DATE, Cell.TEXT: scan.SKIP}
    return [others.get(kind, mark or usual) for kind, mark in zip(kinds, marks, strict=True)]


def _decimal_mark(numbers: list[str]) -> int | None:
    """Return the mark before a column's fractions. 1,011 next to 995 has none: it is grouped."""
    marked = [number for number in numbers if "." in number or "," in number]
    if not marked:
        return None
    telling = [number for number in marked if not _THOUSANDS.fullmatch(number)]
    number = (telling or marked)[0]
    last = number[max(number.rfind("."), number.rfind(","))]
    hundreds = sum(re.fullmatch(r"[-+]?\d{3}", each) is not None for each in numbers)
    bare = len(numbers) - len(marked)
    grouped = number.count(last) > 1 if telling else hundreds > bare / 2 and hundreds > 1
    return ord({".": ",", ",": "."}[last] if grouped else last)
