"""A result folder that is open for review.

An edit is first saved in review.json. The tables follow, and summary.json last, with the digest of
the edits. Whatever a crash leaves can therefore be told, and made again from `automatic/`.
"""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Self

from afstream.engine.tables import SCHEMAS
from afstream.errors import AfstreamError
from afstream.recordings.base import Recording
from afstream.results.exports import OUTDATED_FOLDER, shelve_exports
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
)
from afstream.results.lock import FolderLock
from afstream.results.manifest import SUMMARY_FILE, Manifest, format_manifest
from afstream.results.writer import RESULT_FILES, holds_results, remove_results
from afstream.review.corrections import Corrector
from afstream.review.measuring import Measurer
from afstream.review.recompute import Revision, revise
from afstream.review.storing import replace_together
from afstream.review.templates import Template, Templates
from afstream.writing import explain_write_errors, unused

Preview = Callable[[ResultFolder], None]
"""Is given the new beats and windows at once, before the other tables and the summary follow."""


class Review:
    """Edits a folder, which it locks only while it writes. One thread at a time may use it.

        with Review(folder) as review:
            review.apply(edits.mark(review.results, "not_af", 60, 180))
            review.undo()

    `recording` saves opening the ECG again, which only newly marked AF and shapes need, and
    `results` saves reading the folder. With `rebuild`, the tables are made to follow review.json
    even if it lacks edits that they show. They are first copied to `outdated/`.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        recording: Recording | None = None,
        results: ResultFolder | None = None,
        *,
        preview: Preview | None = None,
        rebuild: bool = False,
    ) -> None:
        self.folder = result_folder_at(path)
        manifest = read_manifest(self.folder)
        if results and results.manifest.review != manifest.review:
            results = None
        try:
            settled = None if rebuild else results or open_results(self.folder)
        except UnsettledError:
            settled = None
        self._read_journal(manifest, settled.journal if settled else None)
        self.automatic = self._open_automatic(manifest, settled)
        self.results = settled or replace(self.automatic, path=self.folder)
        """As they stand, with the edits."""
        self._measurer = Measurer(replace(self.automatic, path=self.folder), recording)
        self._corrector, self._preview = Corrector(self.automatic), preview
        self._revised: tuple[object, Revision | None] = (None, None)
        self._templates: Templates | None = None
        if settled is None:
            self._commit(lambda journal: journal, may_drop=rebuild)
        elif manifest.review:
            was_af = self.automatic.windows["finding"] == "af"
            self._measurer.remember(settled, (settled.windows["finding"] == "af") & ~was_af)

    @property
    def journal(self) -> Journal:
        return self.results.journal

    def recording(self) -> Recording:
        return self._measurer.recording()

    def templates(self) -> list[Template]:
        """Return the beats by shape and type, the largest group first. The ECG is read once."""
        self._templates = self._templates or Templates(self.automatic, self.recording())
        return self._templates.of(self.results)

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

        self._step(take_back)
        return self.journal.undone[-1]

    def redo(self) -> Edit:
        def make_again(journal: Journal) -> Journal:
            if not journal.undone:
                raise AfstreamError(f"{self.folder}: there is no edit to redo.")
            *waiting, last = journal.undone
            return replace(journal, edits=(*journal.edits, last), undone=tuple(waiting))

        self._step(make_again)
        return self.journal.edits[-1]

    def close(self) -> None:
        self._measurer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _step(self, alter: Callable[[Journal], Journal]) -> None:
        """Undo and redo act only on edits that this review has shown."""
        known = self.journal.edits, self.journal.undone
        is_known = True

        def if_known(journal: Journal) -> Journal:
            nonlocal is_known
            is_known = (journal.edits, journal.undone) == known
            return alter(journal) if is_known else journal

        self._commit(if_known)
        if not is_known:
            raise AfstreamError(
                "Another run of afstream has changed this review, and its edits now show. "
                "Look at them, and then try again."
            )

    def _read_journal(self, manifest: Manifest, expected: Journal | None) -> Journal:
        journal = read_journal(self.folder, expected).for_results(manifest, self.folder)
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

    def _commit(self, alter: Callable[[Journal], Journal], *, may_drop: bool = False) -> None:
        kept = self.folder / AUTOMATIC_FOLDER
        with FolderLock(self.folder), explain_write_errors(self.folder):
            stored = read_manifest(self.folder)
            if not _is_same_analysis(stored, self.automatic.manifest):
                raise AfstreamError(
                    f"{self.folder}: another run has replaced these results. Open them again."
                )
            before = self._read_journal(stored, self.journal)
            try:
                before.check_it_explains(stored, self.folder)
            except AfstreamError:
                if not may_drop:
                    raise
                shelf = unused(self.folder / OUTDATED_FOLDER).name
                replace_together(self.folder, _files_of(self.folder, f"{shelf}/"))
            if (journal := alter(before)) is not before:
                journal = replace(journal, recording=before.recording or Subject.of(stored))
            results, files = self._following(journal, stored)
            if journal is not before:
                files = {REVIEW_FILE: journal.text.encode()} | files
            has_changed = replace_together(self.folder, files)
            self.results = results
            if journal.digest is None and _is_spare(kept, stored):
                remove_results(kept)
            if has_changed:
                shelve_exports(self.folder)

    def _following(
        self, journal: Journal, stored: Manifest
    ) -> tuple[ResultFolder, dict[str, bytes]]:
        """Return the results that follow from the journal, and their files, summary.json last."""
        kept = self.folder / AUTOMATIC_FOLDER
        is_kept = _holds_these(kept, stored)
        automatic = _located(self.automatic, kept if is_kept else self.folder, stored)
        results = replace(automatic, path=self.folder, journal=journal)
        if not is_kept and all(change.is_note for change in journal.changes):
            return results, {}
        if not (is_kept or _is_spare(kept, stored)):
            raise AfstreamError(f"{kept}: a review keeps the automatic results here. Move it away.")
        if revision := self._revise(journal, automatic):
            rows = {s.file_name: len(t) for s, t in zip(SCHEMAS, revision.tables, strict=True)}
            manifest = replace(automatic.manifest, summary=revision.summary, rows=rows)
            results = replace(results, manifest=manifest, **revision.tables._asdict())
        files = {} if is_kept else _files_of(self.folder, f"{AUTOMATIC_FOLDER}/")
        files |= revision.files if revision else _files_of(automatic.path)
        if journal.digest:
            results = results.with_review(stored.automatic_summary)
        if results.manifest != read_manifest(automatic.path):
            files[SUMMARY_FILE] = format_manifest(results.manifest).encode()
        return results, files

    def _revise(self, journal: Journal, automatic: ResultFolder) -> Revision | None:
        """Notes and confirmations change no table, so nothing is computed again."""
        changes = [change for change in journal.changes if change.is_correction]
        if changes != self._revised[0]:
            corrected = self._corrector.correct(changes) if changes else None
            if corrected and self._preview:
                windows, beats, _ = corrected
                self._preview(replace(self.results, windows=windows, beats=beats))
            self._revised = changes, corrected and revise(automatic, corrected, self._measurer)
        return self._revised[1]


def open_reviewed(path: str | os.PathLike[str], recording: Recording | None = None) -> ResultFolder:
    """Open results, after completing an edit that was interrupted or awaits new results."""
    try:
        return open_results(path)
    except UnsettledError:
        with Review(path, recording) as review:
            return review.results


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


def _is_spare(kept: Path, manifest: Manifest) -> bool:
    """Return whether `automatic/` has no file of a result's name but what a review left there."""
    if not holds_results(kept):
        is_taken = any(os.path.lexists(kept / name) for name in RESULT_FILES)
        return not (is_taken or kept.is_file())
    try:
        return Subject.of(read_manifest(kept)).is_same_as(Subject.of(manifest))
    except AfstreamError:  # A kill cut it off.
        return not os.path.lexists(kept / SUMMARY_FILE)


def _files_of(folder: Path, prefix: str = "") -> dict[str, bytes]:
    return {prefix + name: (folder / name).read_bytes() for name in RESULT_FILES}


def _located(results: ResultFolder, path: Path, like: Manifest) -> ResultFolder:
    """The recording may have moved since the automatic results were put aside."""
    return replace(results, path=path, manifest=replace(results.manifest, recording=like.recording))
