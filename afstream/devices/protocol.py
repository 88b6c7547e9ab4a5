"""What a wire protocol provides: the commands to send, and frames from bytes."""

import re
from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from afstream.arrays import Bools, Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The user's choices that a board has to be told."""

    channels: tuple[int, ...] = ()
    """Numbered from 1, as on the boards. Empty means the protocol's usual ones."""
    gain: int | None = None
    fs_hz: float | None = None


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What the frames of one board hold."""

    channels: tuple[int, ...]
    """The channel number of each column."""
    usual: tuple[int, ...] = (1,)
    """The channels to record if none are chosen. Unwired inputs float, and can look like an ECG."""
    labels: tuple[str, ...] = ()
    bits: int
    """Bits that a count needs, with its sign."""
    baseline: int = 0
    counts_per_unit: int = 1
    """More than 1 where the board prints fractions."""
    uv_per_unit: float | None = None
    modulus: int | None = None
    """Where the frame counter wraps, if there is one."""
    fs_hz: float | None = None
    """The usual rate."""
    fs_is_certain: bool = False


@dataclass(frozen=True)
class Frames:
    counts: Floats
    """Frames × channels. NaN stands for lead-off, or for a frame that arrived damaged."""
    counters: Ints | None = None
    untimed: Bools | None = None
    """Marks the lead-off frames that a board sends at another pace than its samples."""

    def __len__(self) -> int:
        return len(self.counts)


NO_FRAMES = Frames(np.empty((0, 0)))


@dataclass(frozen=True)
class Command:
    """Bytes to send, and how long to wait afterwards unless the reply comes sooner."""

    data: bytes
    wait_s: float = 0.0
    reply: re.Pattern[bytes] | None = None


Handshake = Generator[Command, bytes, None]
"""Yields commands, and is sent each one's reply: empty if there was none."""


class Protocol(ABC):
    """The host's side of one board. Frames do not depend on how the bytes are split."""

    name: ClassVar[str]
    title: ClassVar[str]
    bauds: ClassVar[tuple[int, ...]]
    """The rates that such boards use, the likeliest first."""
    gains: ClassVar[tuple[int, ...]] = ()
    rates_hz: ClassVar[tuple[int, ...]] = ()
    """The rates that the host can set, if it sets one."""
    max_channel: ClassVar[int]
    optional_channels: ClassVar[tuple[int, ...]] = ()
    """The channels that work only once the host has set them up."""
    usual_rate: ClassVar[str] = "measured"
    """In words, for the connect dialog."""
    usual_channels: ClassVar[tuple[int, ...]] = (1,)
    """Empty where the frames tell which are ECG."""
    stop_command: ClassVar[bytes] = b""
    """Empty for a board that streams without being asked."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.layout: Layout | None = None
        """Known from the first frames on, and fixed from then."""
        self.reset()

    @property
    def recognised(self) -> bool:
        """Whether the bytes so far show that this is the right protocol."""
        return self.layout is not None

    def handshake(self) -> Handshake:
        """Bring the board from any state to streaming."""
        yield from ()

    @abstractmethod
    def reset(self) -> None:
        """Forget unfinished frames: the next bytes do not continue the last."""

    @abstractmethod
    def decode(self, data: bytes) -> Frames:
        """Return the frames that these bytes complete."""
