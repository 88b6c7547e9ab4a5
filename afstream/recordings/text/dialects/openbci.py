"""The OpenBCI GUI's raw file. Its EXG channels are in µV; older versions name no columns."""

import re

from afstream.recordings.text.dialects.dialect import Dialect
from afstream.recordings.text.heading import Heading, read_heading
from afstream.recordings.text.table import Table


def recognise(top: list[str]) -> Dialect | None:
    is_named = any(re.search("openbci.raw", line, re.I) for line in top[:20])
    return Dialect(name="OpenBCI text", describe=_describe) if is_named else None


def _describe(table: Table) -> Heading:
    heading = read_heading(table)
    if not any(column.name for column in heading.columns):
        stated = re.search(r"number of channels\D{0,4}(\d{1,2})", "\n".join(table.preamble), re.I)
        for index, column in enumerate(heading.columns[1 : 1 + (int(stated[1]) if stated else 8)]):
            column.name = f"EXG Channel {index}"
    for column in heading.columns:
        column.is_signal = column.name.lower().startswith("exg")
        column.unit = "µV" if column.is_signal else column.unit
    return heading
