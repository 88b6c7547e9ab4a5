"""Write a WFDB record that is whole at every moment, so that a crash loses nothing."""

import errno
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from io import FileIO
from pathlib import Path

import numpy as np

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.recordings.files import read_bytes

HEADER_FILE = "recording.hea"
SIGNAL_FILE = "recording.dat"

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
    One thread may write while others `read` and `sync`.
    """

    def __init__(
        self,
        folder: Path,
        leads: Sequence[str],
        scale: Scale,
        fs_hz: float,
        start: datetime,
        comment: str,
    ) -> None:
        self.path = folder / HEADER_FILE
        self.leads = tuple(leads)
        self.scale = scale
        self.fs_hz = fs_hz
        """May be corrected while recording."""
        self.start = start
        self.length = 0
        self._comment = comment
        self._width = max(2, -(-scale.bits // 8))
        self._invalid = -(2 ** (8 * self._width - 1))
        self._first = np.zeros(len(leads), np.int64)
        self._sums = np.zeros(len(leads), np.int64)
        self._header_size = 0
        self._closing = threading.Lock()
        with self._explained():
            folder.mkdir(parents=True, exist_ok=True)
            self._header = FileIO(self.path, "x")
            try:
                self._signal = FileIO(folder / SIGNAL_FILE, "x")
            except OSError:
                self._header.close()
                self.path.unlink()
                raise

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
            self.append(np.full((min(_GAP_BLOCK, count - done), len(self.leads)), np.nan))

    def read(self, start: int, stop: int) -> Floats:
        """Return samples that are on disk, exactly as a reader of the record gets them."""
        size = self.frame_bytes
        data = read_bytes(self.path.with_name(SIGNAL_FILE), start * size, (stop - start) * size)
        words = np.zeros((len(data) // self._width, 4), np.uint8)
        words[:, 4 - self._width :] = np.frombuffer(data, np.uint8).reshape(-1, self._width)
        counts = words.view("<i4").reshape(-1, len(self.leads)) >> 8 * (4 - self._width)
        return self.scale.apply(np.where(counts == self._invalid, np.nan, counts))

    def sync(self) -> None:
        """Have the drive store what was written, against a power cut. This can be slow."""
        with self._closing, self._explained():
            if not self._signal.closed:
                _sync(self._signal)
                _sync(self._header)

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
        text = "\n".join([*lines, f"# {self._comment}"])
        self._header_size = max(self._header_size, len(text))
        self._header.seek(0)
        _write_all(self._header, f"{text.ljust(self._header_size)}\n".encode("ascii"))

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
                "Make room or choose another drive, and start again in a new folder."
            ) from None


def _sync(file: FileIO) -> None:
    if sys.platform == "darwin":  # There, fsync leaves the data in the drive's own cache.
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some shared drives cannot.
            raise


def _write_all(file: FileIO, data: bytes) -> None:
    while data:
        data = data[file.write(data) :]
