"""Open a recording of any supported format."""

import math
import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import cast

from afstream.engine.settings import MAX_FS_HZ
from afstream.errors import NO_MEMORY, AfstreamError
from afstream.recordings import physionet
from afstream.recordings.base import Progress, Recording, Request
from afstream.recordings.channel_screening import screened
from afstream.recordings.decimation import Decimated
from afstream.recordings.fillers import WithoutFillers
from afstream.recordings.formats import identify
from afstream.recordings.unit_check import with_likely_unit
from afstream.recordings.wfdb.record import WfdbRecording


def open_recording(
    path: str | os.PathLike[str],
    *,
    fs_hz: float | None = None,
    channels: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> Recording:
    """Open an ECG file, or "physionet:DATABASE/RECORD".

    `fs_hz` is the rate of a file that states none; without it, such a file raises MissingRateError.
    `channels` are the ECG leads, by name or by number from 1; without them, a file whose leads
    cannot be told raises ChannelChoiceError.
    `progress` is told how far a download or the first pass over a long file has come.
    """
    named = [channels] if isinstance(channels, str) else channels or ()
    request = Request(
        fs_hz=fs_hz, channels=tuple(map(str, named)), progress=progress or (lambda *_: None)
    )
    try:
        return _open(os.fspath(path), request)
    except AfstreamError as error:
        if not str(error).startswith(f"{path}: "):
            error.args = (f"{path}: {error}",)
        raise error from None
    except MemoryError:
        raise AfstreamError(f"{path}: {NO_MEMORY}") from None
    except OSError as error:
        raise AfstreamError(
            f"{path}: it cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None


def _open(record: str, request: Request) -> Recording:
    fs_hz = request.fs_hz
    if fs_hz is not None and not (math.isfinite(fs_hz) and fs_hz > 0):
        raise AfstreamError(f"{fs_hz:g} is no sampling rate. Give --fs the samples a second.")
    recording = _reader(record, request)
    if isinstance(recording, WfdbRecording) and recording.is_live:
        return recording  # It must read as the live session saw it.
    recording = WithoutFillers(recording)
    if recording.info.fs_hz > MAX_FS_HZ:
        recording = Decimated(recording)
    return with_likely_unit(recording if request.channels else screened(recording))


def _reader(record: str, request: Request) -> Recording:
    if physionet.is_remote(record):
        return WfdbRecording(physionet.fetch(record, request.progress), request)
    file_format, path = identify(Path(record))
    module, name = file_format.reader.split(":")
    reader = getattr(import_module(f"afstream.recordings.{module}"), name)
    if module.startswith("arrays."):
        from afstream.recordings.arrays.recording import ArrayRecording

        return ArrayRecording(path, reader(path), request)
    return cast(Recording, reader(path, request))
