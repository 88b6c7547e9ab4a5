"""The two kinds of recording that only the window needs."""

import threading
from pathlib import Path

import numpy as np

from afstream.arrays import Floats
from afstream.recordings.base import Recording, RecordingInfo
from afstream.results.manifest import Manifest


class SharedRecording(Recording):
    """Lets the analysis and the plots read one recording, each from its thread."""

    def __init__(self, recording: Recording) -> None:
        self.info = recording.info
        self._recording = recording
        self._lock = threading.Lock()

    def read(self, start: int, stop: int) -> Floats:
        with self._lock:
            return self._recording.read(start, stop)


class LostRecording(Recording):
    """Stands for the ECG of results whose recording cannot be found."""

    def __init__(self, manifest: Manifest) -> None:
        summary, source = manifest.summary, manifest.recording
        self.info = RecordingInfo(
            path=Path(source.path),
            name=source.name,
            format=source.format,
            fs_hz=summary.fs_hz,
            leads=summary.leads,
            length=round(manifest.recording_s * summary.fs_hz),
            calibrated=source.calibrated,
        )

    def read(self, start: int, stop: int) -> Floats:
        start, stop = self.info.clip(start, stop)
        return np.full((stop - start, len(self.info.leads)), np.nan)
