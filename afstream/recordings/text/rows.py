"""Sort the lines of a block into rows of samples and lines to pass over."""

from dataclasses import dataclass

import numpy as np

from afstream.arrays import Bools, Floats, Ints
from afstream.recordings.files import decode_label
from afstream.recordings.limits import MAX_LINE_BYTES
from afstream.recordings.text import scan
from afstream.recordings.text.source import line_too_long
from afstream.recordings.text.table import Table, split

_EMPTY_ROWS_IN_A_GAP = 10
"""Without a clock, fewer empty rows than this are layout, and more are missing samples."""


@dataclass(frozen=True)
class Rows:
    text: bytes
    lines: scan.Lines
    kept: Ints
    """The line of each row."""
    columns: dict[int, Floats]
    """The values of each row by column index, NaN where missing or unreadable."""
    unreadable: Ints
    """The lines with text where a number should be."""

    def cells(self, row: int, separator: str) -> list[str]:
        start, stop = self.lines.offsets[self.kept[row] :][:2]
        return split(decode_label(self.text[start:stop]).rstrip("\r\n"), separator)


def parse_rows(text: bytes, table: Table, wanted: list[int], keys: list[int], skip: int) -> Rows:
    """Parse the `wanted` columns from line `skip` on. `keys` are those that place a row in time."""
    wanted = sorted({*wanted, *keys})
    spellings = [each if at in wanted else scan.SKIP for at, each in enumerate(table.spellings)]
    if table.separator == " ":
        text = text.replace(b"\t", b" ")
    lines = scan.scan(text, table.separator, spellings)
    if np.diff(lines.offsets).max() > MAX_LINE_BYTES + 2:
        raise line_too_long()
    keep = lines.cells > 0
    keep[:skip] = False
    if not text.endswith((b"\n", b"\r")) and lines.cells[-1] <= wanted[-1]:
        keep[-1] = False  # the file ends in the middle of a row
    unreadable = np.zeros(len(keep), np.bool_)
    columns = {}
    for index, values in zip(wanted, lines.values.T, strict=True):
        bad = values == scan.UNREADABLE
        if bad.any():
            unreadable |= bad & keep
            values[bad] = np.nan
            if index in keys:
                keep &= ~bad
        columns[index] = values
    if not keys:
        keep[skip:] |= _in_long_runs(lines.cells[skip:] == 0)
    kept = np.flatnonzero(keep)
    if len(kept) < len(keep):
        columns = {index: values[kept] for index, values in columns.items()}
    return Rows(text, lines, kept, columns, np.flatnonzero(unreadable))


def _in_long_runs(empty: Bools) -> Bools:
    starts, stops = np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2).T
    marked = np.zeros_like(empty)
    marked[empty] = np.repeat(stops - starts >= _EMPTY_ROWS_IN_A_GAP, stops - starts)
    return marked
