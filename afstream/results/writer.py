"""Stream the engine's events into a result folder."""

import os
import secrets
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from contextlib import suppress
from operator import attrgetter
from pathlib import Path
from typing import Any, BinaryIO, Self

from afstream._version import __version__
from afstream.engine.events import Beat, Event, Summary
from afstream.engine.settings import WINDOW_S, Settings
from afstream.errors import AfstreamError
from afstream.recordings.base import RecordingInfo
from afstream.results.handouts import OUTDATED_FOLDER, find_handouts
from afstream.results.identity import Identity
from afstream.results.journal import AUTOMATIC_FOLDER, REVIEW_FILE
from afstream.results.lock import FolderLock
from afstream.results.manifest import (
    AS_STATED,
    PRODUCT,
    SUMMARY_FILE,
    Manifest,
    Range,
    Reading,
    describe_source,
    format_manifest,
    opening_silence_s,
    write_manifest,
)
from afstream.results.tables import BEATS, TABLES, WINDOWS, TableFormat
from afstream.results.waves import WAVES_FILE, WAVES_HEADER, encode_waves
from afstream.writing import explain_write_errors, unused, write_durably

# In the order of their arrival: the first marks a folder as ours, the last as complete.
RESULT_FILES = (WAVES_FILE, *(table.file_name for table in TABLES), SUMMARY_FILE)

_STAGING_PREFIX = ".afstream-partial-"
_EARLIER_PREFIX = "earlier-"
_SIGNATURES = {WAVES_FILE: WAVES_HEADER, SUMMARY_FILE: f'"product": "{PRODUCT}"'.encode()}


class ResultWriter:
    """Writes events as they come. Only `finish` makes the folder complete.

        with ResultWriter(folder) as writer:
            writer.write(monitor.push(samples))
            writer.write(monitor.flush())
            writer.finish(monitor.summary(), settings, recording.info)

    The writer locks the folder. The files grow in a hidden subfolder and replace earlier results at
    the very end, when the reports and annotation files of those move to a subfolder. With
    `in_place`, for a live recording, they grow in the folder itself, where they can be read at
    once and outlast a crash; the folder must then hold no results yet, and the caller its lock.
    Every failure to write is an AfstreamError.
    """

    def __init__(self, folder: str | os.PathLike[str], *, in_place: bool = False) -> None:
        self.folder = Path(folder)
        self._staging = None if in_place else self.folder / (_STAGING_PREFIX + secrets.token_hex(4))
        self._files: dict[str, BinaryIO] = {}
        self._rows = {table.file_name: 0 for table in TABLES}
        self._lock = None if in_place else FolderLock(self.folder)
        self._unsettled: list[Beat] = []
        self._silent_windows = 0
        try:
            with explain_write_errors(self.folder):
                self._begin()
        except BaseException:
            self.close()
            raise

    def write(self, events: Iterable[Event]) -> None:
        batches: dict[type, list[Any]] = {table.event: [] for table in TABLES}
        for event in events:
            batches[type(event)].append(event)
        windows = batches[WINDOWS.event]
        self._silent_windows += sum(window.finding == "no_beats" for window in windows)
        # A beat is written with its window, which knows its final type.
        self._unsettled += batches[Beat]
        batches[Beat] = [beat for window in windows for beat in window.beats]
        if windows:
            end_s = windows[-1].start_s + WINDOW_S
            del self._unsettled[: bisect_left(self._unsettled, end_s, key=attrgetter("time_s"))]
        with explain_write_errors(self.folder):
            for table in TABLES:
                self._append_rows(table, batches[table.event])
            if windows:
                self._append(WAVES_FILE, encode_waves(windows))

    def finish(
        self,
        summary: Summary,
        settings: Settings,
        info: RecordingInfo,
        *,
        simulated: bool = False,
        identity: Identity | None = None,
        reading: Reading = AS_STATED,
        part: Range | None = None,
        keep_earlier_in: Path | None = None,
    ) -> Manifest:
        """Complete the folder with summary.json, which also takes the warnings of `info`.

        With `keep_earlier_in`, the earlier results move to that new folder, with reports and edits.
        """
        source = describe_source(
            info,
            self.folder,
            simulated=simulated,
            fingerprint=identity.of_files if identity else None,
            signal_fingerprint=identity.of_signal if identity else None,
            reading=reading,
        )
        manifest = Manifest(
            version=__version__,
            summary=summary,
            settings=settings,
            recording=source,
            warnings=info.warnings,
            rows=self._rows,
            range=part,
            opening_silence_s=opening_silence_s(summary, self._silent_windows),
        )
        with explain_write_errors(self.folder):
            self._append_rows(BEATS, self._unsettled)  # those after the last whole window
            for file in self._files.values():
                os.fsync(file.fileno())
                file.close()
            if self._staging:
                write_durably(self._staging / SUMMARY_FILE, format_manifest(manifest))
                _swap_in(self._staging, self.folder, keep_earlier_in)
            else:
                write_manifest(self.folder, manifest)
        self.close()
        return manifest

    def close(self) -> None:
        """Release the files. Unfinished results are dropped, unless they are in place."""
        for file in self._files.values():
            with suppress(OSError):
                file.close()
        if self._staging:
            _remove_staging(self._staging)
        if self._lock:
            self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _begin(self) -> None:
        self._refuse_to_overwrite()
        self.folder.mkdir(parents=True, exist_ok=True)
        if self._staging:
            for left_by_a_crash in self.folder.glob(f"{_STAGING_PREFIX}*"):
                _remove_staging(left_by_a_crash)
            self._staging.mkdir()
        headers = {WAVES_FILE: WAVES_HEADER} | {t.file_name: t.header.encode() for t in TABLES}
        for name, header in headers.items():
            self._files[name] = ((self._staging or self.folder) / name).open("xb")
            self._append(name, header)

    def _refuse_to_overwrite(self) -> None:
        taken = [name for name in RESULT_FILES if os.path.lexists(self.folder / name)]
        if taken and not holds_results(self.folder):
            raise AfstreamError(
                f"{self.folder / taken[0]}: this file is not from afstream, and the results would "
                "replace it. Move it, or choose another folder."
            )
        if taken and not self._staging:
            raise AfstreamError(f"{self.folder}: it already holds results. Choose another folder.")

    def _append_rows(self, table: TableFormat, batch: Sequence[Event]) -> None:
        if batch:
            self._append(table.file_name, table.format(batch).encode(errors="replace"))
            self._rows[table.file_name] += len(batch)

    def _append(self, name: str, content: bytes) -> None:
        self._files[name].write(content)
        self._files[name].flush()


