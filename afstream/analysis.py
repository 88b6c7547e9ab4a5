"""Analyse a recording: the one path from a file, through the engine, to a result folder."""

import logging
import os
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from itertools import chain
from pathlib import Path
from typing import cast

from numpy.typing import ArrayLike

from afstream.arrays import Floats
from afstream.engine.batch import Batch
from afstream.engine.dsp.timebase import batch_s
from afstream.engine.settings import THRESHOLD, Canceller, Settings
from afstream.engine.trend.time_range import RangeCutter
from afstream.errors import AfstreamError
from afstream.recordings import physionet
from afstream.recordings.base import Progress, Recording
from afstream.recordings.paths import record_name, recording_files
from afstream.result import Result, result_of
from afstream.results.demo import is_simulated
from afstream.results.identity import Identity
from afstream.results.manifest import AS_STATED, Manifest, Reading, describe_source
from afstream.results.ownership import EARLIER_SUFFIX, Owner, owner_of
from afstream.results.samples import Samples
from afstream.results.writer import ResultWriter, holds_results
from afstream.review.migrate import edits_of, leave_edits
from afstream.review.session import open_reviewed
from afstream.startup import cores
from afstream.wording.times import check_time, range_asked
from afstream.writing import unused

Record = str | os.PathLike[str]

ANALYSING = "Analysing"
"""The stage of progress that follows those of opening the file."""

_LOG = logging.getLogger("afstream")


class CancelledError(Exception):
    """The caller stopped the analysis. The result folder is as it was before."""


def analyze(
    path: Record | ArrayLike,
    *,
    out: str | os.PathLike[str] | None = None,
    fs_hz: float | None = None,
    channels: Sequence[int | str] | int | str | None = None,
    millivolts: bool = False,
    start: float | str | None = None,
    end: float | str | None = None,
    lead: int | str | None = None,
    assume_af: bool = False,
    threshold: float = THRESHOLD,
    canceller: Canceller | None = None,
) -> Result:
    """Analyse an ECG file as `afstream analyze` does, or an array of samples × leads.

    With `out`, the results are also kept in `out/<file name without extension>/`; those of
    another recording move from there to a folder beside it. `fs_hz` is the rate of an array, or of
    a file that states none, and `millivolts` says that samples of no stated unit are in mV.
    `channels` are the ECG leads, by name or by number from 1; for an array, they can also name all
    its columns. `start` and `end` are seconds or times such as "14:30". The other options are those
    of `Monitor`. Input that cannot be used raises AfstreamError.
    """
    settings = Settings(
        lead=lead, assume_af=bool(assume_af), threshold=threshold, canceller=canceller
    )
    named = [channels] if isinstance(channels, int | str) else channels
    reading = Reading(
        fs_hz=fs_hz,
        channels=() if named is None else tuple(map(str, named)),
        millivolts=bool(millivolts),
        start=None if start is None else check_time(start),
        end=None if end is None else check_time(end),
    )
    samples = None if isinstance(path, str | os.PathLike) else Samples(path, reading)
    place = tempfile.TemporaryDirectory(prefix="afstream-") if out is None else nullcontext(out)
    with place as parent, samples.named_in_errors() if samples else nullcontext():
        record = samples.save(Path(parent)) if samples else cast(Record, path)
        folder = Path(parent, folder_name(record))
        analyze_file(record, folder, settings, reading=reading)
        kept = None if out is None else folder
        return result_of(open_reviewed(folder), kept, None if kept else samples)


def load(folder: str | os.PathLike[str]) -> Result:
    """Return the results in a folder as `analyze` does, with the edits of any review.

    A folder that is incomplete or damaged raises AfstreamError.
    """
    results = open_reviewed(folder)
    return result_of(results, results.path)


