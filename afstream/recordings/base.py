"""The interface that every file format implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Self

from afstream.arrays import Floats
from afstream.errors import AfstreamError

Progress = Callable[[str, float], None]
"""Told what a slow open is doing ("Downloading", "Reading") and the share that is done, 0 to 1."""


class MissingRateError(AfstreamError):
    """The file states no sampling rate. Open it again with `fs_hz`."""


class ChannelChoiceError(AfstreamError):
    """It is not clear which channels are ECG. Open the file again with `channels`."""

    def __init__(self, message: str, channels: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.channels = tuple(channels)
        """All of the file's channels, in order. Channel number 1 is the first."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the caller of `open_recording` asks of a reader."""

    fs_hz: float | None = None
    channels: tuple[str, ...] = ()
    progress: Progress = lambda *_: None


@dataclass(frozen=True, kw_only=True)
class RecordingInfo:
    """What a file says about its ECG. It never holds a patient's name or birth date."""

    path: Path
    name: str
    """The file name without its extension."""
    format: str
    fs_hz: float
    leads: tuple[str, ...]
    """Unique names of the ECG leads. Other channels are left out."""
    channels: tuple[str, ...] = ()
    """All of the file's channels, in order, as `channels` may name or number them."""
    file_fs_hz: float | None = None
    """The rate in the file, where it is too high for the engine and `fs_hz` is a fraction of it."""
    length: int
    """Samples in each lead, gaps included."""
    calibrated: bool = True
    """Whether samples are in mV. If not, they are in the file's own unit."""
    start: datetime | None = None
    has_date: bool = True
    """False where the file gives only a time of day; the date of `start` then means nothing."""
    warnings: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return self.length / self.fs_hz

    def clip(self, start: int, stop: int) -> tuple[int, int]:
        """Return the part of [start, stop) that lies in the recording."""
        start = min(max(int(start), 0), self.length)
        return start, min(max(int(stop), start), self.length)


class Recording(ABC):
    """An ECG that can be read in pieces, in any order."""

    info: RecordingInfo

    @abstractmethod
    def read(self, start: int, stop: int) -> Floats:
        """Return samples × leads for the part of [start, stop) that exists. Gaps are NaN."""

    def chunks(self, seconds: float = 600.0) -> Iterator[Floats]:
        """Yield the whole recording in order."""
        step = max(1, round(seconds * self.info.fs_hz))
        for start in range(0, self.info.length, step):
            yield self.read(start, start + step)

    def close(self) -> None:  # noqa: B027 - most readers hold nothing open
        """Release open files."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
