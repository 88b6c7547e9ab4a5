"""The sample formats of a signal file, as signal(5) of the WFDB Applications Guide defines them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.errors import AfstreamError
from afstream.recordings.files import read_bytes
from afstream.recordings.wfdb.header import Signal

Counts = NDArray[np.signedinteger[Any]]


def _signed(values: Counts, bits: int) -> Counts:
    """Read the low bits of each value as a two's complement number."""
    spare = 8 * values.itemsize - bits
    return (values << spare) >> spare


def _columns(data: bytes, dtype: str, width: int) -> Counts:
    return np.frombuffer(data, dtype).reshape(-1, width).T.astype(np.int32)


def _unpack_24(data: bytes) -> Counts:
    low, middle, high = _columns(data, "u1", 3)
    return _signed(low | middle << 8 | high << 16, 24)


def _unpack_212(data: bytes) -> Counts:
    first, tops, second = _columns(data, "u1", 3)
    return _signed(np.column_stack([first | tops << 8, second | tops >> 4 << 8]), 12)


def _unpack_310(data: bytes) -> Counts:
    one, two = _columns(data, "<u2", 2)
    return _signed(np.column_stack([one >> 1, two >> 1, one >> 11 | two >> 11 << 5]), 10)


def _unpack_311(data: bytes) -> Counts:
    word = np.frombuffer(data, "<i4")
    return _signed(np.column_stack([word, word >> 10, word >> 20]), 10)


@dataclass(frozen=True)
class _Packing:
    """A format stores `samples` values of `bits` bits in each group of `size` bytes."""

    bits: int
    samples: int
    size: int
    unpack: Callable[[bytes], Counts]


_PACKINGS = {
    8: _Packing(8, 1, 1, lambda data: np.frombuffer(data, "i1")),
    16: _Packing(16, 1, 2, lambda data: np.frombuffer(data, "<i2")),
    24: _Packing(24, 1, 3, _unpack_24),
    32: _Packing(32, 1, 4, lambda data: np.frombuffer(data, "<i4")),
    61: _Packing(16, 1, 2, lambda data: np.frombuffer(data, ">i2")),
    80: _Packing(8, 1, 1, lambda data: np.frombuffer(data, "i1") ^ np.int8(-128)),
    160: _Packing(16, 1, 2, lambda data: np.frombuffer(data, "<i2") ^ np.int16(-32768)),
    212: _Packing(12, 2, 3, _unpack_212),
    310: _Packing(10, 3, 4, _unpack_310),
    311: _Packing(10, 3, 4, _unpack_311),
}
_FLAC_BITS = {508: 8, 516: 16, 524: 24}


class SignalFile(ABC):
    """The frames of one signal file. A frame holds each signal's samples, one after another."""

    frames: int
    invalid: int | None
    """The count that marks a missing sample."""

    @abstractmethod
    def read(self, start: int, stop: int) -> Counts:
        """Return frames × samples of a frame. The range must exist."""


def bytes_per_sample(file_format: int) -> float:
    """For a compressed format it is a guess."""
    packing = _PACKINGS.get(file_format)
    return packing.size / packing.samples if packing else 1.0


def open_signal_file(path: Path, signals: Sequence[Signal]) -> SignalFile:
    code = signals[0].format
    if any(signal.format != code for signal in signals):
        raise AfstreamError("its header gives one signal file several formats. Correct the header.")
    if code in _FLAC_BITS:
        return _FlacFile(path, signals)
    if code not in _PACKINGS:
        known = ", ".join(map(str, [*_PACKINGS, *_FLAC_BITS]))
        raise AfstreamError(f"WFDB has no signal format {code}. Correct it to one of {known}.")
    return _DifferenceFile(path, signals) if code == 8 else _PackedFile(path, signals)