def analyze_file(
    path: Record,
    folder: Path,
    settings: Settings,
    *,
    reading: Reading = AS_STATED,
    progress: Progress = lambda stage, share: None,
    notify: Callable[[str], None] = _LOG.warning,
) -> Manifest:
    """Open a file and analyse it into `folder`, whatever results that holds."""
    with reading.open(path, progress) as recording:
        return analyze_recording(
            recording,
            folder,
            settings,
            two_threads=cores() > 1,
            reading=reading,
            on_chunk=lambda _, share: progress(ANALYSING, share),
            on_displacing=notify,
        )


def analyze_recording(
    recording: Recording,
    folder: Path,
    settings: Settings,
    *,
    reading: Reading = AS_STATED,
    identity: Identity | None = None,
    on_chunk: Callable[[Batch, float], None] = lambda batch, share: None,
    cancelled: Callable[[], bool] = lambda: False,
    on_displacing: Callable[[str], None] | None = None,
    two_threads: bool = False,
) -> Manifest:
    """Stream a recording through the engine into `folder`, in flat memory.

    After each batch of at most six minutes, `on_chunk` gets it and the share that is done.
    Once `cancelled()` is true, CancelledError is raised. If `reading` asks for a range, the batches
    and results are those of the range.

    Only the recording's own results are ever replaced. Those of another are refused, or with
    `on_displacing` move to a folder beside this one, as do those whose owner cannot be told.
    The recording's edits are applied to the new results.
    """
    from afstream.engine.stream import Engine

    info, identity = recording.info, identity or Identity(recording)
    try:
        engine = Engine(info.fs_hz, info.leads, settings, millivolts=info.calibrated)
        source = describe_source(info, folder, simulated=False)
        part = range_asked(reading, source, info.duration_s)
    except AfstreamError as error:
        raise AfstreamError(f"{info.path}: {error}") from None

    cutter = RangeCutter(settings, part) if part else None

    def batches() -> Iterator[tuple[Batch, float]]:
        shares: deque[float] = deque()

        def chunks() -> Iterator[Floats]:
            done = 0
            for samples in identity.chunks(batch_s(len(info.leads))):  # Each gives one batch.
                done += len(samples)
                shares.append(done / info.length)
                # What follows a range is read for the digest alone.
                yield samples[:0] if cutter and cutter.is_complete else samples

        with ThreadPoolExecutor(1, "afstream-stages") as worker:
            overlapped = engine.push_overlapped(chunks(), lambda work: worker.submit(work).result)
            for batch in (
                overlapped if two_threads else chain.from_iterable(map(engine.push, chunks()))
            ):
                yield cutter.cut(batch) if cutter else batch, shares.popleft()
        yield cutter.cut(engine.flush(), is_last=True) if cutter else engine.flush(), 1.0

    with ResultWriter(folder) as writer:
        _ = identity.of_files  # Now, so that a file which changes meanwhile is not taken as done.
        owner = owner_of(folder, identity)
        if owner is Owner.ANOTHER and not on_displacing:
            raise AfstreamError(
                f"{folder}: it holds the results of another recording. Choose another folder."
            )
        journal = edits_of(folder, identity)
        for batch, share in batches():
            if cancelled():
                raise CancelledError
            writer.write(batch)
            on_chunk(batch, share)
        shelf = None
        if owner in (Owner.ANOTHER, Owner.UNKNOWN) and holds_results(folder):
            shelf = unused(folder.with_name(f"{folder.name}{EARLIER_SUFFIX}"))
        else:
            leave_edits(folder, journal, on_displacing or _LOG.warning)
        manifest = writer.finish(
            cutter.summary(engine.summary()) if cutter else engine.summary(),
            settings,
            info,
            simulated=is_simulated(info.path),
            identity=identity,
            reading=reading,
            part=part,
            keep_earlier_in=shelf,
        )
    if shelf and on_displacing:
        leave_edits(folder, journal, on_displacing)
        whose = "of another recording" if owner is Owner.ANOTHER else "that may be another's"
        on_displacing(f"{folder} held results {whose}. They are now in {shelf}.")
    return open_reviewed(folder, recording).manifest if journal else manifest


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
