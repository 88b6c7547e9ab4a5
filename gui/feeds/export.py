"""Save a copy of the results that still finds its recording."""

import shutil
from dataclasses import replace
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.recordings.base import RecordingInfo
from afstream.results.folder import ResultFolder
from afstream.results.manifest import SUMMARY_FILE, describe_source, format_manifest
from afstream.results.writer import RESULT_FILES
from afstream.writing import replacing


def copy_results(results: ResultFolder, info: RecordingInfo, folder: Path) -> None:
    """Write a complete result folder. One that holds anything is refused."""
    if folder.is_dir() and any(folder.iterdir()):
        raise AfstreamError(f"{folder}: it is not empty. Choose a new name for the folder.")
    for name in RESULT_FILES:
        if name != SUMMARY_FILE:
            with replacing(folder / name) as draft:
                shutil.copyfile(results.path / name, draft)
    source = results.manifest.recording
    place = describe_source(info, folder, simulated=source.simulated, fingerprint=None)
    source = replace(source, path=place.path, relative_path=place.relative_path)
    with replacing(folder / SUMMARY_FILE) as draft:
        draft.write_bytes(format_manifest(replace(results.manifest, recording=source)).encode())
