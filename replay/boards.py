"""The device's side of each protocol: answer commands, and turn millivolts into frames. No I/O."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from afstream.arrays import Bools, Floats, Ints
from afstream.devices import bitalino, chords, cyton, olimex, protocentral, text

_FINEST_UV = 2.93
"""The step of an AD8232 on a 10-bit, 3.3 V input."""


class Board(ABC):
    channels: ClassVar[int]
    """How many leads it can carry."""
    usual_hz: ClassVar[float | None]
    """None means the recording's own rate."""
    is_calibrated: ClassVar[bool] = False
    """Whether the host knows the size of a count."""
    is_ac_coupled: ClassVar[bool] = True
    is_commanded: ClassVar[bool] = False
    top: ClassVar[int] = 1023

    def __init__(self, fs_hz: float, peak_mv: float) -> None:
        self.fs_hz = fs_hz
        self.uv_per_count = max(_FINEST_UV, round(2000 * peak_mv / self.top, 2))
        """As if the gain were turned down until the ECG fits."""
        self.power_on()

    def power_on(self) -> None:
        self.streaming = not self.is_commanded
        self._heard = b""

    def hear(self, data: bytes) -> bytes:
        """Obey the host's bytes, and return the answer."""
        return b""

    def wiring(self, leads: int) -> list[int]:
        """Return the channel that each of the first leads is on."""
        return list(range(1, min(leads, self.channels) + 1))

    @abstractmethod
    def encode(self, mv: Floats, counters: Ints) -> bytes:
        """Return the frames of samples × leads. NaN is a lead that is off."""

    def _unsigned(self, mv: Floats, channels: int, top: int | None = None) -> Ints:
        """Digitise around mid-scale. An amplifier whose lead is off goes to the rail."""
        top = top or self.top
        counts = np.full((len(mv), channels), (top + 1) / 2)
        counts[:, : mv.shape[1]] += mv[:, :channels] * 1000 / self.uv_per_count
        return np.asarray(np.rint(np.clip(np.nan_to_num(counts, nan=top), 0, top)), np.int64)


class TextBoard(Board):
    channels = 12
    usual_hz = None
    top = 4095

    def encode(self, mv: Floats, counters: Ints) -> bytes:
        lead_off: Bools = np.asarray(np.isnan(mv).all(axis=1))
        return text.encode(self._unsigned(mv, mv.shape[1]), lead_off)


class OlimexBoard(Board):
    channels = 6
    usual_hz = olimex.LAYOUT.fs_hz

    def encode(self, mv: Floats, counters: Ints) -> bytes:
        counts = self._unsigned(mv, self.channels)
        for floating in range(mv.shape[1], self.channels):
            # As on the real shield, an open input shows a faint copy of the one before.
            counts[:, floating] = 90 + counts[:, floating - 1] * 4 // 5
        return olimex.encode(counts, counters)


class ProtoCentralBoard(Board):
    channels = 1
    usual_hz = protocentral.FS_HZ
    top = 65_535

    def encode(self, mv: Floats, counters: Ints) -> bytes:
        counts = self._unsigned(mv, 1) - 32_768
        return protocentral.encode(np.where(np.isnan(mv[:, :1]), 0, counts))


