"""A result folder that is open for review.

An edit is first saved in review.json. The tables follow, and summary.json last, with the digest of
the edits. Whatever a crash leaves can therefore be told, and made again from `automatic/`.
"""

import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self

from afstream.engine.tables import SCHEMAS
from afstream.errors import AfstreamError
from afstream.recordings.base import Recording
from afstream.results.exports import shelve_exports
from afstream.results.folder import (
    ResultFolder,
    UnsettledError,
    open_results,
    read_manifest,
    result_folder_at,
)
from afstream.results.journal import (
    AUTOMATIC_FOLDER,
    REVIEW_FILE,
    Edit,
    Journal,
    Subject,
    read_journal,
    write_journal,
)
from afstream.results.lock import FolderLock
from afstream.results.manifest import SUMMARY_FILE, Manifest, Reviewed, format_manifest
from afstream.results.writer import RESULT_FILES, holds_results, remove_results
from afstream.review.measuring import Measurer
from afstream.review.recompute import Revision, revise
from afstream.writing import explain_write_errors, replacing, write_durably

_DRAFT_FOLDER = ".afstream-automatic"


class Review:
    """Edits a folder, which it locks only while it writes. One thread at a time may use it.

        with Review(folder) as review:
            review.apply(edits.mark(review.results, "not_af", 60, 180))
            review.undo()

    `recording` saves opening the ECG again, which only newly marked AF and shapes need, and
    `results` saves reading the folder.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        recording: Recording | None = None,
        results: ResultFolder | None = None,
    ) -> None:
        self.folder = result_folder_at(path)
        manifest = read_manifest(self.folder)
        self._read_journal(manifest)
        if results and results.manifest.review != manifest.review:
            results = None
        try:
            settled = results or open_results(self.folder)
        except UnsettledError:
            settled = None
        self.automatic = self._open_automatic(manifest, settled)
        self.results = settled or replace(self.automatic, path=self.folder)
        """As they stand, with the edits."""
        self._measurer = Measurer(replace(self.automatic, path=self.folder), recording)
        self._revised: tuple[object, Revision | None] = (None, None)
        if settled is None:
            self._commit(lambda journal: journal)
        elif manifest.review:
            was_af = self.automatic.windows["finding"] == "af"
            self._measurer.remember(settled, (settled.windows["finding"] == "af") & ~was_af)

    @property
    def journal(self) -> Journal:
        return self.results.journal

    def recording(self) -> Recording:
        return self._measurer.recording()

    def apply(self, *edits: Edit) -> None:
        """Make each a step of undo. If this raises, none was made."""

        def add(journal: Journal) -> Journal:
            for edit in edits:
                journal = journal.with_edit(edit.title, *edit.changes)
            return journal

        self._commit(add)

    def undo(self) -> Edit:
        def take_back(journal: Journal) -> Journal:
            if not journal.edits:
                raise AfstreamError(f"{self.folder}: there is no edit to undo.")
            *kept, last = journal.edits
            return replace(journal, edits=tuple(kept), undone=(*journal.undone, last))

        self._commit(take_back)
        return self.journal.undone[-1]

    def redo(self) -> Edit:
        def make_again(journal: Journal) -> Journal:
            if not journal.undone:
                raise AfstreamError(f"{self.folder}: there is no edit to redo.")
            *waiting, last = journal.undone
            return replace(journal, edits=(*journal.edits, last), undone=tuple(waiting))

        self._commit(make_again)
        return self.journal.edits[-1]

    def close(self) -> None:
        self._measurer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _read_journal(self, manifest: Manifest) -> Journal:
        journal = read_journal(self.folder).for_results(manifest, self.folder)
        if journal is None:
            raise AfstreamError(
                f"{self.folder / REVIEW_FILE}: these edits were made on another recording. "
                "Move the file back to the results of that one."
            )
        return journal

    def _open_automatic(self, manifest: Manifest, settled: ResultFolder | None) -> ResultFolder:
        kept = self.folder / AUTOMATIC_FOLDER
        if manifest.review is None and not _holds_these(kept, manifest):
            return settled or open_results(self.folder, with_edits=False)
        if not _holds_these(kept, manifest):
            raise AfstreamError(
                f"{kept}: the automatic results are missing or damaged. Analyse the recording "
                "again, which keeps the edits."
            )
        return _located(open_results(kept), kept, manifest)

    def _commit(self, alter: Callable[[Journal], Journal]) -> None:
        path, kept = self.folder / REVIEW_FILE, self.folder / AUTOMATIC_FOLDER
        with FolderLock(self.folder), explain_write_errors(self.folder):
            stored = read_manifest(self.folder)
            if not _is_same_analysis(stored, self.automatic.manifest):
                raise AfstreamError(
                    f"{self.folder}: another run has replaced these results. Open them again."
                )
            before, had_file = self._read_journal(stored), path.exists()
            journal = replace(alter(before), recording=before.recording or Subject.of(stored))
            if journal.edits != before.edits:
                write_journal(self.folder, journal)
            with ExitStack() as drafts:
                try:
                    results = self._draft(journal, stored, drafts)
                except Exception:
                    if had_file:
                        write_journal(self.folder, before)
                    else:
                        path.unlink(missing_ok=True)
                    if not (before.digest or stored.review) and _holds_these(kept, stored):
                        remove_results(kept)
                    raise
            self.results = results
            if journal.digest is None and _holds_these(kept, stored):
                remove_results(kept)
            shelve_exports(self.folder)

    def _draft(self, journal: Journal, stored: Manifest, drafts: ExitStack) -> ResultFolder:
        """Write the files that follow from the journal. They take their places as `drafts` ends."""
        kept = self.folder / AUTOMATIC_FOLDER
        is_kept = _holds_these(kept, stored)
        automatic = _located(self.automatic, kept if is_kept else self.folder, stored)
        results = replace(automatic, path=self.folder, journal=journal)
        if journal.digest is None and not is_kept:
            return results
        revision = self._revise(journal, automatic)
        if not is_kept:
            self._keep_automatic()
        manifest = _manifest_of(automatic.manifest, journal, revision)
        files = dict(revision.files) if revision else _files_of(kept)
        if revision or manifest != read_manifest(kept):
            files[SUMMARY_FILE] = format_manifest(manifest).encode()
        for name in reversed(RESULT_FILES):  # The stack ends with the first, summary.json.
            if not _holds(self.folder / name, files[name]):
                write_durably(drafts.enter_context(replacing(self.folder / name)), files[name])
        tables = revision.tables._asdict() if revision else {}
        return replace(results, manifest=manifest, **tables)

    def _revise(self, journal: Journal, automatic: ResultFolder) -> Revision | None:
        """Notes and confirmations change no table, so nothing is computed again."""
        changes = [change for change in journal.changes if change.is_correction]
        if changes != self._revised[0]:
            self._revised = changes, revise(automatic, changes, self._measurer) if changes else None
        return self._revised[1]

    def _keep_automatic(self) -> None:
        kept, draft = self.folder / AUTOMATIC_FOLDER, self.folder / _DRAFT_FOLDER
        if os.path.lexists(kept):
            raise AfstreamError(f"{kept}: a review keeps the automatic results here. Move it away.")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        try:
            for name, content in _files_of(self.folder).items():
                write_durably(draft / name, content)
            draft.replace(kept)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def open_reviewed(path: str | os.PathLike[str], recording: Recording | None = None) -> ResultFolder:
    """Open results, after completing an edit that was interrupted or awaits new results."""
    try:
        return open_results(path)
    except UnsettledError:
        with Review(path, recording) as review:
            return review.results


def _manifest_of(automatic: Manifest, journal: Journal, revision: Revision | None) -> Manifest:
    if journal.digest is None:
        return automatic
    judged = [edit for edit in journal.edits if not all(c.is_note for c in edit.changes)]
    corrections = sum(any(c.is_correction for c in edit.changes) for edit in judged)
    review = Reviewed(
        corrections=corrections,
        confirmations=len(judged) - corrections,
        digest=journal.digest,
        automatic=automatic.summary,
    )
    if revision is None:
        return replace(automatic, review=review)
    rows = {
        each.file_name: len(table) for each, table in zip(SCHEMAS, revision.tables, strict=True)
    }
    return replace(automatic, summary=revision.summary, rows=rows, review=review)


def _is_same_analysis(one: Manifest, other: Manifest) -> bool:
    first, second = (
        (each.automatic_summary, each.settings, each.version, each.recording.signal_fingerprint)
        for each in (one, other)
    )
    return first == second and one.range == other.range


def _holds_these(kept: Path, manifest: Manifest) -> bool:
    try:
        return holds_results(kept) and _is_same_analysis(read_manifest(kept), manifest)
    except AfstreamError:
        return False


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _files_of(folder: Path) -> dict[str, bytes]:
    return {name: (folder / name).read_bytes() for name in RESULT_FILES}


def _located(results: ResultFolder, path: Path, like: Manifest) -> ResultFolder:
    """The recording may have moved since the automatic results were put aside."""
    return replace(results, path=path, manifest=replace(results.manifest, recording=like.recording))
