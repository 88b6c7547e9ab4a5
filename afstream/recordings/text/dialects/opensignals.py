"""OpenSignals (BITalino, biosignalsplux) describes its devices and columns in a line of JSON."""

import json
from functools import partial
from typing import Any

from afstream.errors import AfstreamError
from afstream.recordings.dates import parse_date, split_clock
from afstream.recordings.text.dialects.dialect import Dialect
from afstream.recordings.text.heading import Column, Heading
from afstream.recordings.text.table import Table

# Supply voltage over amplifier gain, from the data sheets of the ECG sensors.
_BITALINO_SPAN_MV = 3.3 / 1.1
_PLUX_SPAN_MV = 3.0 / 1.019


def recognise(top: list[str]) -> Dialect | None:
    line = next((line for line in top[:20] if "{" in line and "sampling rate" in line), None)
    if line is None or "opensignals" not in "".join(top[:20]).lower():
        return None
    return Dialect(name="OpenSignals text", describe=partial(_describe, line))


def _describe(line: str, table: Table) -> Heading:
    try:
        described = json.loads(line[line.index("{") : line.rindex("}") + 1])
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        sensors = {str(sensor).upper() for device in devices for sensor in device["sensor"]}
        wanted = "ECG" if any(sensor.startswith("ECG") for sensor in sensors) else "RAW"
        heading = Heading(
            [column for device in devices for column in _columns(device, wanted)],
            fs_hz=float(devices[0]["sampling rate"]) or None,
            days=parse_date(str(devices[0].get("date"))),
            clock_s=split_clock(str(devices[0].get("time")))[0],
        )
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        heading = Heading([])
    if len(heading.columns) != len(table.kinds):
        raise AfstreamError(
            "its OpenSignals header does not describe its columns. Export the recording again."
        )
    return heading


def _columns(device: dict[str, Any], wanted: str) -> list[Column]:
    columns = [Column(str(name), is_signal=False) for name in device["column"]]
    # The sensors' columns come last, and `resolution` lists either those or all.
    last = slice(-len(device["sensor"]), None)
    described = zip(columns[last], device["sensor"], device["resolution"][last], strict=True)
    for column, sensor, bits in described:
        column.is_signal = sensor.upper().startswith(wanted)
        if column.is_signal and wanted == "ECG":
            column.unit = "mV"
            if not device.get("convertedValues"):
                levels = 2.0 ** min(max(int(bits), 1), 32)
                bitalino = "bitalino" in str(device.get("device")).lower()
                column.zero = levels / 2
                column.gain = (_BITALINO_SPAN_MV if bitalino else _PLUX_SPAN_MV) / levels
    return columns
