"""Analyse a recording: the one path from a file, through the engine, to a result folder."""

import dataclasses
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path

from afstream.engine.events import Event, Summary
from afstream.engine.settings import THRESHOLD, Canceller, Settings
from afstream.errors import AfstreamError
from afstream.recordings import physionet
from afstream.recordings.base import Progress, Recording
from afstream.recordings.finding import record_name, recording_files
from afstream.recordings.opening import open_recording
from afstream.results.demo import is_simulated
from afstream.results.folder import open_results
from afstream.results.manifest import Manifest
from afstream.results.tables import Table
from afstream.results.writer import ResultWriter

Record = str | os.PathLike[str]

ANALYSING = "Analysing"
"""The stage of progress that follows those of opening the file."""

_LONGEST_CHUNK_S = 600.0
_MOST_VALUES_IN_A_CHUNK = 1_000_000
_FINGERPRINTED_BYTES = 65_536


class CancelledError(Exception):
    """The caller stopped the analysis. The result folder is as it was before."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """What `analyze` found.

    Each table is a NumPy structured array with the columns of the CSV file of its name, so
    `result.minutes["sampen"]` is the trend, and `pandas.DataFrame(result.minutes)` works. A
    missing number is NaN, and missing text is "".
    """

    summary: Summary
    minutes: Table = field(repr=False)
    episodes: Table = field(repr=False)
    windows: Table = field(repr=False)
    beats: Table = field(repr=False)
    events: Table = field(repr=False)
    warnings: tuple[str, ...]
    """What was wrong with the file, such as being cut short."""
    folder: Path | None
    """The result folder, if `out` was given."""


def analyze(
    path: Record,
    *,
    out: str | os.PathLike[str] | None = None,
    fs_hz: float | None = None,
    lead: int | str | None = None,
    assume_af: bool = False,
    threshold: float = THRESHOLD,
    canceller: Canceller | None = None,
) -> Result:
    """Analyse an ECG file as `afstream analyze` does.

    With `out`, the results are also kept in `out/<file name without extension>/`. `fs_hz` is the
    rate of a file that states none. The other options are those of `Monitor`. Input that cannot
    be used raises AfstreamError.
    """
    settings = Settings(
        lead=lead, assume_af=bool(assume_af), threshold=threshold, canceller=canceller
    )
    place = tempfile.TemporaryDirectory(prefix="afstream-") if out is None else nullcontext(out)
    with place as parent:
        folder = Path(parent, folder_name(path))
        analyze_file(path, folder, settings, fs_hz=fs_hz)
        results = open_results(folder)
    return Result(
        summary=results.manifest.summary,
        minutes=results.minutes,
        episodes=results.episodes,
        windows=results.windows,
        beats=results.beats,
        events=results.events,
        warnings=results.manifest.warnings,
        folder=None if out is None else folder,
    )


def analyze_file(
    path: Record,
    folder: Path,
    settings: Settings,
    *,
    fs_hz: float | None = None,
    progress: Progress = lambda stage, share: None,
) -> Manifest:
    """Open a file and analyse it into `folder`."""
    with open_recording(path, fs_hz=fs_hz, progress=progress) as recording:
        return analyze_recording(
            recording,
            folder,
            settings,
            on_chunk=lambda _, share: progress(ANALYSING, share),
            fingerprint=fingerprint_of(path, fs_hz),
        )


def analyze_recording(
    recording: Recording,
    folder: Path,
    settings: Settings,
    *,
    on_chunk: Callable[[list[Event], float], None] = lambda events, share: None,
    cancelled: Callable[[], bool] = lambda: False,
    fingerprint: str | None = None,
) -> Manifest:
    """Stream a recording through the engine into `folder`, in flat memory.

    After each chunk of at most ten minutes, `on_chunk` gets its events and the share that is done.
    Once `cancelled()` is true, CancelledError is raised.
    """
    from afstream.engine.monitor import Monitor

    info = recording.info
    try:
        monitor = Monitor(info.fs_hz, info.leads, **dataclasses.asdict(settings))
    except AfstreamError as error:
        raise AfstreamError(f"{info.path}: {error}") from None

    def batches() -> Iterator[tuple[list[Event], float]]:
        done = 0
        chunk_s = min(_LONGEST_CHUNK_S, _MOST_VALUES_IN_A_CHUNK / (info.fs_hz * len(info.leads)))
        try:
            for samples in recording.chunks(chunk_s):
                done += len(samples)
                yield monitor.push(samples), done / info.length
        except OSError as error:
            raise AfstreamError(
                f"{info.path}: reading it failed midway ({error.strerror}). "
                "Check its disk or connection, and try again."
            ) from None
        yield monitor.flush(), 1.0

    with ResultWriter(folder) as writer:
        for events, share in batches():
            if cancelled():
                raise CancelledError
            writer.write(events)
            on_chunk(events, share)
        simulated = is_simulated(info.path)
        return writer.finish(
            monitor.summary(), settings, info, simulated=simulated, fingerprint=fingerprint
        )


def folder_name(path: Record) -> str:
    """Return the name of a recording's result folder, which is never hidden and never ".."."""
    name = record_name(path).lstrip(".")
    # Windows drops these from the end of a folder's name, and then cannot find files in it.
    return (name.rstrip(". ") if sys.platform == "win32" else name) or "recording"


def identity_of(record: str) -> Path:
    """Return one path for a recording, however it is spelled and whether or not it is fetched."""
    file = Path(next(iter(recording_files(record)), record))
    with suppress(AfstreamError, ValueError):  # Opening it will say what is wrong with the name.
        if physionet.is_remote(record):
            file = physionet.cached_header(record)
        file = Path(os.path.realpath(file.parent), file.name)
    return file


def fingerprint_of(path: Record, fs_hz: float | None) -> str | None:
    """Return a digest of the input that is quick even for days of signal, or None if it is gone.

    Both ends of each file count too: files from one archive often share their size and date.
    """
    digest = hashlib.sha256(repr(fs_hz and float(fs_hz)).encode())
    files = recording_files(path)
    try:
        for part in files:
            status = part.stat()
            digest.update(f" {status.st_size} {status.st_mtime_ns} ".encode())
            with part.open("rb") as file:
                digest.update(file.read(_FINGERPRINTED_BYTES))
                file.seek(max(status.st_size - _FINGERPRINTED_BYTES, 0))
                digest.update(file.read(_FINGERPRINTED_BYTES))
    except OSError:
        return None
    return digest.hexdigest() if files else None
