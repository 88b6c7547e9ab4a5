"""Find the recordings in a folder without opening them."""

import gzip
import os
import re
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.recordings.files import HEAD_BYTES, read_head
from afstream.recordings.formats import SUFFIXES, TEXT, identify
from afstream.recordings.paths import unpacked
from afstream.recordings.wfdb.header import listed_files
from afstream.results.demo import is_simulated
from afstream.results.writer import RESULT_FILES, holds_results

_MAYBE_TABLE_SUFFIXES = {".txt", ".dat", ".asc", ".ecg"}
_RECORDING_SUFFIXES = set(SUFFIXES) - _MAYBE_TABLE_SUFFIXES - {".gz"}


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """Return one path for each recording in a folder and its subfolders, in order.

    Signal files, segments, annotations, notes, hidden files and result files are passed over. A
    damaged file that is named like a recording is listed, so that its refusal is seen. So are a
    folder that cannot be read and a link that leads nowhere.
    """
    found: list[Path] = []
    for here, names in _walk(Path(folder), found.append):
        files = [here / name for name in names]
        headers = [path for path in files if path.suffix.lower() == ".hea"]
        parts = {name for header in headers for name in listed_files(header)}
        if holds_results(here):
            parts.update(RESULT_FILES, (path.name for path in headers if is_simulated(path)))
        found += [path for path in files if path.name not in parts and _is_recording(path)]
    return sorted(found)


def _walk(top: Path, on_unreadable: Callable[[Path], None]) -> Iterator[tuple[Path, list[str]]]:
    """Yield each folder once, with the names of its files. Links are followed, after all else."""
    # A link to a folder above would bring in all that lies beside this one.
    seen, waiting = set(top.resolve().parents), deque([top])
    while waiting:
        here = waiting.popleft()
        if (real := Path(os.path.realpath(here))) in seen:
            continue
        seen.add(real)
        try:
            with os.scandir(here) as scan:
                entries = sorted((e for e in scan if e.name[0] != "."), key=lambda e: e.name)
        except OSError:
            on_unreadable(here)
            continue
        names = []
        for entry in entries:
            path = here / entry.name
            if entry.is_dir(follow_symlinks=False):
                waiting.appendleft(path)
            elif entry.is_symlink() and not os.path.isfile(path):  # noqa: PTH113 - it never raises
                waiting.append(path)
            else:
                names.append(entry.name)
        yield here, names


def _text_head(path: Path) -> bytes:
    if unpacked(path) == path:
        return read_head(path, HEAD_BYTES)
    with gzip.open(path) as file:
        return file.read(HEAD_BYTES)


def _is_recording(path: Path) -> bool:
    suffix = unpacked(path).suffix.lower()
    try:
        file_format, _ = identify(path)
        if file_format is not TEXT:
            return True
        head = _text_head(path).replace(b"\0", b"")
    except AfstreamError:
        # A .ecg file beside a header is PhysioNet's annotations.
        is_holter = suffix == ".ecg" and not path.with_suffix(".hea").exists()
        return suffix in _RECORDING_SUFFIXES or is_holter
    except (OSError, EOFError, zlib.error):
        return suffix in _RECORDING_SUFFIXES
    if unpacked(path).name == "cohort.csv":
        return False
    if suffix in _MAYBE_TABLE_SUFFIXES:
        lines = head.splitlines()
        rows = sum(
            len(re.findall(rb"\d", line)) > len(re.findall(rb"[A-Za-z]", line)) for line in lines
        )
        return rows > len(lines) / 2 and not path.name.upper().startswith(("SHA", "MD5", "RECORDS"))
    return suffix in _RECORDING_SUFFIXES
