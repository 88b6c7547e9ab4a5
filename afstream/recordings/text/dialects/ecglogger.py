"""A Polar H10 through ECGLogger, which writes mV and does not say so."""

import re

from afstream.recordings.text.dialects.dialect import Dialect
from afstream.recordings.text.heading import Heading, read_heading
from afstream.recordings.text.table import Table

_HEADER = re.compile(r"\W*time\W+ecg\W+hr\W+rr\b", re.I)


def recognise(top: list[str]) -> Dialect | None:
    return Dialect(describe=_describe) if any(map(_HEADER.match, top[:20])) else None


def _describe(table: Table) -> Heading:
    heading = read_heading(table)
    for column in heading.columns[1:2]:
        column.unit = column.unit or "mV"
    return heading
