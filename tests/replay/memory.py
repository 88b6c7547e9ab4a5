"""A recording made from an array."""

from pathlib import Path

import numpy as np

from afstream.recordings.base import Recording, RecordingInfo


class InMemory(Recording):
    def __init__(self, samples, fs_hz):
        self.samples = np.asarray(samples, float).reshape(len(samples), -1)
        leads = tuple(f"ECG{index}" for index in range(self.samples.shape[1]))
        self.info = RecordingInfo(
            path=Path("memory"),
            name="memory",
            format="array",
            fs_hz=fs_hz,
            leads=leads,
            length=len(samples),
        )

    def read(self, start, stop):
        return self.samples[slice(*self.info.clip(start, stop))].copy()
