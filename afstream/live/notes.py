"""Notes that are made while recording. Each is on disk at once."""

import threading
from dataclasses import replace
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.results.journal import Change, Note, Subject, read_journal, write_journal
from afstream.results.manifest import Manifest


class Notebook:
    """Any thread may write in it. It relies on the session's lock on the folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._journal = replace(read_journal(folder), recording=None)
        self._mutex = threading.Lock()
        self._is_closed = False

    @property
    def notes(self) -> list[Note]:
        return self._journal.notes

    @property
    def has_corrections(self) -> bool:
        """Whether the recording was reviewed before it was resumed."""
        return self._journal.digest is not None

    def untie(self) -> None:
        """Free the edits of a resumed recording from its earlier length."""
        with self._mutex:
            if self._journal.edits or self._journal.undone:
                write_journal(self._folder, self._journal)

    def add(self, note: Note, *, instead_of: Note | None = None) -> None:
        with self._mutex:
            if self._is_closed:
                raise AfstreamError("The recording has ended. Add the note with `afstream review`.")
            journal = self._journal
            if instead_of:
                old = Change("note", instead_of.text, (instead_of.time_s,))
                kept = tuple(edit for edit in journal.edits if edit.changes != (old,))
                journal = replace(journal, edits=kept)
            journal = journal.with_edit("Note", Change("note", note.text, (note.time_s,)))
            write_journal(self._folder, journal)
            self._journal = journal

    def close(self, manifest: Manifest | None = None) -> None:
        """Take no more notes, and tie those there are to the completed recording."""
        with self._mutex:
            self._is_closed = True
            if manifest and self._journal.edits:
                write_journal(self._folder, replace(self._journal, recording=Subject.of(manifest)))
