"""Arrays of samples as a Recording."""

import errno
import importlib
import warnings as python_warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats
from afstream.engine.intake.channels import is_named_ecg
from afstream.errors import NO_MEMORY, AfstreamError
from afstream.recordings.base import Recording, RecordingInfo, Request
from afstream.recordings.labels import is_time_name
from afstream.recordings.leads import (
    UNCALIBRATED,
    Channel,
    choice_error,
    choose_leads,
    labels_of,
    listed,
    millivolts_per,
    unique_names,
)
from afstream.recordings.limits import MAX_LOADED_BYTES, check_channels
from afstream.recordings.times.marks import Marks, fingerprints
from afstream.recordings.times.placing import Placed, Placing, place_evenly

FEWEST_SAMPLES = 100
_MOST_COLUMNS = 64
"""A wider matrix is one of single beats or segments."""
_BLOCK_VALUES = 500_000
PIECE_BYTES, _PACKED_BYTES = 2**20, 2**16
"""How much is unpacked, and how much compressed data is read, at a time."""


@dataclass(frozen=True)
class Matrix:
    """Channels of one length."""

    channels: list[Channel]
    length: int
    rows: Callable[[int, int], NDArray[Any]]
    """Returns samples × channels, in the channels' units, for a range that exists."""


@dataclass(kw_only=True)
class Contents:
    format: str
    matrices: list[Matrix]
    is_described: bool = False
    """Whether the format gives each channel's name and rate, so that none can be a clock."""
    likely_hz: float | None = None
    """A rate that rests on a guess, and yields to any other."""
    start: datetime | None = None
    warnings: list[str] = field(default_factory=list)


