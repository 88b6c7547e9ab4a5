"""Open a recording of any supported format."""

import os
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.recordings.base import Progress, Recording
from afstream.recordings.wfdb.record import WfdbRecording


def open_recording(
    path: str | os.PathLike[str], *, fs_hz: float | None = None, progress: Progress | None = None
) -> Recording:
    """Open an ECG file. `fs_hz` is the rate of a file that states none."""
    try:
        return _open(Path(path), fs_hz)
    except AfstreamError as error:
        raise type(error)(f"{path}: {error}") from None
    except OSError as error:
        raise AfstreamError(
            f"{path}: it cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None


def _open(path: Path, fs_hz: float | None) -> Recording:
    for header in (Path(f"{path}.hea"), path.parent / f"{path.stem}.hea"):
        if header.is_file():
            return WfdbRecording(header, fs_hz)
    if not path.exists():
        raise AfstreamError("there is no such file. Check the path.")
    raise AfstreamError("it is not a WFDB record. Give the record's .hea file.")
