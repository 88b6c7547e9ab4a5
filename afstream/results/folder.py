"""Open a result folder, and find the recording that it was made from."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path, PureWindowsPath

import numpy as np

from afstream.engine.events import Summary
from afstream.engine.settings import MAX_FS_HZ, MIN_FS_HZ, WINDOW_S
from afstream.engine.tables import (
    EPISODES,
    SCHEMAS,
    WINDOWS,
    Schema,
    Table,
    Tables,
    in_order_of_time,
)
from afstream.engine.trend.rhythm_events import RhythmEvent, rhythm_events
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress, Recording
from afstream.recordings.formats import SUFFIXES
from afstream.recordings.recorder import HEADER_FILE
from afstream.results.csv_files import read_csv
from afstream.results.decisions import tally, with_confirmed_pauses
from afstream.results.identity import Identity
from afstream.results.journal import (
    AUTOMATIC_FOLDER,
    REVIEW_FILE,
    Journal,
    Note,
    Strip,
    read_journal,
)
from afstream.results.lock import LOCK_FILE, FolderLock, is_locked
from afstream.results.manifest import SUMMARY_FILE, Manifest, NewerVersionError, parse_manifest
from afstream.results.upgrade import upgrade
from afstream.results.waves import (
    WAVES_FILE,
    WAVES_HEADER,
    WaveRecords,
    Waves,
    read_records,
    read_waves,
    waves_file_size,
)
from afstream.results.writer import RESULT_FILES, holds_results

_MOST_TRIED = 20
_LARGEST_SUMMARY_BYTES = 10_000_000


class UnsettledError(AfstreamError):
    """The tables do not follow the edits yet. `review.session.open_reviewed` sees to that."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ResultFolder:
    """Complete results. Each table is in order of time; no file is kept open."""

    path: Path
    manifest: Manifest
    beats: Table
    windows: Table
    minutes: Table
    episodes: Table
    events: Table
    journal: Journal = field(default_factory=Journal)
    held_waves: WaveRecords | None = None

    @property
    def tables(self) -> Tables:
        return Tables(self.beats, self.windows, self.minutes, self.episodes, self.events)

    @cached_property
    def rhythm_events(self) -> list[RhythmEvent]:
        events = rhythm_events(self.windows, self.episodes, self.events)
        return with_confirmed_pauses(events, self.journal)

    def with_review(self, automatic: Summary) -> "ResultFolder":
        """Return these results with a manifest that tells the state of their review."""
        review = tally(self.journal, self.rhythm_events, self.manifest.summary, automatic)
        return replace(self, manifest=replace(self.manifest, review=review))

    @property
    def notes(self) -> list[Note]:
        """A recording's notes outlast an analysis of one range, which shows only its own."""
        start_s, end_s = self.manifest.start_s, self.manifest.end_s
        notes = self.journal.notes
        return [n for n in notes if start_s <= n.time_s <= end_s] if self.manifest.range else notes

    @property
    def strips(self) -> list[Strip]:
        start_s, end_s = self.manifest.start_s, self.manifest.end_s
        return [strip for strip in self.journal.strips if start_s <= strip.start_s < end_s]

    def detached(self) -> "ResultFolder":
        """Return results that outlast their folder."""
        with _reading(self.path, WAVES_FILE) as path:
            return replace(self, held_waves=read_records(path))

    def waves(self, start_s: float, stop_s: float) -> Waves:
        """Read a stretch of the atrial signal and main atrial wave."""
        if self.held_waves is not None:
            return read_waves(self.held_waves, start_s, stop_s, self.manifest.start_s)
        with _reading(self.path, WAVES_FILE) as path:
            return read_waves(path, start_s, stop_s, self.manifest.start_s)

    def open_recording(self, progress: Progress | None = None) -> Recording:
        """Open the ECG: where it was, or where it is after a move together with the results."""
        source = self.manifest.recording
        file_name = PureWindowsPath(source.path).name  # Splits at either kind of slash.
        folder = self.path.resolve()
        places = [folder / source.relative_path] if source.relative_path else []
        places += [Path(source.path), folder / file_name, folder.parent / file_name]
        problem = f"its recording is no longer at {source.path}."
        # Results without digests do not say whether their rate was given.
        fs_hz = source.reading.fs_hz if source.signal_fingerprint else self.manifest.summary.fs_hz
        named = {os.path.realpath(each): each for each in places}
        for place in chain(named.values(), _maybe_renamed(folder, Path(file_name).suffix.lower())):
            is_named = os.path.realpath(place) in named
            if not os.path.isfile(place):  # noqa: PTH113 - this one never raises
                continue
            with ExitStack() as stack:
                try:
                    recording = replace(source.reading, fs_hz=fs_hz).open(place, progress)
                    is_same = self._was_made_from(stack.enter_context(recording))
                    if is_same or (is_named and is_same is None):
                        stack.pop_all()
                        return recording
                    found = f"{os.path.normpath(place)} is not the recording that was analysed."
                except AfstreamError as error:
                    found = str(error)
            problem = found if is_named else problem
        raise AfstreamError(f"{self.path}: {problem} Put the recording in or beside this folder.")

    @contextmanager
    def writing_to(self, path: Path) -> Iterator[None]:
        """Guard the writing of a file that is made from these results.

        If it goes into their folder, that is locked. In any case they must still be the ones there.
        """
        with ExitStack() as stack:
            if path.parent.resolve() == self.path.resolve():
                stack.enter_context(FolderLock(self.path))
            now, then = read_manifest(self.path), self.manifest
            is_same = now.recording.fingerprint == then.recording.fingerprint
            is_same &= _journal_of(self.path, now).changes == self.journal.changes
            if not is_same or replace(now, recording=then.recording) != then:
                raise AfstreamError(
                    f"{self.path}: another run has replaced these results. Open them again."
                )
            yield

    def _was_made_from(self, recording: Recording) -> bool | None:
        """Return None if the results can neither prove nor deny it."""
        if not self.manifest.fits(recording.info):
            return False
        source = self.manifest.recording
        return Identity(recording).matches(source, lambda: self.beats["time_s"])


