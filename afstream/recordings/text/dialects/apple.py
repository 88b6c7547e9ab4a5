"""An Apple Watch, in any language: lines of a key and a value, then one column without a name."""

import re

from afstream.recordings.text.dialects.dialect import Dialect
from afstream.recordings.text.heading import PROPERTY, Heading, read_heading
from afstream.recordings.text.table import Table

_LEAD = re.compile(r"[^,;\t]+[,;\t]\W*\w+ (I{1,3})\W*", re.I)


def recognise(top: list[str]) -> Dialect | None:
    says_hertz = any("hertz" in line.lower() for line in top[:20])
    if not (says_hertz or _lead(top[:20])):
        return None
    return Dialect(describe=_describe, has_decimal_commas=says_hertz)


def _lead(lines: list[str]) -> str:
    matches = (_LEAD.fullmatch(line[:200]) for line in lines if not PROPERTY.search(line))
    return next((match[1].upper() for match in matches if match), "")


def _describe(table: Table) -> Heading:
    heading = read_heading(table)
    if len(heading.columns) == 1 and not heading.columns[0].name:
        heading.columns[0].name = _lead(table.preamble)
    return heading
