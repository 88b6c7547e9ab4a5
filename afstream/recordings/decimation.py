"""Bring a rate above the engine's down to between 1 and 2 kHz."""

from dataclasses import replace

import numpy as np

from afstream.arrays import Floats
from afstream.recordings.base import Recording

LOWEST_HZ = 1000
_REACH = 6
"""Half the filter's length, in samples of the lower rate."""
_BLOCK = 16_384


class Decimated(Recording):
    """Every nth sample, after a low-pass without delay. A gap grows by the filter's reach."""

    def __init__(self, source: Recording) -> None:
        self._source = source
        info = source.info
        most = int(info.fs_hz // LOWEST_HZ)
        whole = (each for each in range(most, most // 2, -1) if info.fs_hz % each == 0)
        self._factor = factor = next(whole, most)
        offsets = np.arange(-_REACH * factor, _REACH * factor) / factor
        taps = np.sinc(0.7 * offsets) * np.kaiser(len(offsets) + 1, 7)[:-1]
        self._taps = (taps / taps.sum()).reshape(-1, factor)
        self.info = replace(
            info, fs_hz=info.fs_hz / factor, length=-(-info.length // factor), file_fs_hz=info.fs_hz
        )

    def read(self, start: int, stop: int) -> Floats:
        start, stop = self.info.clip(start, stop)
        out = np.empty((stop - start, len(self.info.leads)))
        for at in range(start, stop, _BLOCK):
            out[at - start :][:_BLOCK] = self._filtered(at, min(at + _BLOCK, stop))
        return out

    def close(self) -> None:
        self._source.close()

    def _filtered(self, start: int, stop: int) -> Floats:
        first, last = (start - _REACH) * self._factor, (stop - 1 + _REACH) * self._factor
        beyond = (max(0, -first), max(0, last - self._source.info.length))
        samples = np.pad(self._source.read(first, last), (beyond, (0, 0)), "edge")
        phases = samples.reshape(-1, self._factor, samples.shape[1]).transpose(1, 0, 2).copy()
        out = np.zeros((stop - start, samples.shape[1]))
        # One tap at a time, so that no sum depends on the length of the read.
        for (shift, phase), tap in np.ndenumerate(self._taps):
            out += tap * phases[phase, shift : shift + len(out)]
        return out