def _maybe_renamed(folder: Path, suffix: str) -> Iterator[Path]:
    """Yield the files in and beside a result folder that were last moved or renamed."""
    for place, suffixes in ((folder, (suffix, *SUFFIXES)), (folder.parent, (suffix,))):
        with suppress(OSError):
            files = [each for each in place.iterdir() if each.suffix.lower() in suffixes]
            files = [each for each in files if each.is_file() and each.name not in RESULT_FILES]
            yield from sorted(files, key=lambda each: -each.stat().st_ctime)[:_MOST_TRIED]


def completed_folder(folder: Path) -> Path:
    """Return where a folder's results are: after a live run was cut off, in a subfolder."""
    if not os.path.lexists(folder / SUMMARY_FILE):
        later = folder / Path(HEADER_FILE).stem
        with suppress(AfstreamError):
            if read_manifest(later).recording.lies_at(folder / HEADER_FILE, later):
                return later
    return folder


def result_folder_at(path: str | os.PathLike[str]) -> Path:
    """Return a result folder, given as itself or as its summary.json."""
    return completed_folder(Path(path).parent if Path(path).name == SUMMARY_FILE else Path(path))


def open_results(path: str | os.PathLike[str], *, with_edits: bool = True) -> ResultFolder:
    """Read and check a result folder and, `with_edits`, that its tables follow review.json."""
    folder = result_folder_at(path)
    manifest = read_manifest(folder)
    journal = _journal_of(folder, manifest) if with_edits else Journal()
    followed = manifest.review.digest if manifest.review else None
    was_undoing = not followed and journal.undone and holds_results(folder / AUTOMATIC_FOLDER)
    if with_edits and (journal.digest != followed or was_undoing):
        journal.check_it_explains(manifest, folder)
        raise UnsettledError(
            f"{folder}: its tables do not follow {REVIEW_FILE} yet. "
            f'Run `afstream review "{folder}"`.'
        )
    stored = {schema: _read_csv(folder, manifest, schema) for schema in SCHEMAS}
    tables = Tables(*(table for table, _ in stored.values()))
    _check_windows(folder, manifest, tables.windows)
    upgrade(tables, stored[WINDOWS][1])
    results = ResultFolder(path=folder, manifest=manifest, journal=journal, **tables._asdict())
    if journal.digest and manifest.review and manifest.review.open_findings is None:
        return results.with_review(manifest.review.automatic)
    return results


