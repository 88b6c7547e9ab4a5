"""Find a recording's name and files without opening it."""

import os
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.recordings import physionet
from afstream.recordings.formats import identify
from afstream.recordings.wfdb.header import listed_files


def record_name(record: str | os.PathLike[str]) -> str:
    """Return what `info.name` will be."""
    return unpacked(main_file(record)).stem


def unpacked(path: Path) -> Path:
    """Return what a file would be called without gzip: day.csv for day.csv.gz."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def recording_files(record: str | os.PathLike[str]) -> list[Path]:
    """Return the files that a recording is read from, as far as they exist."""
    main = main_file(record)
    files = [main]
    for name in listed_files(main):
        files.append(main.parent / name)
        if name.endswith(".hea"):
            files += [main.parent / signals for signals in listed_files(files[-1])]
    return [path for path in files if os.path.isfile(path)]  # noqa: PTH113 - this one never raises


def main_file(record: str | os.PathLike[str]) -> Path:
    """Return what `info.path` will be."""
    try:
        if physionet.is_remote(record):
            return physionet.cached_header(os.fspath(record))
        return identify(Path(record))[1]
    except (AfstreamError, OSError):
        return Path(record)
