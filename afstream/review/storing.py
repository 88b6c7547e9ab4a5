"""Replace several files of a folder: all of them, or none."""

import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from afstream.writing import write_durably

_STAGING = ".afstream-edit"


def replace_together(folder: Path, files: Mapping[str, bytes]) -> bool:
    """Put the files in place in their order, and return whether any differed. Hold the lock.

    All writing comes before the first rename, and taking renames back needs no space. So neither a
    full disk nor a table that a spreadsheet holds open changes anything. A crash can stop it
    anywhere, but leaves each file whole.
    """
    staging = folder / _STAGING
    shutil.rmtree(staging, ignore_errors=True)
    moves = [
        (staging / f"new-{number}", folder / name, staging / f"old-{number}", content)
        for number, (name, content) in enumerate(files.items())
        if not _holds(folder / name, content)
    ]
    done = []
    try:
        for draft, path, earlier, content in moves:
            staging.mkdir(exist_ok=True)
            write_durably(draft, content)
            if path.exists():
                _duplicate(path, earlier)
        for draft, path, earlier, _ in moves:
            path.parent.mkdir(exist_ok=True)
            draft.replace(path)
            done.append((path, earlier))
    except Exception:
        with suppress(OSError):  # What cannot be taken back is left as a crash would leave it.
            for path, earlier in reversed(done):
                if earlier.exists():
                    earlier.replace(path)
                else:
                    path.unlink()
            for subfolder in {path.parent for path, _ in done} - {folder}:
                subfolder.rmdir()
        raise
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return bool(moves)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _duplicate(path: Path, other: Path) -> None:
    try:
        os.link(path, other)
    except OSError:  # FAT and some network drives have no links.
        write_durably(other, path.read_bytes())
