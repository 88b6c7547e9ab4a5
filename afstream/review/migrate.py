"""Carry a recording's edits over to a new analysis of it, and keep them from any other."""

import glob
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.recordings.recorder import HEADER_FILE
from afstream.results.folder import read_manifest
from afstream.results.identity import Identity
from afstream.results.journal import REVIEW_FILE, Journal, Subject, read_journal, write_journal
from afstream.results.ownership import EARLIER_SUFFIX, Owner, owner_of
from afstream.writing import explain_write_errors, unused

_SET_ASIDE = "review-of-another-recording"


def edits_of(folder: Path, identity: Identity) -> Journal | None:
    """Return the recording's edits: in its folder, or where another recording has moved them."""
    shelves = folder.parent.glob(f"{glob.escape(folder.name)}{EARLIER_SUFFIX}*/{REVIEW_FILE}")
    newest_first = sorted(shelves, key=lambda path: -path.stat().st_mtime)
    journal = _own_journal(folder, identity)
    is_own = owner_of(folder, identity) is Owner.THIS_RECORDING
    if is_own:
        manifest = read_manifest(folder)
        stored = journal and journal.for_results(manifest, folder)
        (stored or Journal()).check_it_explains(manifest, folder)
    if journal:
        return journal
    if not is_own:
        for path in newest_first:
            with suppress(AfstreamError):
                if journal := _own_journal(path.parent, identity):
                    return journal
    return None


def leave_edits(folder: Path, journal: Journal | None, notify: Callable[[str], None]) -> None:
    """Make `journal` the folder's. Edits of another recording that lie there are set aside."""
    path = folder / REVIEW_FILE
    if os.path.lexists(path):
        there = read_journal(folder)
        if journal is None or replace(there, recording=journal.recording) != journal:
            aside = unused(folder / _SET_ASIDE)
            with explain_write_errors(folder):
                aside.mkdir()
                path.replace(aside / REVIEW_FILE)
            notify(f"{path} holds edits of another recording. It is now in {aside}.")
        elif there == journal:
            return
    if journal:
        write_journal(folder, journal)


def _own_journal(folder: Path, identity: Identity) -> Journal | None:
    """Return the folder's journal if it is about this recording.

    That of a folder of 0.1, or of a live run that was cut off, gets the digests that it lacks.
    """
    if not os.path.lexists(folder / REVIEW_FILE):
        return None
    try:
        journal = read_journal(folder)
    except AfstreamError:
        if owner_of(folder, identity) is Owner.ANOTHER:
            return None
        raise
    info, subject = identity.recording.info, journal.recording
    if subject and subject.signal_fingerprint:
        is_same = subject.fingerprint is not None and subject.fingerprint == identity.of_files
        return journal if is_same or subject.signal_fingerprint == identity.of_signal else None
    if subject is None:
        if info.path.resolve() != (folder / HEADER_FILE).resolve():
            return None
        subject = Subject(None, None, info.fs_hz, info.duration_s, 0)
    elif owner_of(folder, identity) is not Owner.THIS_RECORDING or not subject.is_same_as(
        Subject.of(read_manifest(folder))
    ):
        return None
    subject = replace(subject, fingerprint=identity.of_files, signal_fingerprint=identity.of_signal)
    return replace(journal, recording=subject)
