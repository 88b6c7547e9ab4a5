"""Find the recordings in a folder without opening them."""

import os
import re
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.recordings.files import HEAD_BYTES, read_head
from afstream.recordings.formats import Format, identify
from afstream.recordings.wfdb.header import listed_files
from afstream.results.demo import is_simulated
from afstream.results.writer import RESULT_FILES, holds_results

_TABLE_SUFFIXES = {".csv", ".tsv"}
_MAYBE_TABLE_SUFFIXES = {".txt", ".dat", ".asc", ".ecg"}
_RECORDING_SUFFIXES = {".edf", ".hea", *_TABLE_SUFFIXES}


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """Return one path for each recording in a folder and its subfolders, in order.

    Signal files, segments, annotations, notes, hidden files and result files are passed over. A
    damaged file that is named like a recording is listed, so that its refusal is seen.
    """
    found: list[Path] = []
    for root, folders, names in os.walk(folder):
        here = Path(root)
        folders[:] = [name for name in folders if not name.startswith(".")]
        files = [here / name for name in names if not name.startswith(".")]
        headers = [path for path in files if path.suffix.lower() == ".hea"]
        parts = {name for header in headers for name in listed_files(header)}
        if holds_results(here):
            parts.update(RESULT_FILES, (path.name for path in headers if is_simulated(path)))
        found += [path for path in files if path.name not in parts and _is_recording(path)]
    return sorted(found)


def _is_recording(path: Path) -> bool:
    suffix = path.suffix.lower()
    try:
        file_format, _ = identify(path)
        if file_format is not Format.TEXT:
            return True
        head = read_head(path, HEAD_BYTES).replace(b"\0", b"")
    except AfstreamError:
        # A .ecg file beside a header is PhysioNet's annotations.
        is_holter = suffix == ".ecg" and not path.with_suffix(".hea").exists()
        return suffix in _RECORDING_SUFFIXES or is_holter
    except OSError:
        return suffix in _RECORDING_SUFFIXES
    if path.name == "cohort.csv":
        return False
    if suffix in _MAYBE_TABLE_SUFFIXES:
        lines = head.splitlines()
        rows = sum(
            len(re.findall(rb"\d", line)) > len(re.findall(rb"[A-Za-z]", line)) for line in lines
        )
        return rows > len(lines) / 2 and not path.name.upper().startswith(("SHA", "MD5", "RECORDS"))
    return suffix in _RECORDING_SUFFIXES
