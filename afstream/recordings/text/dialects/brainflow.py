"""BrainFlow's file of an OpenBCI board. It has no header, so the width tells the board.

A row is a counter, the EXG channels in µV, other sensors, a Unix time and a marker.
"""

import math
import re
from functools import partial

from afstream.recordings.dates import FIRST_UNIX_S, LAST_UNIX_S
from afstream.recordings.text.dialects.dialect import Dialect
from afstream.recordings.text.heading import Column, Heading, decimal
from afstream.recordings.text.table import Table, separator_in, split

_EXG_CHANNELS = {15: 4, 24: 8, 32: 16}  # Ganglion, Cyton, Cyton with Daisy
_FEWEST_COLUMNS = 10
_RATES_HZ = (125.0, 200.0, 250.0, 500.0, 1000.0)


def recognise(top: list[str]) -> Dialect | None:
    lines = [line for line in top if line.strip("\t,; ")]
    if len(lines) < 10 or any(line.count("_") or "time" in line.lower() for line in lines[:5]):
        return None
    separator = separator_in(lines[-2])
    rows = [split(line, separator) for line in (lines[5], lines[-2])]
    width = len(rows[0])
    if not all(
        len(row) == width >= _FEWEST_COLUMNS and decimal(row[0]) in range(256) for row in rows
    ):
        return None
    first_s, last_s = (_unix_time(row[-2]) for row in rows)
    if math.isnan(span_s := last_s - first_s):
        return None
    # The times are those of arrival, so they only pick among the boards' rates.
    steps = len(lines) - 7
    fs_hz = next((hz for hz in _RATES_HZ if math.isclose(span_s * hz, steps, rel_tol=0.05)), None)
    return Dialect(name="BrainFlow text", describe=partial(_describe, width, fs_hz))


def _unix_time(cell: str) -> float:
    match = re.fullmatch(r"([1-3](?:\D?\d{3}){3})([.,]\d*)?", cell)
    time_s = decimal(re.sub(r"\D", "", match[1]) + (match[2] or "") if match else cell)
    return time_s if FIRST_UNIX_S < time_s < LAST_UNIX_S else math.nan


def _describe(width: int, fs_hz: float | None, table: Table) -> Heading:
    count = _EXG_CHANNELS.get(width, 0)  # Of another board, the user must choose.
    columns = [Column(f"Other {n}", is_signal=False) for n in range(max(width, len(table.kinds)))]
    columns[0].name, columns[width - 1].name = "Counter", "Marker"
    columns[1 : 1 + count] = [Column(f"EXG Channel {n}", "µV") for n in range(count)]
    columns[width - 2] = Column("Timestamp", "s", is_signal=False)
    return Heading(columns, fs_hz)