def _journal_of(folder: Path, manifest: Manifest) -> Journal:
    """The edits of another recording count for nothing."""
    return read_journal(folder).for_results(manifest, folder) or Journal()


def read_manifest(folder: Path) -> Manifest:
    """Read summary.json alone."""
    if not os.path.lexists(folder / SUMMARY_FILE):
        raise AfstreamError(f"{folder}: {_why_no_summary(folder)}")
    with _reading(folder, SUMMARY_FILE) as path:
        if path.stat().st_size > _LARGEST_SUMMARY_BYTES:
            raise ValueError("it is far too large")
        manifest = parse_manifest(path.read_text(encoding="utf-8-sig"))
        summary = manifest.summary
        if not (MIN_FS_HZ <= summary.fs_hz <= MAX_FS_HZ and summary.duration_s >= 0):
            raise ValueError("its rate or duration is impossible")
        return manifest


def read_table(folder: Path, manifest: Manifest, schema: Schema) -> Table:
    """Read one CSV file alone, as it is stored."""
    return _read_csv(folder, manifest, schema)[0]


def _read_csv(folder: Path, manifest: Manifest, schema: Schema) -> tuple[Table, list[str]]:
    with _reading(folder, schema.file_name) as path:
        written = manifest.rows.get(path.name)
        table, header = read_csv(path, schema, written or 0)
        if len(table) != written:
            raise ValueError(f"it has {len(table)} rows, and {SUMMARY_FILE} says {written}")
        times_s = table[next(iter(schema.columns))]
        if ((times_s < 0) | (times_s > manifest.end_s + WINDOW_S)).any():
            raise ValueError("a time lies outside the recording")
        if schema is EPISODES and (table["end_s"] < times_s).any():
            raise ValueError("an episode ends before it starts")
        return in_order_of_time(table), header


def _check_windows(folder: Path, manifest: Manifest, windows: Table) -> None:
    with _reading(folder, WINDOWS.file_name):
        uncovered_s = manifest.end_s - manifest.start_s - len(windows) * WINDOW_S
        starts_s = manifest.start_s + np.arange(len(windows)) * WINDOW_S
        if not np.array_equal(windows["start_s"], starts_s) or uncovered_s > 2 * WINDOW_S:
            raise ValueError("its windows do not cover the recording")
    with _reading(folder, WAVES_FILE) as path, path.open("rb") as file:
        if file.read(len(WAVES_HEADER)) != WAVES_HEADER:
            raise ValueError("it does not start as it should")
        if path.stat().st_size != waves_file_size(len(windows)):
            raise ValueError("its size does not fit the number of windows")


def _why_no_summary(folder: Path) -> str:
    if not os.path.lexists(folder):
        return "there is no such folder. Check the path."
    incomplete = f"these results are incomplete (there is no {SUMMARY_FILE})"
    if is_locked(folder):
        return f"{incomplete}: the run is still going. Wait for it to end."
    if os.path.lexists(folder / HEADER_FILE):
        command = f'afstream analyze "{folder / HEADER_FILE}" --out "{folder}"'
        return f"{incomplete}: the recording was cut off. Complete them with: {command}"
    if holds_results(folder) or os.path.lexists(folder / LOCK_FILE):
        return f"{incomplete}: the run was interrupted. Run the same `afstream analyze` again."
    if inner := next(filter(holds_results, sorted(folder.glob("[!.]*/"))), None):
        return f"it is not a result folder, but holds some. Give one of them, such as {inner}."
    return "it is not a result folder. Give a folder that `afstream analyze` or `live` completed."


@contextmanager
def _reading(folder: Path, name: str) -> Iterator[Path]:
    """Yield a file's path, and explain whatever goes wrong in reading it."""
    path = folder / name
    remedy = "Restore it, or analyse the recording again."
    if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises if access is denied
        raise AfstreamError(f"{path}: this file of the results is missing. {remedy}")
    try:
        yield path
    except NewerVersionError as error:
        raise NewerVersionError(f"{folder}: {error}") from None
    except ValueError as error:
        raise AfstreamError(f"{path}: it is damaged ({error}). {remedy}") from None
    except OSError as error:
        raise AfstreamError(
            f"{path}: it cannot be read ({error.strerror}). Check its permissions."
        ) from None
