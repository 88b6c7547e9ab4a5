"""ProtoCentral ADS1292R and MAX30003 breakouts, and HealthyPi v4 and 5.

A frame is 0A FA, the payload's length as a little-endian word, a type, the payload, and 00 0B.
The type and length tell the board. There is no counter.
"""

import math
import re
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from afstream.arrays import Ints
from afstream.devices.protocol import Frames, Layout, Protocol

FS_HZ = 125.0

_SYNC = b"\x0a\xfa"
_END = b"\x00\x0b"
_LEAD_OFF_ZEROS = 100
"""Boards send 0 while a lead is off. A signal passes through 0, but does not stay this long."""
_DOUBTFUL_SAMPLES = 16
_MAX30003_RAIL = -(2**17)


def _short(payload: bytes) -> Sequence[float]:
    return struct.unpack_from("<h", payload)


class _Max30003:
    """One version of the vendor's library leaves a hole between the top 16 bits and the last two.

    A few values fit both layouts, so samples wait until one of them has decided for the stream.
    """

    def __init__(self) -> None:
        self._has_hole: bool | None = None
        self._held: list[float] = []

    def counts(self, words: Sequence[float]) -> list[float]:
        counts: list[float] = []
        for word in words:
            self._held.append(word)
            if self._has_hole is None:
                self._has_hole = self._verdict(word)
            is_stuck = len(self._held) >= _DOUBTFUL_SAMPLES
            if self._has_hole is not None or is_stuck or all(0 <= each < 4 for each in self._held):
                counts += map(_closed if self._has_hole else float, self._held)
                self._held = []
        return counts

    def _verdict(self, word: float) -> bool | None:
        if math.isnan(word):
            return None
        high, low = divmod(word, 65_536)
        if low >= 4:
            return False
        if abs(high) > 1 and word != _MAX30003_RAIL:
            return True
        varies = len({each for each in self._held if not math.isnan(each)}) > 1
        return True if varies and len(self._held) >= _DOUBTFUL_SAMPLES else None


def _closed(word: float) -> float:
    """Bits in the hole are damage."""
    high, low = divmod(word, 65_536)
    return high * 4 + low if low < 4 else math.nan


def _healthypi_4(payload: bytes) -> Sequence[float]:
    return [math.nan] if payload[19] & 0x1F else _short(payload)


@dataclass(frozen=True)
class _Board:
    unpack: Callable[[bytes], Sequence[float]]
    bits: int
    fs_hz: float
    samples: int = 1


_BOARDS = {
    (2, 8): _Board(_short, 17, FS_HZ),
    (2, 9): _Board(_short, 17, FS_HZ),
    (2, 12): _Board(struct.Struct("<i").unpack_from, 32, FS_HZ),
    (2, 20): _Board(_healthypi_4, 17, FS_HZ),
    (2, 22): _Board(struct.Struct("<i").unpack_from, 32, 128.0),
    (3, 50): _Board(struct.Struct("<8i").unpack_from, 32, 128.0, samples=8),
}
_MAX30003 = _BOARDS[2, 12]
_PULSE_OXIMETRY = (4, 19)


def _head(kind: int, length: int) -> bytes:
    return _SYNC + struct.pack("<HB", length, kind)


_FRAME = re.compile(
    b"|".join(
        re.escape(_head(kind, length)) + b".{%d}" % length + re.escape(_END)
        for kind, length in (*_BOARDS, _PULSE_OXIMETRY)
    ),
    re.DOTALL,
)
_LONGEST_FRAME = 57


class ProtoCentral(Protocol):
    name = "protocentral"
    title = "ProtoCentral ADS1292R, MAX30003 or HealthyPi"
    bauds = (57600, 115200)
    max_channel = 1

    _board: _Board | None = None

    def reset(self) -> None:
        self._rest = b""
        self._skipped: int | None = None
        """Bytes since the last good frame."""
        self._zeros = 0
        self._max30003 = _Max30003()

    def decode(self, data: bytes) -> Frames:
        data = self._rest + data
        values: list[float] = []
        at = 0
        for match in _FRAME.finditer(data):
            if _inside_unfinished_frame(data, at, match.start()):
                break
            self._skip(match.start() - at)
            self._take(match[0], values)
            at = match.end()
        kept = max(at, len(data) - _LONGEST_FRAME)
        self._skip(kept - at)
        self._rest = data[kept:]
        return Frames(np.array(values, np.float64).reshape(-1, 1))

    def _skip(self, count: int) -> None:
        if self._skipped is not None:
            self._skipped += count

    def _take(self, frame: bytes, values: list[float]) -> None:
        board = _BOARDS.get((frame[4], frame[2]))
        if board and self._board is None:
            self._board = board
            self.layout = Layout(channels=(1,), bits=board.bits, fs_hz=board.fs_hz)
        if board is None or board is not self._board:
            return
        # Bytes that add up to a few frames were frames. Any other loss is left to the clock.
        damaged = round((self._skipped or 0) / len(frame))
        if damaged > 8 or abs((self._skipped or 0) - damaged * len(frame)) > 2:
            damaged = 0
        self._skipped = 0
        words = (*[math.nan] * damaged * board.samples, *board.unpack(frame[5:-2]))
        for value in self._max30003.counts(words) if board is _MAX30003 else words:
            self._add(value, values)

    def _add(self, value: float, values: list[float]) -> None:
        """Hold zeros back until it is clear whether they are signal."""
        if value != 0:
            if self._zeros < _LEAD_OFF_ZEROS:
                values += [0.0] * self._zeros
            values.append(value)
            self._zeros = 0
            return
        self._zeros += 1
        if self._zeros >= _LEAD_OFF_ZEROS:
            values += [math.nan] * (_LEAD_OFF_ZEROS if self._zeros == _LEAD_OFF_ZEROS else 1)


def _inside_unfinished_frame(data: bytes, start: int, stop: int) -> bool:
    """Whether a frame that begins in [start, stop) may yet be completed by later bytes."""
    return start < stop and any(
        data.find(_head(kind, length), max(start, len(data) - length - 6), stop + 4) >= 0
        for kind, length in (*_BOARDS, _PULSE_OXIMETRY)
    )


def encode(counts: Ints) -> bytes:
    """Return frames as the ADS1292R breakout sends them."""
    empty = np.frombuffer(_head(2, 9) + bytes(9) + _END, np.uint8)
    frames = np.tile(empty, (len(counts), 1))
    frames[:, 5:7] = counts.astype("<i2", order="C").view(np.uint8)
    return frames.tobytes()
