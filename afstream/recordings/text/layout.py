"""Everything that the first block of a text file tells about how to read the rest."""

import re
from dataclasses import dataclass, replace

from afstream.errors import AfstreamError
from afstream.recordings.dates import spreadsheet_date
from afstream.recordings.leads import Channel
from afstream.recordings.text import scan
from afstream.recordings.text.dialects.catalog import find_dialect
from afstream.recordings.text.dialects.dialect import Dialect
from afstream.recordings.text.heading import Heading, with_damaged_top
from afstream.recordings.text.roles import Roles, assign_roles
from afstream.recordings.text.rows import Rows, parse_rows
from afstream.recordings.text.table import Cell, Table, find_table, kind_of, no_table

_MOST_NAMELESS_COLUMNS = 40


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    table: Table
    heading: Heading
    roles: Roles

    def parse(self, text: bytes, leads: list[int], *, is_first: bool) -> Rows:
        roles = self.roles
        placing = (roles.counter, roles.time, roles.wall_clock, roles.date)
        keys = [index for index in placing if index is not None]
        text = self.dialect.plain(text, is_first=is_first)
        return parse_rows(
            text, self.table, leads, keys, len(self.table.preamble) if is_first else 0
        )

    def channels(self) -> list[Channel]:
        return [
            Channel(
                column.name,
                column.unit,
                is_signal=at in self.roles.signals,
                private_name=column.private_name,
            )
            for at, column in enumerate(self.heading.columns[: len(self.table.kinds)])
        ]


def find_layout(head: bytes) -> Layout:
    dialect = find_dialect(head)
    head = dialect.plain(head, is_first=True)
    table = with_damaged_top(find_table(head, has_decimal_commas=dialect.has_decimal_commas))
    heading = dialect.describe(table)
    table = _with_day_numbers(table, heading)
    nameless = sum(not any(map(str.isalpha, column.name)) for column in heading.columns)
    if nameless > _MOST_NAMELESS_COLUMNS:
        raise AfstreamError(
            f"each of its rows has {len(table.kinds)} values, so it is a table of single beats or "
            "segments, and no ECG recording. Choose a continuous recording, with one sample a row."
        )
    numeric = [at for at, kind in enumerate(table.kinds) if kind in (Cell.NUMBER, Cell.MISSING)]
    if not numeric:
        raise no_table()
    first = parse_rows(head, table, numeric, [], len(table.preamble))
    roles = assign_roles(heading.columns, table.kinds, first.columns)
    if roles.time is None and (stamped := _with_rare_stamps(table)) != table:
        numbers = {at: x for at, x in first.columns.items() if stamped.kinds[at] is table.kinds[at]}
        table, roles = stamped, assign_roles(heading.columns, stamped.kinds, numbers)
    if not roles.signals and dialect.name == Dialect.name:
        raise no_table()
    return Layout(dialect, table, heading, roles)


def _with_rare_stamps(table: Table) -> Table:
    """A time that only the first row of each long packet has can escape the sample of lines."""
    kinds, spellings = list(table.kinds), list(table.spellings)
    for at, cell in enumerate(table.first_row[: len(kinds)]):
        if kinds[at] is Cell.MISSING and (kind := kind_of(cell)) in (Cell.CLOCK, Cell.DATE):
            kinds[at], spellings[at] = kind, scan.CLOCK if kind is Cell.CLOCK else scan.DATE
    return replace(table, kinds=kinds, spellings=spellings)


def _with_day_numbers(table: Table, heading: Heading) -> Table:
    """Beside a clock, a column of dates may hold a spreadsheet's numbers of days."""
    kinds, spellings = list(table.kinds), list(table.spellings)
    for at, (column, cell) in enumerate(
        zip(heading.columns[: len(kinds)], table.first_row, strict=False)
    ):
        is_named = re.search(r"dat[eu]|day|fecha", column.name, re.I)
        if Cell.CLOCK in kinds and is_named and cell.isdecimal() and spreadsheet_date(float(cell)):
            kinds[at], spellings[at] = Cell.DATE, scan.DATE
    return replace(table, kinds=kinds, spellings=spellings)
