"""Write a WFDB record that is whole at every moment, so that a crash loses nothing."""

import errno
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from io import FileIO
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.recordings.files import read_bytes, read_head
from afstream.recordings.limits import MAX_HEADER_BYTES
from afstream.recordings.wfdb.header import RECORDED_BY, read_header
from afstream.writing import sync

HEADER_FILE = "recording.hea"
SIGNAL_FILE = "recording.dat"

SUBJECT = "Subject"
LAST_SAMPLE = "Last sample"
"""Names of comments in the header."""

_GAP_BLOCK = 65_536


@dataclass(frozen=True, kw_only=True)
class Scale:
    """How counts become samples: (count − baseline) ÷ gain."""

    bits: int
    """Bits that a count needs, with its sign."""
    baseline: int
    gain: float
    calibrated: bool
    """Whether that gives mV."""

    def apply(self, counts: Floats) -> Floats:
        return (counts - self.baseline) / self.gain


class Recorder:
    """Appends counts to recording.dat, and keeps recording.hea up to date.

    Nothing is buffered. The header is rewritten in place by a single write, after the samples that
    it counts: that needs no free space, and a killed process cannot leave half of it.
    One thread may write while others `read` and `sync`. Unless `is_new`, it appends to the record
    in the folder, whose leads and scale it must be given.
    """

    def __init__(
        self,
        folder: Path,
        leads: Sequence[str],
        scale: Scale,
        fs_hz: float,
        start: datetime,
        comment: str,
        *,
        is_new: bool = True,
    ) -> None:
        self.path = folder / HEADER_FILE
        self.leads = tuple(leads)
        self.scale = scale
        self.fs_hz = fs_hz
        """May be corrected while recording."""
        self.start = start
        self.length = 0
        self.ended: datetime | None = None
        """When the last sample arrived. A board's clock drifts, so the length does not tell."""
        self._comments = [f"# {line}" for line in comment.split("\n")]
        self._width = max(2, -(-scale.bits // 8))
        self._invalid = -(2 ** (8 * self._width - 1))
        self._first = np.zeros(len(leads), np.int64)
        self._sums = np.zeros(len(leads), np.int64)
        self._header_size = 0
        self._closing = threading.Lock()
        with self._explained():
            folder.mkdir(parents=True, exist_ok=True)
            self._header = FileIO(self.path, "x" if is_new else "r+")
            try:
                self._signal = FileIO(folder / SIGNAL_FILE, "x" if is_new else "r+")
            except OSError:
                self._header.close()
                if is_new:
                    self.path.unlink()
                raise
            if not is_new:
                self._find_end()

    @property
    def frame_bytes(self) -> int:
        return self._width * len(self.leads)

    def append(self, counts: Floats) -> None:
        """Add samples × leads. NaN is a missing sample."""
        if not len(counts):
            return
        clipped = np.clip(counts, self._invalid + 1, -self._invalid - 1)
        stored = np.where(np.isnan(counts), self._invalid, clipped).astype("<i4", order="C")
        data = stored.view(np.uint8).reshape(-1, 4)[:, : self._width].tobytes()
        with self._explained():
            _write_all(self._signal, data)
            if self.length == 0:
                self._first = stored[0].astype(np.int64)
            self._sums += stored.sum(axis=0)
            self.length += len(stored)
            self._write_header()

    def append_gap(self, count: int) -> None:
        for done in range(0, count, _GAP_BLOCK):
            block = min(_GAP_BLOCK, count - done)
            self.ended = self.ended and self.ended + timedelta(seconds=block / self.fs_hz)
            self.append(np.full((block, len(self.leads)), np.nan))

    def read(self, start: int, stop: int) -> Floats:
        """Return samples that are on disk, exactly as a reader of the record gets them."""
        counts = self._stored(start, stop)
        return self.scale.apply(np.where(counts == self._invalid, np.nan, counts))

    def sync(self) -> None:
        """Have the drive store what was written, against a power cut. This can be slow."""
        with self._closing, self._explained():
            if not self._signal.closed:
                sync(self._signal.fileno())
                sync(self._header.fileno())

    def close(self) -> None:
        """Finish the record. One without samples is removed."""
        if self._signal.closed:
            return
        try:
            with self._explained():
                self._signal.truncate(self.length * self.frame_bytes)  # after a failed write
                if self.length:
                    self._write_header()
            self.sync()
        finally:
            with self._closing, suppress(OSError):
                self._signal.close()
                self._header.close()
                if not self.length:
                    self.path.unlink()
                    self.path.with_name(SIGNAL_FILE).unlink()

    def _stored(self, start: int, stop: int) -> NDArray[np.int32]:
        size = self.frame_bytes
        data = read_bytes(self.path.with_name(SIGNAL_FILE), start * size, (stop - start) * size)
        words = np.zeros((len(data) // self._width, 4), np.uint8)
        words[:, 4 - self._width :] = np.frombuffer(data, np.uint8).reshape(-1, self._width)
        return np.asarray(words.view("<i4").reshape(-1, len(self.leads)) >> 8 * (4 - self._width))

    def _find_end(self) -> None:
        """After a crash, either file may be ahead of the other, and a frame may be cut."""
        header = read_header(self.path)
        self._header_size = self._header.seek(0, os.SEEK_END) - 1
        self.length = self._signal.seek(0, os.SEEK_END) // self.frame_bytes
        self._signal.seek(self.length * self.frame_bytes)
        self._first += [signal.first_value for signal in header.signals]
        summed = header.frames if header.frames <= self.length else 0
        self._sums += [signal.checksum if summed else 0 for signal in header.signals]
        for start in range(summed, self.length, _GAP_BLOCK):
            self._sums += self._stored(start, min(start + _GAP_BLOCK, self.length)).sum(axis=0)

    def _write_header(self) -> None:
        start = f"{self.start:%H:%M:%S}.{self.start.microsecond // 1000:03} {self.start:%d/%m/%Y}"
        lines = [f"{self.path.stem} {len(self.leads)} {self.fs_hz!r} {self.length} {start}"]
        bits, scale = 8 * self._width, self.scale
        unit = "mV" if scale.calibrated else "adu"
        for lead, first, total in zip(self.leads, self._first, self._sums, strict=True):
            checksum = (total + 2**15) % 2**16 - 2**15
            lines.append(
                f"{SIGNAL_FILE} {bits} {scale.gain!r}({scale.baseline})/{unit} {bits} 0 "
                f"{first} {checksum} 0 {lead}"
            )
        lines += self._comments
        if self.ended:
            lines.append(f"# {LAST_SAMPLE}: {self.ended.isoformat(timespec='milliseconds')}")
        text = "\n".join(lines).encode()
        self._header_size = max(self._header_size, len(text))
        self._header.seek(0)
        _write_all(self._header, text.ljust(self._header_size) + b"\n")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except FileExistsError as error:
            raise AfstreamError(
                f"{error.filename}: it exists, and is never overwritten. Choose another folder."
            ) from None
        except OSError as error:
            is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            cause = "the disk is full" if is_full else f"it cannot be written ({error.strerror})"
            kept = f" The first {self.length / self.fs_hz:,.0f} s are safe." if self.length else ""
            raise AfstreamError(
                f"{self.path}: {cause}, so recording has stopped.{kept} "
                "Make room and resume the recording, or start again on another drive."
            ) from None


def read_comments(header: Path) -> list[str]:
    """Return the comments of a record of ours, and none of any other file."""
    with suppress(OSError, AfstreamError):
        if header.name == HEADER_FILE:
            lines = read_head(header, MAX_HEADER_BYTES).decode(errors="replace").splitlines()
            comments = [line[2:].strip() for line in lines if line.startswith("# ")]
            return comments if comments and comments[0].startswith(RECORDED_BY) else []
    return []


def comment_named(name: str, comments: Sequence[str]) -> str | None:
    found = (line.partition(": ") for line in comments)
    return next((text for key, _, text in found if key == name), None)


def _write_all(file: FileIO, data: bytes) -> None:
    while data:
        data = data[file.write(data) :]
