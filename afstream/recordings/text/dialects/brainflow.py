"""BrainFlow's file of an OpenBCI board. It has no header, so the width tells the board.

A row is a counter, the EXG channels in µV, other sensors, a Unix time and a marker.
"""

import math
from functools import partial

from afstream.recordings.text.dialects.dialect import Dialect
from afstream.recordings.text.heading import Column, Heading, decimal
from afstream.recordings.text.table import Table, split

_EXG_CHANNELS = {15: 4, 24: 8, 32: 16}  # Ganglion, Cyton, Cyton with Daisy
_RATES_HZ = (125.0, 200.0, 250.0, 500.0, 1000.0)


def recognise(top: list[str]) -> Dialect | None:
    lines = [line for line in top if line.strip("\t,; ")]
    if len(lines) < 10 or any(line.count("_") or "time" in line.lower() for line in lines[:5]):
        return None
    separator = next((each for each in "\t;|," if each in lines[-2]), " ")
    rows = [list(map(decimal, split(line, separator))) for line in (lines[5], lines[-2])]
    width = len(rows[0])
    is_known = width in _EXG_CHANNELS and all(
        len(row) == width and row[0] in range(256) and 1e9 < row[-2] < 4e9 for row in rows
    )
    if not is_known:
        return None
    # The times are those of arrival, so they only pick among the boards' rates.
    span_s, steps = rows[1][-2] - rows[0][-2], len(lines) - 7
    fs_hz = next((hz for hz in _RATES_HZ if math.isclose(span_s * hz, steps, rel_tol=0.05)), None)
    return Dialect(name="BrainFlow text", describe=partial(_describe, width, fs_hz))


def _describe(width: int, fs_hz: float | None, table: Table) -> Heading:
    count = _EXG_CHANNELS[width]
    columns = [Column(f"Other {n}", is_signal=False) for n in range(max(width, len(table.kinds)))]
    columns[0].name, columns[width - 1].name = "Counter", "Marker"
    columns[1 : 1 + count] = [Column(f"EXG Channel {n}", "µV") for n in range(count)]
    columns[width - 2] = Column("Timestamp", "s", is_signal=False)
    return Heading(columns, fs_hz)