def holds_results(folder: Path) -> bool:
    """Return whether afstream wrote results here, be they complete, unfinished or damaged."""
    for name, signature in _SIGNATURES.items():
        with suppress(OSError):
            if (folder / name).is_file():
                with (folder / name).open("rb") as file:
                    if signature in file.read(100):
                        return True
    return False


def _swap_in(staging: Path, folder: Path, keep_earlier_in: Path | None) -> None:
    """Move the earlier files out and the new ones in, or undo it all.

    The folder itself stays, since it may hold the user's files. A move can well fail: Windows
    refuses it while a spreadsheet has the file open.
    """
    earlier = [name for name in reversed(RESULT_FILES) if (folder / name).is_file()]
    # A report may have been signed or written on, so none is ever deleted.
    kept = find_handouts(folder, has_results=bool(earlier))
    is_reviewed = (folder / REVIEW_FILE).exists() and holds_results(folder / AUTOMATIC_FOLDER)
    if keep_earlier_in:
        earlier += [REVIEW_FILE] * (folder / REVIEW_FILE).exists() + [
            AUTOMATIC_FOLDER
        ] * is_reviewed
        kept, earlier = kept + [folder / name for name in earlier], []
    shelf = keep_earlier_in or unused(folder / OUTDATED_FOLDER)
    moves = [(path, shelf / path.name) for path in kept]
    moves += [(folder / name, staging / (_EARLIER_PREFIX + name)) for name in earlier]
    moves += [(staging / name, folder / name) for name in RESULT_FILES]
    if kept:
        shelf.mkdir()
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        if kept:
            shelf.rmdir()
        raise
    if is_reviewed:  # The edits stay, to be applied to the new results.
        remove_results(folder / AUTOMATIC_FOLDER)


def remove_results(folder: Path) -> None:
    """Remove our files by name, and the folder if that empties it."""
    with suppress(OSError):
        for name in reversed(RESULT_FILES):
            (folder / name).unlink(missing_ok=True)
        folder.rmdir()


def _remove_staging(staging: Path) -> None:
    """Remove our files by name, so that nothing else can ever go with them."""
    if staging.is_symlink():
        return
    with suppress(OSError):
        for name in RESULT_FILES:
            (staging / name).unlink(missing_ok=True)
            if (staging.parent / SUMMARY_FILE).exists():  # Otherwise these are the only results.
                (staging / (_EARLIER_PREFIX + name)).unlink(missing_ok=True)
        staging.rmdir()
