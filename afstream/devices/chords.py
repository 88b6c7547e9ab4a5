"""Upside Down Labs Chords firmware.

A frame is C7 7C, a counter, a big-endian word for each channel, and 01. The board's name tells its
rate and resolution. The number of channels is taken from the frames, since it varies for one name.
"""

import re

import numpy as np

from afstream.arrays import Bools, Bytes, Ints
from afstream.devices.framing import FrameFinder
from afstream.devices.protocol import NO_FRAMES, Command, Frames, Handshake, Layout, Protocol

BOARDS = {
    **dict.fromkeys(["UNO-R3", "UNO-CLONE", "GENUINO-UNO"], (10, 250.0)),
    **dict.fromkeys(["NANO-CLASSIC", "NANO-CLONE", "MEGA-2560-R3", "MEGA-2560-CLONE"], (10, 250.0)),
    **dict.fromkeys(["RPI-PICO-RP2040", "NPG-LITE", "ESP32-S3"], (12, 500.0)),
    **dict.fromkeys(["STM32F4-BLACK-PILL", "STM32G4-CORE-BOARD"], (12, 500.0)),
    "UNO-R4": (14, 500.0),
    "GIGA-R1": (16, 500.0),
}
"""The bits and rate of each board."""

_NAME = re.compile(rb"([A-Z][A-Z0-9]{1,15}(?:-[A-Z0-9]{1,15}){1,4})\r?\n")
_SIZES = range(6, 37, 2)
_THREE_FRAMES = re.compile(
    b"|".join(rb"(?:\xc7\x7c.{%d}\x01){3}" % (size - 3) for size in _SIZES), re.DOTALL
)
_PROBE_BYTES = 3 * _SIZES[-1]


class Chords(Protocol):
    name = "chords"
    title = "Upside Down Labs Chords"
    bauds = (230400, 115200)
    max_channel = 16
    usual_rate = "250 or 500, by the board's name"
    stop_command = b"STOP\n"

    _board = ""

    def handshake(self) -> Handshake:
        # Opening the port resets an UNO, which is then deaf for up to two seconds.
        for _ in range(3):
            if name := _NAME.search((yield Command(b"WHORU\n", 1.5, _NAME))):
                self._board = name[1].decode()
                break
        yield Command(b"START\n")

    def reset(self) -> None:
        self._probe = b""
        if self.layout:
            self._finder = FrameFinder(2 * len(self.layout.channels) + 4, self._fits)

    def decode(self, data: bytes) -> Frames:
        if self.layout is None:
            data = self._probe + data
            match = _THREE_FRAMES.search(data)
            if match is None or match.start() + _PROBE_BYTES > len(data):
                self._probe = data[-_PROBE_BYTES:]
                return NO_FRAMES
            self._adopt(channels=len(match[0]) // 6 - 2)
            data = data[match.start() :]
        frames = self._finder.feed(data)
        counts = frames[:, 3:-1].copy().view(">u2").astype(np.float64)
        return Frames(counts, frames[:, 2].astype(np.int64))

    def _adopt(self, channels: int) -> None:
        bits, fs_hz = BOARDS.get(self._board, (16, None))
        self._top_byte = 2 ** (bits - 8) - 1
        self.layout = Layout(
            channels=tuple(range(1, channels + 1)),
            bits=bits + 1,
            baseline=2 ** (bits - 1) if fs_hz else 0,
            modulus=256,
            fs_hz=fs_hz,
            fs_is_certain=fs_hz is not None,
        )
        self.reset()

    def _fits(self, frames: Bytes) -> Bools:
        framed = (frames[:, 0] == 0xC7) & (frames[:, 1] == 0x7C) & (frames[:, -1] == 1)
        return np.asarray(framed & (frames[:, 3:-1:2] <= self._top_byte).all(axis=1))


def encode(counts: Ints, counters: Ints) -> bytes:
    frames = np.ones((len(counts), 2 * counts.shape[1] + 4), np.uint8)
    frames[:, 0], frames[:, 1], frames[:, 2] = 0xC7, 0x7C, counters % 256
    frames[:, 3:-1] = counts.astype(">u2", order="C").view(np.uint8)
    return frames.tobytes()
