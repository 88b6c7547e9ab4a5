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

_NUMBER = re.compile(
    r"[-+]?(?:(?:[1-9]\d{0,2}(?:[.,' ]\d{3})+|\d+)(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII
)
_CLOCK = re.compile(r"[^,;|\t:]{0,32}\d:\d\d?(?::\d\d?)?(?:[.,:]\d+)?(?:[^\d,;|\t][^,;|\t]{0,24})?")
_WORDY_DATE = re.compile(r"(?:[A-Za-z]{3,9}, )?[A-Za-z. \d]{5,18},? \d{4},? ")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_COMMENT = re.compile(r"%|#(?![A-Z][A-Z/])")  # but "#N/A" and "#DIV/0!" are cells
_WORD = re.compile(r"(?<!\S)(?!nan\b)[^\W\d_]", re.I)
_RULER = re.compile(r"(?=.*(?:---|===))[-=+| \t]*")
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

    def is_row(self, cells: list[str]) -> bool:
        """Whether a line is a whole, undamaged row."""
        return list(map(kind_of, cells)) == self.kinds and not _numbers_the_columns(cells)


def find_table(block: bytes, *, has_decimal_commas: bool = False) -> Table:
    raw = block.splitlines()
    if max(map(len, raw), default=0) > MAX_LINE_BYTES:
        raise line_too_long()
    sample = _sample(raw)
    top = [decode_label(line) for line in raw[:_MOST_PREAMBLE_LINES]]
    separator = _find_separator([_without_notes(line) for line in sample], top, has_decimal_commas)
    rows = [row for line in sample if _has_value(row := split(line, separator))]
    if len(rows) <= len(sample) / 2:
        raise no_table()
    widths = sorted(map(len, rows))
    width = widths[len(widths) * 97 // 100]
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


def separator_in(line: str) -> str:
    """Return the separator of a single line. A comma comes last: it may be a decimal mark."""
    return next((each for each in "\t;|," if each in line), " ")


def split(line: str, separator: str) -> list[str]:
    """Split a line as `scan` does, without empty cells at its end."""
    if separator == " ":
        line = line.replace("\t", " ")
    blanks = " " if separator == "\t" else " \t"
    other = f"[^{re.escape(separator)}]*"
    pattern = (
        rf"""[{blanks}]*+(?:"((?:[^"]|"")*+)"{other}|'([^']*)'{other}|["']?({other}))(?:.|$)"""
    )
    cells = ["".join(groups).strip().strip("'") for groups in re.findall(pattern, line)]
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
    is_date = len(cell) < 32 and not re.search("[:;|\t]|,[^ ]", cell) and any(parse_date(cell))
    return Cell.DATE if is_date else Cell.TEXT


def _sample(lines: list[bytes]) -> list[str]:
    """Return lines from all over the block, few enough to look at one by one."""
    filled = [line for line in lines if line.strip(b" \t,;|") and line[:1] not in b"#%"]
    # The top is skipped, so that a long preamble does not outvote a short table.
    body = filled[min(len(filled) // 2, 100) :]
    wanted = min(150, 1 + 20_000 // max(map(len, body), default=1))
    # Adjacent lines are needed too: some columns are filled only once in each packet.
    spread = body[wanted :: 1 + len(body) // wanted]
    return [decode_label(line) for line in body[:wanted] + spread]


def _has_value(cells: list[str]) -> bool:
    return any(kind_of(cell) is not Cell.TEXT for cell in cells)


def _without_notes(line: str) -> str:
    """Quoted text may hold any separator, and numbers too."""
    return re.sub(
        r'"(?:[^"]|"")*+"',
        lambda m: '"x"' if kind_of(m[0][1:-1].strip()) is Cell.TEXT else m[0],
        line,
    )


def _find_separator(sample: list[str], top: list[str], has_decimal_commas: bool) -> str:
    """A single column gets a separator that does not occur in it."""

    def splits(separator: str) -> bool:
        return any(
            len(split(line, separator)) > 1 or line.rstrip(" ").endswith(separator)
            for line in sample[: max(1, len(sample) - 2)]  # the last lines may be a footer
        )

    def separates_numbers(separator: str) -> bool:
        lines = [line for line in sample if separator in line]
        valued = sum(Cell.NUMBER in map(kind_of, split(line, separator)) for line in lines)
        return valued > len(sample) / 50 and splits(separator)

    for separator in "\t;|":
        if separates_numbers(separator):
            return separator
    if separates_numbers(","):
        if _commas_are_decimal(sample, top, has_decimal_commas):
            return ";"
        if _commas_separate_numbers(sample):
            return ","
    return " " if _spaces_separate_numbers(sample) else ","


def _commas_separate_numbers(sample: list[str]) -> bool:
    """Whether commas separate cells, unlike those in "0,004 1,5". A note may hold numbers too."""
    cells = [cell for line in sample for cell in split(line, ",")]
    return not _spaces_separate_numbers(["x" if _WORD.search(cell) else cell for cell in cells])


def _spaces_separate_numbers(cells: list[str]) -> bool:
    """Whether many of these hold several values, unlike "1 011" among numbers such as "995"."""
    several = [
        cell
        for cell in cells
        if len(words := split(cell, " ")) > 1
        and Cell.NUMBER in map(kind_of, words)
        and kind_of(words[0]) is not Cell.TEXT
    ]
    whole = sum(kind_of(cell.strip()) is not Cell.TEXT for cell in several)
    return len(several) == len(cells) or len(several) - whole > len(cells) / 20


def _commas_are_decimal(sample: list[str], top: list[str], is_usual: bool) -> bool:
    """Tell one column with a decimal comma, "-180,596", from two columns of whole numbers."""
    numbers = [line.strip() for line in sample if re.search(r"\d", line)]
    matches = [re.fullmatch(r"([-+]?[\d.]+)(?:,(\d+(?:[eE][-+]?\d+)?))?", line) for line in numbers]
    pairs = [(match[1], match[2]) for match in matches if match]
    if len(pairs) < 0.9 * len(numbers) or any(re.search(r"\.(?!\d{3}$)", one) for one, _ in pairs):
        return False
    if is_usual or any(one == "-0" or re.match(r"0\d", two or "") for one, two in pairs):
        return True
    words = [line for line in top[:20] if re.search(r"[^\W\deE]", line)]
    if words and len(split(words[-1], ",")) == 2:
        return False
    lengths = Counter(len(two or "") for _, two in pairs)
    return len(pairs) > 20 and (lengths[0] > 2 or max(lengths) <= 1)


def _column_kind(cells: list[str]) -> Cell:
    counts = Counter(map(kind_of, cells))
    del counts[Cell.MISSING]
    return counts.most_common(1)[0][0] if counts else Cell.MISSING


def _first_row(top: list[str], separator: str, kinds: list[Cell], least_width: int) -> int:
    """Return the first line that is a row of the table, as are the next few."""
    streak: list[int] = []
    for index, line in enumerate(top):
        cells = split(line, separator)
        if not cells or _COMMENT.match(line) or _RULER.fullmatch(line):
            continue
        # A lone line of dashes is a row of units.
        dashes = set(cells) <= {"-", ""} and top[index + 1 : index + 2] != [line]
        is_header = not streak and (dashes or _numbers_the_columns(cells))
        if is_header or not _fits(cells, kinds, least_width):
            streak.clear()
            continue
        streak.append(index)
        if len(streak) == 3:
            break
    if not streak:
        raise no_table()
    return streak[0]


def _fits(cells: list[str], kinds: list[Cell], least_width: int) -> bool:
    """A row may have a spoilt number, such as "~0.5", but no word where a number belongs."""
    good = spoilt = 0
    for index, (cell, wanted) in enumerate(zip(cells, kinds, strict=False)):
        kind = kind_of(cell)
        if kind is not Cell.TEXT and (kind is wanted or Cell.MISSING in (kind, wanted)):
            good += 1
        elif wanted is Cell.TEXT or (wanted is Cell.MISSING and index > 0):
            continue
        elif re.search(r"\d", cell) and (index > 0 or len(cells) > 2):
            spoilt += 1
        else:
            return False
    long_enough = len(cells) >= min(2, least_width) or (good and kinds[0] is Cell.CLOCK)
    return bool(long_enough and good >= max(1, spoilt))


def _numbers_the_columns(cells: list[str]) -> bool:
    """pandas heads nameless columns 0, 1, 2, after an empty cell if it writes its index too."""
    numbers = cells if cells[0] else cells[1:]
    return len(cells) > 1 and numbers == [str(index) for index in range(len(numbers))]


def _spellings(columns: list[list[str]], kinds: list[Cell]) -> list[int]:
    numbers = [[cell for cell in cells if kind_of(cell) is Cell.NUMBER] for cells in columns]
    marks = [_decimal_mark(each) for each in numbers]
    usual = next((mark for mark in marks if mark), scan.EITHER_MARK)
    others = {Cell.CLOCK: scan.CLOCK, Cell.DATE: scan.DATE, Cell.TEXT: scan.SKIP}
    return [others.get(kind, mark or usual) for kind, mark in zip(kinds, marks, strict=True)]


def _decimal_mark(numbers: list[str]) -> int | None:
    """Return the mark before a column's fractions, or None if its numbers do not tell."""
    marked = [number for number in numbers if "." in number or "," in number]
    if not marked:
        return None
    telling = [number for number in marked if not _THOUSANDS.fullmatch(number)]
    number = (telling or marked)[0]
    last = number[max(number.rfind("."), number.rfind(","))]
    other = {".": ",", ",": "."}[last]
    if telling:
        return ord(last if number.count(last) == 1 else other)
    # Fractions have three digits throughout or drop their zeros, so 1,011 beside 995 is whole.
    whole = set(numbers) - set(marked) - {"0"}
    return ord(other) if len(whole) > 1 else None
