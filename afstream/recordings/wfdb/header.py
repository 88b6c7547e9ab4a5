"""Parse a .hea file, as header(5) of the WFDB Applications Guide defines it."""

import math
import os
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PureWindowsPath

from afstream.errors import AfstreamError
from afstream.recordings.dates import make_start, parse_date
from afstream.recordings.files import decode_label, read_head
from afstream.recordings.limits import MAX_HEADER_BYTES, check_channels

DEFAULT_FS_HZ = 250.0
ABSENT = "~"
"""The name of a segment or signal file that is not there."""
RECORDED_BY = "Recorded by afstream "
"""How the first comment of a live recording begins."""

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    rf"""\S+?(?:/(?P<segments>\d{{1,9}}))? \s+(?P<signals>\d{{1,18}})
    (?:\s+(?P<fs>{_NUMBER})(?:/\S*)? (?:\s+(?P<frames>\d{{1,30}}) (?:\s+(?P<start>.*))? )? )?""",
    re.VERBOSE,
)
_FORMAT = re.compile(r"(\d{1,3})(?:x(\d{1,4}))?(?::(\d{1,9}))?(?:\+(\d{1,12}))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\(([-+]?\d{{1,18}})\))?(?:/(\S*))?")
_INTEGER = re.compile(r"[-+]?\d{1,18}")
_SIGNAL_FILE = re.compile(r"\S+\.(?:dat|mat)\s+\d", re.I)
_LONGEST_LINE = 1000
_NULL_FORMAT = 0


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
    checksum: int
    """0 if there is none. Writers that do not compute it put 0 too."""
    name: str


@dataclass(frozen=True, kw_only=True)
class Header:
    path: Path
    frame_rate_hz: float | None
    frames: int
    """0 if the header gives no length."""
    start_text: str
    is_live: bool
    """Whether afstream recorded it. The header of such a record lags behind its samples."""
    signals: tuple[Signal, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()
    """The name and frames of each segment of a multi-segment record."""


def read_header(path: Path) -> Header:
    data = read_head(path, MAX_HEADER_BYTES + 1)
    if len(data) > MAX_HEADER_BYTES:
        raise _damaged(path, f"is larger than {MAX_HEADER_BYTES // 10**6} MB")
    lines = _lines(data)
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
        is_live=f"\n# {RECORDED_BY}".encode() in data,
        signals=tuple(_signal(path, line) for line in body if kind == "signals"),
        segments=tuple(_segment(path, line) for line in body if kind == "segments"),
    )


def looks_like_header(head: bytes) -> bool:
    """Whether a file starts with a record line and a line that names a signal file."""
    lines = _lines(head)
    return len(lines) > 1 and bool(_RECORD.fullmatch(lines[0]) and _SIGNAL_FILE.match(lines[1]))


def listed_files(path: Path) -> list[str]:
    """Return the signal files or segment headers that a header names; none if it is damaged."""
    try:
        header = read_header(path)
    except (AfstreamError, OSError):
        return []
    names = [signal.file_name for signal in header.signals if signal.file_name != ABSENT]
    names += [f"{name}.hea" for name, _ in header.segments if name != ABSENT]
    return list(dict.fromkeys(names))


def parse_start(text: str) -> tuple[datetime | None, bool]:
    """Return the start, if it is valid, and whether it has a date."""
    clock_s = None
    for word in text.split()[:2]:  # some databases put the date first
        if re.fullmatch(r"(\d\d?:){0,2}\d\d?(\.\d*)?", word):
            parts = reversed(word.split(":"))
            clock_s = sum(float(part) * 60**place for place, part in enumerate(parts))
    day_first, _ = parse_date(text)
    return make_start(day_first, clock_s)


def _lines(data: bytes) -> list[str]:
    lines = (line.strip()[:_LONGEST_LINE] for line in re.split("[\r\n]", decode_label(data)))
    return [line for line in lines if line and not line.startswith("#")]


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
        file_name=_local(path, file_name) if int(layout[1]) != _NULL_FORMAT else ABSENT,
        format=int(layout[1]),
        per_frame=max(1, int(layout[2] or 1)),
        skew=int(layout[3] or 0),
        offset=int(layout[4] or 0),
        gain=float(scale[1]),
        baseline=int(scale[2] or zero),
        unit=scale[3] or "mV",
        first_value=numbers[2] if len(numbers) > 2 else zero,
        checksum=numbers[3] if len(numbers) > 3 else 0,
        name=" ".join(fields),
    )


def _is_sane_gain(gain: float) -> bool:
    return gain == 0 or abs(math.log10(abs(gain))) < 30


def _segment(path: Path, line: str) -> tuple[str, int]:
    match = re.match(r"(\S+)\s+(\d{1,18})(?!\S)", line)
    if match is None:
        raise _damaged(path, "has a segment without a name and length")
    return _local(path, match[1]), int(match[2])


def _local(header: Path, name: str) -> str:
    """A folder may be one of the machine which wrote the header, or even a network share."""
    path = PureWindowsPath(name)
    if path.anchor:
        return path.name
    is_elsewhere = len(path.parts) > 1 and not os.path.lexists(header.parent / name)
    return path.name if is_elsewhere and os.path.lexists(header.parent / path.name) else name


def _damaged(path: Path, fault: str) -> AfstreamError:
    return AfstreamError(f"the WFDB header {path.name} {fault}. Copy or export the record again.")
