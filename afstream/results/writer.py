"""Stream the engine's batches into a result folder."""

import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self

from afstream._version import __version__
from afstream.engine.batch import Batch
from afstream.engine.events import Summary
from afstream.engine.settings import Range, Settings
from afstream.engine.tables import SCHEMAS
from afstream.errors import AfstreamError
from afstream.recordings.base import RecordingInfo
from afstream.results.csv_files import format_rows, header_of
from afstream.results.exports import OUTDATED_FOLDER, find_exports
from afstream.results.identity import Identity
from afstream.results.journal import AUTOMATIC_FOLDER, REVIEW_FILE
from afstream.results.lock import FolderLock
from afstream.results.manifest import (
    AS_STATED,
    PRODUCT,
    SUMMARY_FILE,
    Manifest,
    Reading,
    describe_source,
    format_manifest,
    write_manifest,
)
from afstream.results.waves import WAVES_FILE, WAVES_HEADER, records_of
from afstream.writing import explain_write_errors, remove_orphan_drafts, sync, unused, write_durably

# In the order of their arrival: the first marks a folder as ours, the last as complete.
RESULT_FILES = (WAVES_FILE, *(table.file_name for table in SCHEMAS), SUMMARY_FILE)

_STAGING_PREFIX = ".afstream-partial-"
_EARLIER_PREFIX = "earlier-"
_BATCHES_AT_ONCE = 4
_SIGNATURES = {WAVES_FILE: WAVES_HEADER, SUMMARY_FILE: f'"product": "{PRODUCT}"'.encode()}


class ResultWriter:
    """Writes batches as they come. Only `finish` makes the folder complete.

        with ResultWriter(folder) as writer:
            for batch in [*engine.push(samples), engine.flush()]:
                writer.write(batch)
            writer.finish(engine.summary(), settings, recording.info)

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
        self._gathered: list[Batch] = []
        self._rows = {table.file_name: 0 for table in SCHEMAS}
        self._lock = None if in_place else FolderLock(self.folder)
        try:
            with explain_write_errors(self.folder):
                self._begin()
        except BaseException:
            self.close()
            raise

    def write(self, batch: Batch) -> None:
        """In place, it is written at once. Otherwise some are gathered, which formats faster."""
        self._gathered.append(batch)
        if not self._staging or len(self._gathered) == _BATCHES_AT_ONCE:
            self._write_gathered()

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
        )
        self._write_gathered()
        with explain_write_errors(self.folder):
            for file in self._files.values():
                sync(file.fileno())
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
            remove_orphan_drafts(self.folder)
            self._staging.mkdir()
        headers = {WAVES_FILE: WAVES_HEADER} | {t.file_name: header_of(t) for t in SCHEMAS}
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

    def _write_gathered(self) -> None:
        batch, self._gathered = Batch.joined(self._gathered), []
        with explain_write_errors(self.folder):
            for schema, table in zip(SCHEMAS, batch.tables(), strict=True):
                if len(table):
                    self._append(schema.file_name, format_rows(schema, table))
                    self._rows[schema.file_name] += len(table)
            if len(batch.waves):
                self._append(WAVES_FILE, records_of(batch.waves).tobytes())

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
    kept = find_exports(folder, has_results=bool(earlier))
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
