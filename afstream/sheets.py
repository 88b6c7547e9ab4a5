"""The rows of a table as people and spreadsheets save it: any encoding, separator and title."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from afstream.recordings.files import HEAD_BYTES, read_head
from afstream.recordings.text.source import text_encoding
from afstream.recordings.unsupported import name_by_content

MAX_BYTES = 10_000_000

_LONGEST_LINE = 100_000
_TOP_LINES = 100
_SEPARATORS = "\t;,|"


class Sheet:
    """Yields the rows below the header that hold anything. Its header is the line near the top
    with the most names that `knows` accepts; without such a line, it has none.
    """

    def __init__(self, lines: Iterator[str], knows: Callable[[str], object]) -> None:
        top = list(islice(lines, _TOP_LINES))
        found = _find_header(top, _SEPARATORS, knows) or _find_header(top, " ", knows)
        at, self.separator = found or (-1, _likely_separator(top))
        self.header = _cells(top[at], self.separator) if found else []
        self.above = [_cells(line, self.separator) for line in top[: max(at, 0)]]
        """The cells of each line above the header."""
        self._reader = csv.reader(
            chain(top[at + 1 :], lines),
            delimiter=self.separator,
            skipinitialspace=True,
            strict=True,
        )
        self._skipped = at + 1

    @property
    def line(self) -> int:
        """The number of the line on which the last row ended."""
        return self._skipped + self._reader.line_num

    def __iter__(self) -> Iterator[list[str]]:
        try:
            yield from (row for row in self._reader if any(map(str.strip, row)))
        except csv.Error:
            raise ValueError(
                f"a quotation mark is not paired, on or above line {self.line}"
            ) from None


@contextmanager
def open_sheet(
    path: Path, knows: Callable[[str], object], max_bytes: int = MAX_BYTES
) -> Iterator[Sheet]:
    """Raise OSError, or ValueError with a clause that says why the file is no table."""
    if path.exists() and not path.is_file():
        raise ValueError("it is not a file")
    head = read_head(path, HEAD_BYTES)
    if what := name_by_content(head):
        raise ValueError(f"it is {what}")
    if path.stat().st_size > max_bytes:
        raise ValueError(f"it is too large, with over {max_bytes // 10**6:,} MB")
    encoding = text_encoding(head) or "utf-8"
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    with path.open(encoding=encoding, errors=errors, newline="") as file:
        yield Sheet(_lines(file), knows)


def key_of(name: str) -> str:
    """Return what is left of a name without its letter case, spaces and signs."""
    return re.sub(r"[\W_]", "", name.casefold())


def _lines(file: TextIO) -> Iterator[str]:
    for line in iter(partial(file.readline, _LONGEST_LINE), ""):
        if len(line) == _LONGEST_LINE:
            raise ValueError(f"it has a line of {_LONGEST_LINE:,} characters or more")
        yield (line if line.isascii() else _decoded(line)).rstrip("\x1a")


def _decoded(line: str) -> str:
    """What is not UTF-8 is taken for the Western code page of Windows."""
    data = line.encode(errors="surrogateescape")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _cells(line: str, separator: str) -> list[str]:
    row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in row]


def _find_header(
    top: list[str], separators: str, knows: Callable[[str], object]
) -> tuple[int, str] | None:
    def names(place: tuple[int, str]) -> int:
        cells = _cells(top[place[0]], place[1])
        known = sum(bool(knows(cell)) for cell in cells)
        is_prose = place[1] == " " and known <= sum(map(bool, cells)) / 2
        return 0 if is_prose else known

    # A single column has no separator, and a comma is as good as any.
    places = [
        (at, separator)
        for at, line in enumerate(top)
        if re.search("[A-Za-z]", line)
        for separator in [each for each in separators if each in line] or ","
    ]
    best = max(places, key=names, default=None)
    return best if best and names(best) else None


def _likely_separator(top: list[str]) -> str:
    filled = [line for line in top if line.strip()]
    usual = (each for each in _SEPARATORS if sum(each in line for line in filled) > len(filled) / 2)
    return next(usual, " ")
