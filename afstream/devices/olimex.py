"""Olimex SHIELD-EKG-EMG and OpenEEG, packet version 2.

A frame is A5 5A 02, a counter, six 10-bit channels as big-endian words, and four switch bits.
"""

import numpy as np

from afstream.arrays import Bools, Bytes, Ints
from afstream.devices.framing import FrameFinder
from afstream.devices.protocol import Frames, Layout, Protocol

# The stock sketch says 256 Hz, but its timer gives 250.
LAYOUT = Layout(channels=(1, 2, 3, 4, 5, 6), bits=11, baseline=512, modulus=256, fs_hz=250.0)

_SYNC = (0xA5, 0x5A, 0x02)
_SIZE = 17
_MARKER = np.array([*_SYNC, 0, *[2, 0] * 6, 2], np.uint8)
"""One sketch repeats this frame for some seconds after a reset. It is no signal."""


class Olimex(Protocol):
    name = "olimex"
    title = "Olimex EKG-EMG shield or OpenEEG"
    bauds = (57600, 115200)
    max_channel = 6

    def reset(self) -> None:
        self._finder = FrameFinder(_SIZE, _fits)

    def decode(self, data: bytes) -> Frames:
        frames = self._finder.feed(data)
        if len(frames):
            self.layout = LAYOUT
        frames = frames[(frames != _MARKER).any(axis=1)]
        counts = frames[:, 4:16].copy().view(">u2").astype(np.float64)
        return Frames(counts, frames[:, 3].astype(np.int64))


def _fits(frames: Bytes) -> Bools:
    in_range = (frames[:, 4:16:2] < 4).all(axis=1) & (frames[:, 16] < 16)
    return np.asarray((frames[:, :3] == _SYNC).all(axis=1) & in_range)


def encode(counts: Ints, counters: Ints) -> bytes:
    frames = np.ones((len(counts), _SIZE), np.uint8)
    frames[:, :3] = _SYNC
    frames[:, 3] = counters % 256
    frames[:, 4:16] = counts.astype(">u2", order="C").view(np.uint8)
    return frames.tobytes()
