"""Save a copy of the results that still finds its recording."""

import shutil
from dataclasses import replace
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.recordings.base import RecordingInfo
from afstream.results.folder import ResultFolder
from afstream.results.journal import AUTOMATIC_FOLDER, Subject, write_journal
from afstream.results.lock import LOCK_FILE, FolderLock
from afstream.results.manifest import SUMMARY_FILE, relocated, write_manifest
from afstream.results.writer import RESULT_FILES
from afstream.writing import replacing


def copy_results(results: ResultFolder, info: RecordingInfo, folder: Path) -> None:
    """Write a complete result folder. One that holds anything is refused."""
    with FolderLock(folder):
        if any(path.name != LOCK_FILE for path in folder.iterdir()):
            raise AfstreamError(f"{folder}: it is not empty. Choose a new name for the folder.")
        for name in RESULT_FILES:
            if name != SUMMARY_FILE:
                with replacing(folder / name) as draft:
                    shutil.copyfile(results.path / name, draft)
        if results.manifest.review:
            for name in RESULT_FILES:
                with replacing(folder / AUTOMATIC_FOLDER / name) as draft:
                    shutil.copyfile(results.path / AUTOMATIC_FOLDER / name, draft)
        if results.journal.edits or results.journal.undone:
            write_journal(folder, replace(results.journal, recording=Subject.of(results.manifest)))
        write_manifest(folder, relocated(results.manifest, info.path, folder))
