"""Lines of numbers, as the Arduino Serial Plotter takes them, with "!" for lead-off.

Commas, semicolons, spaces or tabs separate fields, and a field is `value` or `label:value`. The
first lines show which form the samples have; other lines are status text or damage.
"""

import math
import re
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afstream.arrays import Bools, Ints
from afstream.devices.protocol import NO_FRAMES, Frames, Layout, Protocol
from afstream.engine.intake.channels import is_ecg, pick_ecg
from afstream.engine.settings import MAX_LEADS

_LONGEST_LINE = 512
_PROBE_LINES = 12
_LONG_PROBE_LINES = 150
_LEAD_OFF = b"!"
_SEPARATORS = b" \t,;"
_FIELD = re.compile(
    rb"""(?: ([A-Za-z_>][\w ()/.-]{0,31}) [:=] [ \t]* )?
    ( [-+]? (?:\d{1,15}(?:\.\d{0,24})? | \.\d{1,24}) (?:[eE][-+]?\d\d?)? ) (?: [ \t,;]+ | \Z )""",
    re.VERBOSE,
)
_WORD = re.compile(rb"(?!nan|inf|ovf)[a-z]{3}", re.IGNORECASE)
_TIME_LABEL = re.compile(r"(?i)t|ts|[mu]?s|n|idx|index|count(er)?|(time|milli|micro).*")


class _Line(NamedTuple):
    labels: tuple[bytes, ...]
    numbers: tuple[bytes, ...]


class Text(Protocol):
    name = "text"
    title = "Text lines (Arduino, AD8232)"
    bauds = (9600, 115200, 57600, 230400, 38400, 19200)
    max_channel = 32
    usual_channels = ()

    _labels: tuple[bytes, ...] = ()

    @property
    def recognised(self) -> bool:
        return self.layout is not None or self._probe.count((_LEAD_OFF, None)) >= 3

    def reset(self) -> None:
        self._rest = b""
        self._first_line: bytes | None = None
        self._lines_seen = 0
        self._probe: deque[tuple[bytes, _Line | None]] = deque(maxlen=2 * _LONG_PROBE_LINES)

    def decode(self, data: bytes) -> Frames:
        *ended, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[: _LONGEST_LINE + 1]
        lines = [line.strip(_SEPARATORS) for line in ended if len(line) <= _LONGEST_LINE]
        lines = self._without_half_line([line for line in lines if line])
        if self.layout is None:
            lines = self._learn(lines)
        if self.layout is None:
            return NO_FRAMES
        rows = [(row, line == _LEAD_OFF) for line in lines if (row := self._values(line))]
        values = np.array([row for row, _ in rows], np.float64).reshape(-1, len(self._labels))
        untimed = np.array([lead_off for _, lead_off in rows], np.bool_)
        return Frames(np.rint(values * self.layout.counts_per_unit), untimed=untimed)

    def _without_half_line(self, lines: list[bytes]) -> list[bytes]:
        """The port may have been opened in mid-line. A short first line is taken for that."""
        if self._lines_seen >= 2 or not lines:
            return lines
        self._lines_seen += len(lines)
        if self._first_line is not None:
            lines = [self._first_line, *lines]
        self._first_line = lines[0]
        if len(lines) == 1:
            return []
        return lines if _is_whole(_parse(lines[0]), _parse(lines[1])) else lines[1:]

    def _learn(self, lines: list[bytes]) -> list[bytes]:
        """Wait for enough lines of one form. Return the lines from the first of them on."""
        for index, line in enumerate(lines):
            newest = _parse(line)
            self._probe.append((line, newest))
            if newest is None or len(newest.labels) > self.max_channel:
                continue
            parsed = [each for _, each in self._probe]
            alike = [each for each in parsed if each and each.labels == newest.labels]
            if len(alike) >= _PROBE_LINES and len(alike) >= _lines_needed(alike):
                self._labels, self.layout = newest.labels, _layout(alike)
                held = [line for line, _ in self._probe]
                return [*held[parsed.index(alike[0]) :], *lines[index + 1 :]]
        return []

    def _values(self, line: bytes) -> Sequence[float]:
        """Return a sample, NaN in place of a sample, or nothing for status text."""
        labels = self._labels
        if parsed := _parse(line):
            if parsed.labels == labels:
                return [float(number) for number in parsed.numbers]
            by_label = dict(zip(parsed.labels, parsed.numbers, strict=True))
            if all(label and label in by_label for label in labels):
                return [float(by_label[label]) for label in labels]
        has_label = any(label and label in line for label in labels)
        if not has_label and (_WORD.search(line) or (parsed and all(parsed.labels))):
            return []
        return [math.nan] * len(labels)


def _parse(line: bytes) -> _Line | None:
    fields, at = [], 0
    while at < len(line):
        if (field := _FIELD.match(line, at)) is None:
            return None
        fields.append(field.groups(b""))
        at = field.end()
    return _Line(*zip(*fields, strict=True))


def _is_whole(first: _Line | None, second: _Line | None) -> bool:
    if first is None or second is None or first.labels != second.labels:
        return False
    digits = [len(line.numbers[0].lstrip(b"+-")) for line in (first, second)]
    return bool(first.labels[0]) or digits[0] >= digits[1]


def _lines_needed(lines: Sequence[_Line]) -> int:
    """Ask for more lines if they may be heart rates, or if a rising T wave may pass for time."""
    is_ecg_like = any(is_ecg(label.decode()) for label in lines[0].labels)
    return _PROBE_LINES if is_ecg_like and not _starts_with_time(lines) else _LONG_PROBE_LINES


def _layout(lines: Sequence[_Line]) -> Layout:
    labels = [label.decode().strip("> ") for label in lines[0].labels]
    values = np.array([[float(number) for number in line.numbers] for line in lines])
    columns = [index for index, label in enumerate(labels) if not _TIME_LABEL.fullmatch(label)]
    if _starts_with_time(lines):
        del columns[0]
    picked = pick_ecg([labels[index] for index in columns], [None] * len(columns))
    columns = [columns[index] for index in picked] or columns or [0]
    has_fractions = any(
        not number.lstrip(b"+-").isdigit() for line in lines for number in line.numbers
    )
    peak = float(np.abs(values[:, columns]).max())
    return Layout(
        channels=tuple(range(1, len(labels) + 1)),
        usual=tuple(index + 1 for index in columns[:MAX_LEADS]),
        labels=tuple(labels),
        bits=32,
        counts_per_unit=_fraction_scale(peak) if has_fractions else 1,
    )


def _starts_with_time(lines: Sequence[_Line]) -> bool:
    """Whether the first of several bare columns only rises, as milliseconds do."""
    if len(lines[0].labels) == 1 or lines[0].labels[0]:
        return False
    steps = np.diff([float(line.numbers[0]) for line in lines])
    return bool(steps.min() >= 0 and (steps > 0).mean() > 0.4)


def _fraction_scale(peak: float) -> int:
    """Keep as many decimals as leave room in 32 bits for 10,000 times the first values."""
    decimals = math.floor(math.log10(2e5 / peak)) if peak else 4
    return int(10 ** min(max(decimals, 2), 9))


def encode(counts: Ints, lead_off: Bools) -> bytes:
    form = b",".join([b"%d"] * counts.shape[1]) + b"\r\n"
    return b"".join(
        _LEAD_OFF + b"\r\n" if off else form % tuple(row)
        for row, off in zip(counts.tolist(), lead_off.tolist(), strict=True)
    )