class CytonBoard(Board):
    channels = 8
    usual_hz = cyton.FS_HZ
    is_calibrated = True
    is_ac_coupled = False
    is_commanded = True

    _COMMAND = re.compile(rb"x.{7}X|x.{0,7}\Z|.", re.DOTALL)
    _SETTING = re.compile(rb"x([1-8])[01]([0-6])[0-7][01]{3}X")
    _GREETING = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\nFirmware: v3.1.2\n$$$"

    def power_on(self) -> None:
        super().power_on()
        self._gains = [cyton.GAINS[-1]] * self.channels

    def hear(self, data: bytes) -> bytes:
        commands = self._COMMAND.findall(self._heard + data)
        is_unfinished = commands and commands[-1].startswith(b"x") and len(commands[-1]) < 9
        rest = commands.pop() if is_unfinished else b""
        answer = b"".join(map(self._obey, commands))
        self._heard = rest
        return answer

    def _obey(self, command: bytes) -> bytes:
        if command in (b"b", b"s"):
            self.streaming = command == b"b"
        elif command == b"v":
            self.power_on()
            return self._GREETING
        elif command == b"d":
            self._gains = [cyton.GAINS[-1]] * self.channels
            return b"" if self.streaming else b"updating channel settings to default$$$"
        elif setting := self._SETTING.fullmatch(command):
            self._gains[int(setting[1]) - 1] = cyton.GAINS[int(setting[2])]
            return b"" if self.streaming else b"Success: Channel set for %b$$$" % setting[1]
        return b""

    def encode(self, mv: Floats, counters: Ints) -> bytes:
        uv = np.full((len(mv), self.channels), np.nan)
        uv[:, : mv.shape[1]] = mv[:, : self.channels] * 1000
        counts = np.nan_to_num(uv / list(map(cyton.uv_per_count, self._gains)), nan=np.inf)
        counts = np.rint(np.clip(counts, -cyton.FULL_SCALE, cyton.FULL_SCALE))
        return cyton.encode(counts.astype(np.int64), counters)


class BitalinoBoard(Board):
    channels = 4
    usual_hz = 1000.0
    is_calibrated = True
    is_commanded = True

    def __init__(self, fs_hz: float, peak_mv: float) -> None:
        super().__init__(bitalino.nearest_rate(fs_hz), peak_mv)
        self.uv_per_count = bitalino.UV_PER_COUNT

    def power_on(self) -> None:
        super().power_on()
        self._chosen = [bitalino.ECG_CHANNEL - 1]

    def wiring(self, leads: int) -> list[int]:
        return [channel + bitalino.ECG_CHANNEL - 1 for channel in super().wiring(leads)]

    def hear(self, data: bytes) -> bytes:
        return b"".join(map(self._obey, data))

    def _obey(self, command: int) -> bytes:
        if command in (0x00, 0xFF):
            self.streaming = False
        elif self.streaming:
            pass
        elif command == 0x07:
            return b"BITalino_v5.2\n"
        elif command & 0x3F == 0x03:
            self.fs_hz = bitalino.RATES_HZ[command >> 6]
        elif command & 0x03 == 0x01 and command >> 2:
            self._chosen = [index for index in range(6) if command >> 2 + index & 1]
            self.streaming = True
        return b""

    def encode(self, mv: Floats, counters: Ints) -> bytes:
        inputs = np.pad(mv[:, : self.channels], [(0, 0), (bitalino.ECG_CHANNEL - 1, 0)])
        return bitalino.encode(self._unsigned(inputs, 6)[:, self._chosen], counters)


class ChordsBoard(Board):
    channels = 6
    usual_hz = 250.0
    is_commanded = True

    @property
    def _name(self) -> str:
        return "UNO-R4" if self.fs_hz == chords.BOARDS["UNO-R4"][1] else "UNO-R3"

    def hear(self, data: bytes) -> bytes:
        *lines, rest = (self._heard + data).split(b"\n")
        self._heard = rest[-16:]
        return b"".join(self._obey(line.strip().upper()) for line in lines)

    def _obey(self, command: bytes) -> bytes:
        if command == b"WHORU":
            self.streaming = False
            return f"{self._name}\r\n".encode()
        if command == b"STATUS":
            return b"RUNNING\r\n" if self.streaming else b"STOPPED\r\n"
        if command in (b"START", b"STOP"):
            self.streaming = command == b"START"
        return b""

    def encode(self, mv: Floats, counters: Ints) -> bytes:
        top = 2 ** chords.BOARDS[self._name][0] - 1
        return chords.encode(self._unsigned(mv, self.channels, top), counters)


BOARDS: dict[str, type[Board]] = {
    "text": TextBoard,
    "olimex": OlimexBoard,
    "cyton": CytonBoard,
    "protocentral": ProtoCentralBoard,
    "bitalino": BitalinoBoard,
    "chords": ChordsBoard,
}
