"""OpenBCI Cyton, with or without the Daisy module.

A frame is A0, a counter, eight signed 24-bit big-endian channels, six spare bytes, and C0 to C6.
"""

import re

import numpy as np

from afstream.arrays import Bools, Bytes, Floats, Ints
from afstream.devices.framing import FrameFinder
from afstream.devices.protocol import Command, Frames, Handshake, Layout, Protocol
from afstream.errors import AfstreamError

FS_HZ = 250.0
FULL_SCALE = 2**23 - 1
GAINS = (1, 2, 4, 6, 8, 12, 24)
CHANNEL_LETTERS = "12345678QWERTYUI"

_SIZE = 33
_REPLY = re.compile(rb"\$\$\$")


def uv_per_count(gain: int) -> float:
    return 4.5e6 / FULL_SCALE / gain


class Cyton(Protocol):
    name = "cyton"
    title = "OpenBCI Cyton"
    bauds = (115200,)
    gains = GAINS
    max_channel = 16
    optional_channels = (1, 2, 3, 4, 5, 6, 7, 8)
    usual_rate = "250; with a Daisy 125"
    stop_command = b"s"

    _has_daisy = False

    @property
    def _gain(self) -> int:
        return self.setup.gain or GAINS[-1]

    def handshake(self) -> Handshake:
        yield Command(self.stop_command, 0.1)
        greeting = yield Command(b"v", 3.0, _REPLY)
        if b"Failure" in greeting:
            raise AfstreamError(
                "the dongle answers, but the Cyton does not. "
                "Set the board's switch to PC, and check its battery."
            )
        if self.layout is None:
            self._has_daisy = b"Daisy" in greeting
        for channel in self.setup.channels or (1,):
            # Powered, at this gain, normal input, part of the bias, off the shared references.
            setting = f"x{CHANNEL_LETTERS[channel - 1]}0{GAINS.index(self._gain)}0100X"
            yield Command(setting.encode(), 1.0 if greeting else 0.0, _REPLY)
        yield Command(b"b")

    def reset(self) -> None:
        self._finder = FrameFinder(_SIZE, _fits, run=3, follows=_follows)
        self._unpaired = np.empty((0, _SIZE), np.uint8)

    def decode(self, data: bytes) -> Frames:
        frames = self._finder.feed(data)
        if len(frames) and self.layout is None:
            boards = 2 if self._has_daisy else 1
            self.layout = Layout(
                channels=tuple(range(1, 8 * boards + 1)),
                bits=24,
                uv_per_unit=uv_per_count(self._gain),
                modulus=256 // boards,
                fs_hz=FS_HZ / boards,
                fs_is_certain=True,
            )
        if self._has_daisy:
            return self._pair(frames)
        return Frames(_counts(frames), frames[:, 1].astype(np.int64))

    def _pair(self, frames: Bytes) -> Frames:
        """An odd counter brings channels 1 to 8, and the next frame 9 to 16."""
        frames = np.concatenate([self._unpaired, frames])
        self._unpaired = frames[-1:]
        counters = frames[:, 1]
        first = np.flatnonzero((counters[:-1] % 2 == 1) & (np.diff(counters) == 1))
        counts = np.hstack([_counts(frames[first]), _counts(frames[first + 1])])
        return Frames(counts, counters[first].astype(np.int64) // 2)


def _fits(frames: Bytes) -> Bools:
    return np.asarray((frames[:, 0] == 0xA0) & (frames[:, 32] >= 0xC0) & (frames[:, 32] <= 0xC6))


def _follows(earlier: Bytes, later: Bytes) -> Bools:
    step = later[:, 1] - earlier[:, 1]
    return (step >= 1) & (step <= 8)


def _counts(frames: Bytes) -> Floats:
    high = frames[:, 2:26:3].view(np.int8)
    counts: Floats = high * 65536.0 + frames[:, 3:26:3] * 256.0 + frames[:, 4:26:3]
    # A railed input is the only sign of a loose lead.
    counts[np.abs(counts) >= FULL_SCALE] = np.nan
    return counts


def encode(counts: Ints, counters: Ints) -> bytes:
    frames = np.zeros((len(counts), _SIZE), np.uint8)
    frames[:, 0], frames[:, 1], frames[:, 32] = 0xA0, counters % 256, 0xC0
    for place, shift in enumerate((16, 8, 0)):
        frames[:, 2 + place : 26 : 3] = counts >> shift & 0xFF
    return frames.tobytes()
