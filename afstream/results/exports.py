"""Reports and annotation files: made from results, and wrong beside any others."""

import os
from contextlib import suppress
from pathlib import Path

from afstream.writing import unused

REPORT_FILE = "report.pdf"
OUTDATED_FOLDER = "outdated"

_ANNOTATION_SUFFIX = ".afs"
_OUR_PDF = b"/Creator (afstream "
_LARGEST_REPORT_BYTES = 50_000_000


def find_exports(folder: Path, *, has_results: bool) -> list[Path]:
    """Return those in a folder. Beside results, the name is enough: a viewer may have saved it."""

    def is_named_as_one(path: Path) -> bool:
        return path.name == REPORT_FILE or path.suffix == _ANNOTATION_SUFFIX

    files = filter(os.path.isfile, sorted(folder.iterdir()))
    return [path for path in files if (has_results and is_named_as_one(path)) or _is_report(path)]


def shelve_exports(folder: Path) -> None:
    """Move them aside after an edit. One that is open in a viewer may have to stay."""
    if exports := find_exports(folder, has_results=True):
        shelf = unused(folder / OUTDATED_FOLDER)
        shelf.mkdir()
        for path in exports:
            with suppress(OSError):
                path.replace(shelf / path.name)
        with suppress(OSError):
            shelf.rmdir()


def _is_report(path: Path) -> bool:
    with suppress(OSError):
        if path.suffix.lower() == ".pdf" and path.stat().st_size < _LARGEST_REPORT_BYTES:
            return _OUR_PDF in path.read_bytes()
    return False
