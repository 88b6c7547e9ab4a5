"""Choose a recording's result folder, and reuse what it holds."""

import os
from collections.abc import Iterable
from enum import Enum, auto
from pathlib import Path

from afstream._version import __version__
from afstream.engine.settings import Settings
from afstream.engine.tables import BEATS
from afstream.errors import AfstreamError
from afstream.recordings.recorder import HEADER_FILE
from afstream.results.folder import ResultFolder, open_results, read_manifest, read_table
from afstream.results.identity import Identity
from afstream.results.lock import FolderLock
from afstream.results.manifest import (
    SUMMARY_FILE,
    NewerVersionError,
    Reading,
    relocated,
    write_manifest,
)

EARLIER_SUFFIX = "-earlier"


class Owner(Enum):
    """Whose results a folder holds."""

    NOBODY = auto()
    THIS_RECORDING = auto()
    ANOTHER = auto()
    UNKNOWN = auto()
    """They are too damaged to tell."""


def owner_of(folder: Path, identity: Identity) -> Owner:
    path = identity.recording.info.path
    if not os.path.lexists(folder / SUMMARY_FILE):
        is_live = os.path.lexists(folder / HEADER_FILE)
        return (
            Owner.ANOTHER if is_live and path.parent.resolve() != folder.resolve() else Owner.NOBODY
        )
    try:
        manifest = read_manifest(folder)
        source = manifest.recording
        matches = identity.matches(source, lambda: read_table(folder, manifest, BEATS)["time_s"])
    except NewerVersionError:
        return Owner.ANOTHER
    except AfstreamError:
        return Owner.UNKNOWN
    if matches is None:
        matches = manifest.fits(identity.recording.info) and source.lies_at(path, folder)
    return Owner.THIS_RECORDING if matches else Owner.ANOTHER


def own_folder(choices: Iterable[Path], identity: Identity) -> Path:
    """Return the first of endless choices that does not belong to another recording."""
    return next(folder for folder in choices if owner_of(folder, identity) is not Owner.ANOTHER)


def reusable_results(
    folder: Path, path: Path, fingerprint: str | None, reading: Reading, settings: Settings
) -> ResultFolder | None:
    """Return the results if they are whole, and nothing that shapes them has changed.

    If the recording has moved to `path` since, they are told so.
    """
    try:
        manifest = read_manifest(folder)
        source = manifest.recording
        made_from = (source.fingerprint, source.reading, manifest.settings, manifest.version)
        if not fingerprint or made_from != (fingerprint, reading, settings, __version__):
            return None
        if not source.lies_at(path, folder):
            with FolderLock(folder):
                if read_manifest(folder) == manifest:
                    write_manifest(folder, relocated(manifest, path, folder))
        results = open_results(folder)
    except AfstreamError:
        return None
    return results if results.manifest.recording.fingerprint == fingerprint else None