class _PackedFile(SignalFile):
    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        self._path = path
        self._offset = signals[0].offset
        self._packing = packing = _PACKINGS[signals[0].format]
        self._width = sum(signal.per_frame for signal in signals)
        self._size = max(0, path.stat().st_size - self._offset)
        groups, rest = divmod(self._size, packing.size)
        # The last group may be incomplete. Format 310 needs both its words for a second sample.
        extra = rest // 2 if signals[0].format == 310 else rest * 8 // packing.bits
        self.frames = (groups * packing.samples + extra) // self._width
        self.invalid = -(2 ** (packing.bits - 1))

    def read(self, start: int, stop: int) -> Counts:
        packing = self._packing
        group, skip = divmod(start * self._width, packing.samples)
        count = (stop - start) * self._width
        size = -(-(skip + count) // packing.samples) * packing.size
        at = group * packing.size
        data = read_bytes(self._path, self._offset + at, min(size, self._size - at))
        values = packing.unpack(data.ljust(size, b"\0")).ravel()
        return values[skip : skip + count].reshape(-1, self._width)


class _DifferenceFile(_PackedFile):
    """Format 8 stores steps, so a read starts from the level at the block before it."""

    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        super().__init__(path, signals)
        self.invalid = None
        self._block = max(1, 2**17 // self._width)
        self._edges = np.cumsum([0, *(signal.per_frame for signal in signals)])
        level = np.array([signal.first_value for signal in signals])
        self._levels = [level]
        for start in range(0, self.frames - self._block, self._block):
            sums = super().read(start, start + self._block).sum(axis=0, dtype=np.int64)
            level = level + np.add.reduceat(sums, self._edges[:-1])
            self._levels.append(level)

    def read(self, start: int, stop: int) -> Counts:
        block, skip = divmod(start, self._block)
        steps = np.hsplit(super().read(start - skip, stop), self._edges[1:-1])
        signals = [
            level + np.cumsum(own, dtype=np.int64).reshape(own.shape)
            for level, own in zip(self._levels[block], steps, strict=True)
        ]
        return np.hstack(signals)[skip:]


class _FlacFile(SignalFile):
    """Each signal is an audio channel, and the header's offset counts samples."""

    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        import soundfile

        self._path = path
        self._offset = signals[0].offset
        self._per_frame = signals[0].per_frame
        self.invalid = -(2 ** (_FLAC_BITS[signals[0].format] - 1))
        try:
            found = soundfile.info(path)
        except soundfile.SoundFileError:
            raise self._damaged() from None
        bits = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}.get(found.subtype)
        uniform = all(signal.per_frame == self._per_frame for signal in signals)
        if found.format != "FLAC" or not bits or found.channels != len(signals) or not uniform:
            raise self._damaged()
        self._shift = 32 - bits
        self.frames = self._readable_frames(max(0, found.frames - self._offset) // self._per_frame)

    def _readable_frames(self, claimed: int) -> int:
        """A cut file still claims its whole length, so look for the last frame that decodes."""
        good, bad, trial = 0, claimed + 1, claimed
        while bad - good > 1:
            try:
                self.read(trial - 1, trial)
                good = trial
            except AfstreamError:
                bad = trial
            trial = (good + bad) // 2
        return good

    def read(self, start: int, stop: int) -> Counts:
        import soundfile

        count = (stop - start) * self._per_frame
        first = self._offset + start * self._per_frame
        try:
            values, _ = soundfile.read(self._path, count, first, dtype="int32", always_2d=True)
        except soundfile.SoundFileError:
            raise self._damaged() from None
        if len(values) < count:
            raise self._damaged()
        by_signal = values.reshape(stop - start, self._per_frame, -1).transpose(0, 2, 1)
        counts: Counts = by_signal.reshape(stop - start, -1) >> self._shift
        return counts

    def _damaged(self) -> AfstreamError:
        return AfstreamError(
            f"the signal file {self._path.name} is not the FLAC stream that its header describes. "
            "Copy the record again."
        )
