"""The options of a live session, and its status and notices."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from afstream.devices.protocol import Setup
from afstream.engine.settings import MAX_FS_HZ, MIN_FS_HZ
from afstream.errors import AfstreamError
from afstream.recordings.base import RecordingInfo

Connection = Literal["connecting", "streaming", "lead_off", "silent", "disconnected", "stopped"]
CUT_OFF: tuple[Connection, ...] = ("disconnected", "silent")
"""Nothing arrives, so the recording stands still."""
NoticeKind = Literal[
    "waiting",
    "connected",
    "disconnected",
    "silent",
    "electrodes_off",
    "resumed",
    "continued",
    "channels",
    "rate",
    "compiling",
    "loss",
    "warning",
    "failure",
]

_LONGEST_SUBJECT = 40


@dataclass(frozen=True, kw_only=True)
class LiveOptions:
    port: str
    device: str
    """A key of `devices.catalog.CHOICES`."""
    folder: Path
    """Takes the recording and the results, and must hold neither yet, unless it is resumed."""
    fs_hz: float | None = None
    """None means the rate that the board states, or else the measured one."""
    trust_fs: bool = False
    """Do not check the rate or find gaps by the computer's clock: for a replay at another speed."""
    baud: int | None = None
    """None tries the device's usual rates."""
    channels: tuple[int, ...] = ()
    """Numbered from 1. Empty means the device's usual ones."""
    gain: int | None = None
    uv_per_count: float | None = None
    duration_s: float | None = None
    """Stop after this much signal, not counting what a resumed recording has."""
    subject: str = ""
    """A code for the person. It goes into the record and the results, so it must be no name."""
    resume: bool = False

    def __post_init__(self) -> None:
        if self.fs_hz is not None and not MIN_FS_HZ <= self.fs_hz <= MAX_FS_HZ:
            raise AfstreamError(
                f"A rate of {self.fs_hz:g} Hz cannot be analysed. "
                f"Set the board to between {MIN_FS_HZ:g} and {MAX_FS_HZ:g} Hz."
            )
        if self.uv_per_count is not None and not 1e-6 <= self.uv_per_count <= 1e6:
            raise AfstreamError(
                f"A count cannot be {self.uv_per_count:g} µV. "
                "Give the ADC's step divided by the amplifier's gain, such as 2.93."
            )
        if self.duration_s is not None and not 0 < self.duration_s < math.inf:
            raise AfstreamError(f"The duration must be above 0 s, not {self.duration_s:g}.")
        if len(self.subject) > _LONGEST_SUBJECT or not self.subject.isprintable():
            raise AfstreamError(
                f"A subject code is one line of up to {_LONGEST_SUBJECT} characters, such as P017."
            )

    @property
    def setup(self) -> Setup:
        return Setup(channels=self.channels, gain=self.gain, fs_hz=self.fs_hz)


@dataclass(frozen=True, slots=True)
class Notice:
    """News from the device or the recorder. Unlike the engine's events, it comes at once."""

    time_s: float
    """The length of the recording when it was given."""
    kind: NoticeKind
    message: str


@dataclass(frozen=True, kw_only=True)
class Status:
    connection: Connection = "connecting"
    info: RecordingInfo | None = None
    """The recording so far. None until the first samples arrive."""
    rate_is_final: bool = False
    """False while the rate is being measured: `info.fs_hz` is then a guess, and analysis waits."""
    measured_hz: float | None = None
    lost_s: float = 0.0
    """Signal that never arrived. Lead-off does not count."""
    cut_off_s: float = 0.0
    """How long nothing has arrived, while the connection is one of CUT_OFF."""
