"""Open a recording of any supported format."""

import math
import os
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.recordings import physionet
from afstream.recordings.base import Progress, Recording
from afstream.recordings.formats import Format, identify
from afstream.recordings.ishne import IshneRecording
from afstream.recordings.wfdb.record import WfdbRecording


def open_recording(
    path: str | os.PathLike[str], *, fs_hz: float | None = None, progress: Progress | None = None
) -> Recording:
    """Open an ECG file, or "physionet:DATABASE/RECORD".

    `fs_hz` is the rate of a file that states none; without it, such a file raises MissingRateError.
    `progress` is told how far a download or the first pass over a long file has come.
    """
    try:
        return _open(os.fspath(path), fs_hz, progress or (lambda *_: None))
    except AfstreamError as error:
        named = str(error).startswith(f"{path}: ")
        raise type(error)(str(error) if named else f"{path}: {error}") from None
    except OSError as error:
        raise AfstreamError(
            f"{path}: it cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None


def _open(record: str, fs_hz: float | None, progress: Progress) -> Recording:
    if fs_hz is not None and not (math.isfinite(fs_hz) and fs_hz > 0):
        raise AfstreamError(f"{fs_hz:g} is no sampling rate. Give --fs the samples a second.")
    if physionet.is_remote(record):
        return WfdbRecording(physionet.fetch(record, progress), fs_hz)
    file_format, path = identify(Path(record))
    if file_format is Format.WFDB:
        return WfdbRecording(path, fs_hz)
    if file_format is Format.ISHNE:
        return IshneRecording(path, fs_hz)
    # edfio and Numba are imported only for the files that need them.
    if file_format is Format.EDF:
        from afstream.recordings.edf import EdfRecording

        return EdfRecording(path, fs_hz, progress)
    from afstream.recordings.text.recording import TextRecording

    return TextRecording(path, fs_hz, progress)
