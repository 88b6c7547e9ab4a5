"""Shimmer's Consensys, whose columns have names such as Shimmer_A1_ECG_LL-RA_24BIT_CAL."""

import re

from afstream.recordings.text.dialects.dialect import Dialect
from afstream.recordings.text.heading import Heading, read_heading
from afstream.recordings.text.table import Table

_NAME = re.compile(r"(?:.*[_ ])?(ECG|EMG|EXG\d?)[_ ](.*)[_ ](?:16|24)BIT(?:[_ ]\w*CAL)?", re.I)


def recognise(top: list[str]) -> Dialect | None:
    is_named = any(re.search("[_ ](?:16|24)BIT", line, re.I) for line in top[:20])
    return Dialect(name="Shimmer text", describe=_describe) if is_named else None


def _describe(table: Table) -> Heading:
    heading = read_heading(table)
    for column in heading.columns:
        if match := _NAME.fullmatch(column.name):
            # Consensys calls the channels EMG unless its ECG preset is chosen.
            column.name = f"ECG {match[2]}" if match[1].upper() == "ECG" else match[2]
    return heading
