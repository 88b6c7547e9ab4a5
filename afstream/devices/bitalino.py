"""BITalino (r)evolution.

A frame is one little-endian integer with no sync byte. From the top: a 4-bit counter, a 4-bit CRC,
four digital pins, and the channels that were asked for: four of 10 bits, then two of 6.
"""

import re

import numpy as np

from afstream.arrays import Bools, Bytes, Ints
from afstream.devices.framing import FrameFinder
from afstream.devices.protocol import Command, Frames, Handshake, Layout, Protocol

UV_PER_COUNT = 3.3e6 / 1024 / 1100
RATES_HZ = (1, 10, 100, 1000)
ECG_CHANNEL = 2
"""Where the ECG sensor of the one-piece board is wired."""

_WIDTHS = np.array([10, 10, 10, 10, 6, 6])
_SIZES = (3, 4, 6, 7, 8, 8)
_VERSION = re.compile(rb"BITalino[^\n]{0,40}\n")


def nearest_rate(fs_hz: float) -> int:
    """Return the nearer of the board's two rates that suit an ECG."""
    return 100 if fs_hz < 300 else 1000


class Bitalino(Protocol):
    name = "bitalino"
    title = "BITalino (r)evolution"
    bauds = (115200,)
    rates_hz = RATES_HZ[2:]
    max_channel = 6
    optional_channels = (1, 2, 3, 4, 5, 6)
    usual_rate = "1000; it can also do 100"
    usual_channels = (ECG_CHANNEL,)
    stop_command = b"\x00"

    @property
    def _channels(self) -> tuple[int, ...]:
        return tuple(sorted(self.setup.channels)) or (ECG_CHANNEL,)

    @property
    def _fs_hz(self) -> int:
        return nearest_rate(self.setup.fs_hz or RATES_HZ[-1])

    def handshake(self) -> Handshake:
        yield Command(self.stop_command, 0.1)
        yield Command(b"\x07", 1.5, _VERSION)
        yield Command(b"", 0.1)
        yield Command(bytes([RATES_HZ.index(self._fs_hz) << 6 | 3]), 0.1)
        yield Command(bytes([1 + sum(2 << channel for channel in self._channels)]))

    def reset(self) -> None:
        # One wrong alignment in 16 passes the CRC.
        self._finder = FrameFinder(_SIZES[len(self._channels) - 1], _fits, run=4, follows=_follows)

    def decode(self, data: bytes) -> Frames:
        frames = self._finder.feed(data)
        channels = self._channels
        if len(frames) and self.layout is None:
            self.layout = Layout(
                channels=channels,
                usual=channels,
                bits=11,
                baseline=512,
                uv_per_unit=UV_PER_COUNT,
                modulus=16,
                fs_hz=self._fs_hz,
                fs_is_certain=True,
            )
        words = np.zeros((len(frames), 8), np.uint8)
        words[:, 8 - frames.shape[1] :] = frames
        widths, shifts = _fields(len(channels))
        counts = (words.view("<i8") >> shifts & (1 << widths) - 1) << 10 - widths
        return Frames(counts.astype(np.float64), (frames[:, -1] >> 4).astype(np.int64))


def _fields(channels: int) -> tuple[Ints, Ints]:
    """Return each channel's width and lowest bit, in a frame moved to the top of 64 bits."""
    widths = _WIDTHS[:channels]
    return widths, 52 - np.cumsum(widths)


def _remainder(value: int) -> int:
    """Divide by x⁴ + x + 1."""
    for bit in range(value.bit_length() - 1, 3, -1):
        if value >> bit & 1:
            value ^= 0b10011 << bit - 4
    return value


_REMAINDERS = np.array([_remainder(value) for value in range(4096)], np.uint8)


def _crc(frames: Bytes) -> Bytes:
    crc = np.zeros(len(frames), np.uint8)
    for column in (*frames.T[:-1], frames[:, -1] & 0xF0):
        crc = _REMAINDERS[crc.astype(np.intp) << 8 | column]
    return crc


def _fits(frames: Bytes) -> Bools:
    return np.asarray(_crc(frames) == frames[:, -1] & 0x0F)


def _follows(earlier: Bytes, later: Bytes) -> Bools:
    return np.asarray(((later[:, -1] >> 4) - (earlier[:, -1] >> 4)) % 16 == 1)


def encode(counts: Ints, counters: Ints) -> bytes:
    widths, shifts = _fields(counts.shape[1])
    words = (counts >> 10 - widths << shifts).sum(axis=1).astype("<i8")
    frames: Bytes = words.view(np.uint8).reshape(-1, 8)[:, 8 - _SIZES[counts.shape[1] - 1] :]
    frames[:, -1] = counters % 16 << 4
    frames[:, -1] |= _crc(frames)
    return frames.tobytes()
