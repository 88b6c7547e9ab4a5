"""Parse a .hea file, as header(5) of the WFDB Applications Guide defines it."""

import math
import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.recordings.files import decode_label, read_head
from afstream.recordings.limits import MAX_HEADER_BYTES, check_channels

ABSENT = "~"
"""The name of a segment or signal file that is not there."""
NO_DATE = date(2000, 1, 1)

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    rf"""[^\s/]+(?:/(?P<segments>\d{{1,9}}))? \s+(?P<signals>\d{{1,18}})
    (?:\s+(?P<fs>{_NUMBER})(?:/\S*)? (?:\s+(?P<frames>\d{{1,30}}) (?:\s+(?P<start>.*))? )? )?""",
    re.VERBOSE,
)
_FORMAT = re.compile(r"(\d{1,3})(?:x(\d{1,4}))?(?::(\d{1,9}))?(?:\+(\d{1,12}))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\(([-+]?\d{{1,18}})\))?(?:/(\S*))?")
_INTEGER = re.compile(r"[-+]?\d{1,18}")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_LONGEST_LINE = 1000


@dataclass(frozen=True, kw_only=True)
class Signal:
    file_name: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    """Counts per unit; 0 if uncalibrated."""
    baseline: int
    unit: str
    first_value: int
    name: str


@dataclass(frozen=True, kw_only=True)
class Header:
    path: Path
    frame_rate_hz: float | None
    frames: int
    """0 if the header gives no length."""
    start_text: str
    signals: tuple[Signal, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()
    """The name and frames of each segment of a multi-segment record."""


def read_header(path: Path) -> Header:
    data = read_head(path, MAX_HEADER_BYTES + 1)
    if len(data) > MAX_HEADER_BYTES:
        raise _damaged(path, f"is larger than {MAX_HEADER_BYTES // 10**6} MB")
    lines = [line.strip()[:_LONGEST_LINE] for line in re.split("[\r\n]", decode_label(data))]
    lines = [line for line in lines if line and not line.startswith("#")]
    record = _RECORD.fullmatch(lines[0]) if lines and "\0" not in "".join(lines) else None
    if record is None:
        raise _damaged(path, "does not start with a record's name and number of signals")
    check_channels(int(record["signals"]))
    kind = "segments" if record["segments"] else "signals"
    count = int(record[kind])
    body = lines[1 : count + 1]
    if len(body) < count:
        raise _damaged(path, f"announces {count} {kind} and describes {len(body)}")
    return Header(
        path=path,
        frame_rate_hz=float(record["fs"]) if record["fs"] else None,
        frames=int(record["frames"] or 0),
        start_text=record["start"] or "",
        signals=tuple(_signal(path, line) for line in body if kind == "signals"),
        segments=tuple(_segment(path, line) for line in body if kind == "segments"),
    )


def parse_start(text: str) -> tuple[datetime | None, bool]:
    """Return the start, if it is valid, and whether it has a date."""
    clock, day = None, None
    for word in text.split()[:2]:
        if match := re.fullmatch(r"(\d\d?)[/-](\d\d?|[A-Za-z]{3})[/-](\d{4})", word):
            day = _date(*match.groups())
        elif re.fullmatch(r"(\d\d?:){0,2}\d\d?(\.\d*)?", word):
            parts = reversed(word.split(":"))
            clock = sum(float(part) * 60**place for place, part in enumerate(parts))
    if clock is None or clock > 86_400:
        return None, True
    return datetime.combine(day or NO_DATE, time()) + timedelta(seconds=clock), day is not None


def _date(day: str, month: str, year: str) -> date | None:
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month.lower()) + 1
        # Year 9999 is a placeholder, and leaves no room to add the recording's length.
        return date(int(year), number, int(day)) if int(year) < date.max.year else None
    except ValueError:
        return None


def _signal(path: Path, line: str) -> Signal:
    file_name, *fields = line.split()
    layout = _FORMAT.fullmatch(fields.pop(0)) if fields else None
    scale = _GAIN.fullmatch(fields.pop(0) if fields else "0")
    if layout is None or scale is None or not _is_sane_gain(float(scale[1])):
        raise _damaged(path, "has a signal without a valid format and gain")
    numbers: list[int] = []  # resolution, ADC zero, first value, checksum, block size
    while fields and len(numbers) < 5 and _INTEGER.fullmatch(fields[0]):
        numbers.append(int(fields.pop(0)))
    zero = numbers[1] if len(numbers) > 1 else 0
    return Signal(
        file_name=file_name,
        format=int(layout[1]),
        per_frame=max(1, int(layout[2] or 1)),
        skew=int(layout[3] or 0),
        offset=int(layout[4] or 0),
        gain=float(scale[1]),
        baseline=int(scale[2] or zero),
        unit=scale[3] or "mV",
        first_value=numbers[2] if len(numbers) > 2 else zero,
        name=" ".join(fields),
    )


def _is_sane_gain(gain: float) -> bool:
    return gain == 0 or abs(math.log10(abs(gain))) < 30


def _segment(path: Path, line: str) -> tuple[str, int]:
    match = re.match(r"(\S+)\s+(\d{1,18})(?!\S)", line)
    if match is None:
        raise _damaged(path, "has a segment without a name and length")
    return match[1], int(match[2])


def _damaged(path: Path, fault: str) -> AfstreamError:
    return AfstreamError(f"the WFDB header {path.name} {fault}. Copy or export the record again.")