class ArrayRecording(Recording):
    def __init__(self, path: Path, contents: Contents, request: Request) -> None:
        self._path, self._format = path, contents.format
        warnings = contents.warnings
        self._places = [
            (matrix, column)
            for matrix in contents.matrices
            for column in range(len(matrix.channels))
        ]
        if not self._places:
            raise AfstreamError(
                "it holds no array that can be an ECG. Save the samples as a vector, or as a "
                f"matrix with a column for each of at most {_MOST_COLUMNS} channels."
            )
        check_channels(len(self._places))
        channels = [matrix.channels[column] for matrix, column in self._places]
        unsure = () if contents.is_described else range(len(channels))
        clocks = [at for at in unsure if self._is_clock(at, channels[at].name)]
        for at in clocks:
            channels[at] = replace(channels[at], is_signal=False)
        self._leads = leads = self._choose(channels, request, warnings)
        length = self._places[leads[0]][0].length
        clock = next((at for at in clocks if self._places[at][0].length == length), None)
        stated_hz = channels[leads[0]].fs_hz or None
        if contents.likely_hz and not (stated_hz or request.fs_hz) and clock is None:
            stated_hz = contents.likely_hz
            warnings.append(
                f"The time between samples has no unit, and is taken as ms: {stated_hz:g} Hz. "
                "--fs overrules that."
            )
        self._placed = self._place(length, clock, stated_hz, request, warnings)
        sizes_mv = [millivolts_per(channels[at].unit) for at in leads]
        self._gains = np.array([size or 1.0 for size in sizes_mv])
        if not all(sizes_mv):
            warnings.append(UNCALIBRATED)
        self.info = RecordingInfo(
            path=path,
            name=path.stem,
            format=contents.format,
            fs_hz=self._placed.fs_hz,
            leads=unique_names([channels[at].name for at in leads]),
            channels=labels_of(channels),
            length=self._placed.length,
            calibrated=all(sizes_mv),
            start=contents.start,
            warnings=tuple(warnings),
        )

    def read(self, start: int, stop: int) -> Floats:
        def read_rows(first: int, last: int) -> Floats:
            samples = self._columns(self._leads, first, last)
            samples *= self._gains
            return samples

        return self._placed.read(*self.info.clip(start, stop), len(self._leads), read_rows)

    def _is_clock(self, at: int, name: str) -> bool:
        values = self._columns([at], 0, min(self._places[at][0].length, 5000))[:, 0]
        steps = np.diff(values)
        if len(steps) == 0 or not values[-1] - values[0] > np.nansum(np.abs(steps)) / 5:
            return False
        return bool(np.mean(steps > 0) > (0.5 if is_time_name(name) else 0.95))

    def _choose(self, channels: list[Channel], request: Request, warnings: list[str]) -> list[int]:
        leads = choose_leads(channels, request.channels, warnings)
        length = max(self._places[at][0].length for at in leads)
        if shorter := [at for at in leads if self._places[at][0].length < length]:
            names = listed([channels[at] for at in shorter])
            warnings.append(f"Left out for having another length: {names}.")
        sources = {id(self._places[at][0]) for at in leads}
        if len(sources) > 1 and not (request.channels or is_named_ecg(channels[leads[0]].name)):
            names = listed([channels[at] for at in leads])
            raise choice_error(f"any of {names} may be its ECG", labels_of(channels))
        return [at for at in leads if at not in shorter]

    def _place(
        self,
        length: int,
        clock: int | None,
        stated_hz: float | None,
        request: Request,
        warnings: list[str],
    ) -> Placed:
        def marks(clock: int, start: int) -> Marks:
            values = self._columns([clock, *self._leads], start, min(start + step, length))
            times, contents = values[:, 0], fingerprints(values[:, 1:].T)
            if is_count:
                return Marks(contents, counts=times)
            return Marks(contents, times=times)

        if clock is None:
            return place_evenly(length, stated_hz, request.fs_hz, warnings)
        step = _BLOCK_VALUES // (1 + len(self._leads))
        first = self._columns([clock], 0, min(length, FEWEST_SAMPLES))[:, 0]
        is_count = np.median(np.diff(first)) == 1 and first[0] < 1e11
        placing = Placing(marks(clock, 0), stated_hz=stated_hz, asked_hz=request.fs_hz)
        for start in range(0, length, step):
            placing.push(marks(clock, start))
            request.progress("Reading", min(1, (start + step) / length))
        return placing.finish(warnings)

    def _columns(self, wanted: Sequence[int], start: int, stop: int) -> Floats:
        out = np.empty((stop - start, len(wanted)))
        places = [self._places[at] for at in wanted]
        for matrix in {id(matrix): matrix for matrix, _ in places}.values():
            targets = [index for index, (own, _) in enumerate(places) if own is matrix]
            step = max(1, _BLOCK_VALUES // len(matrix.channels))
            for at in range(start, stop, step):
                with parsing(self._format, f"{self._path}: "):
                    rows = matrix.rows(at, min(at + step, stop))
                    out[at - start :][:step, targets] = rows[:, [places[t][1] for t in targets]]
        out[~(np.abs(out) < 1e30)] = np.nan
        return out


@contextmanager
def parsing(kind: str, prefix: str = "") -> Iterator[None]:
    """Libraries fail in many ways on a damaged file, and may quote its patient's name."""
    try:
        with python_warnings.catch_warnings(action="ignore"):
            yield
    except (AfstreamError, PermissionError):
        raise
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            raise AfstreamError(prefix + NO_MEMORY) from None
        raise AfstreamError(
            f"{prefix}it is a damaged or unusual {kind} file. Copy or export the recording again."
        ) from None


def library(name: str, kind: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise AfstreamError(
            f'it is a {kind} file, which needs {name}, of afstream\'s extra "formats". '
            f"Run: pip install {name}"
        ) from None


def check_loadable(size_bytes: float, kind: str) -> None:
    if size_bytes > MAX_LOADED_BYTES:
        raise AfstreamError(
            f"it holds more than {MAX_LOADED_BYTES // 10**6:,} MB when unpacked, the limit for a "
            f"{kind} file, which is read whole. Export it as EDF, or split it."
        )


def inflated(file: BinaryIO, size: int, wbits: int = zlib.MAX_WBITS) -> Iterator[bytes]:
    """Yield what the next bytes of a file unpack to, in pieces."""
    inflater = zlib.decompressobj(wbits)
    while not inflater.eof:
        if not (data := inflater.unconsumed_tail):
            data = file.read(min(size, _PACKED_BYTES))
            size -= len(data)
        if piece := inflater.decompress(data, PIECE_BYTES):
            yield piece
        elif not data:
            return


def check_unpacked(pieces: Iterable[bytes], kind: str) -> None:
    for size_bytes in accumulate(map(len, pieces)):
        check_loadable(size_bytes, kind)


def as_matrix(
    name: str, shape: tuple[int, ...], part: Callable[[tuple[Any, ...]], NDArray[Any]]
) -> Matrix | None:
    """Take an array's longest axis for time. Returns None if the array can hold no recording."""
    sizes = sorted((1, 1, *shape))
    width, length = sizes[-2:]
    if any(size != 1 for size in sizes[:-2]) or length < FEWEST_SAMPLES:
        return None
    if not 0 < width <= _MOST_COLUMNS:
        return None
    axis = shape.index(length)

    def rows(start: int, stop: int) -> NDArray[Any]:
        values = part((*[slice(None)] * axis, slice(start, stop)))
        return np.moveaxis(values, axis, 0).reshape(stop - start, width)

    names = [name] if width == 1 else [name and f"{name} {n}" for n in range(1, width + 1)]
    return Matrix([Channel(each) for each in names], length, rows)
