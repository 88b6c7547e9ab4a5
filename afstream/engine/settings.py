"""What a user can choose, and the constants of the method that others need to know."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

from afstream.errors import AfstreamError

Canceller = Literal["spatiotemporal", "svd", "average"]
CANCELLERS: tuple[Canceller, ...] = get_args(Canceller)

THRESHOLD = 0.087
WINDOW_S = 2.0
MINUTE_S = 60.0
EPISODE_S = 30.0
"""AF shorter than this is a run, and is counted apart from episodes."""
PAUSE_S = 3.0
NO_BEATS_S = 4.0
"""A silence this long is announced while it lasts."""
NO_BEATS_MS = round(1000 * NO_BEATS_S)
RATE_REACH_S = 5.0
"""A heart rate comes from the beats within this much time on either side."""
NO_ECTOPY_IN = ("af", "flutter")
"""In these rhythms every beat is irregular or driven by the atria, so none is typed S."""
RUN_BEATS = 3
TACHYCARDIA_BPM = 100.0
"""A slower ventricular run is counted, but is no ventricular tachyarrhythmia."""
BRADYCARDIA_BPM, BRADYCARDIA_S = 40.0, 10.0
"""Bradycardia is a heart rate under the first, for the second or longer."""
WAVE_FS_HZ = 50
"""Rate of the atrial signal and main atrial wave that a window carries."""

BEAT_DELAY_S = 3.0
"""A beat is released at most this long after it happened."""
WINDOW_DELAY_S = 28.0
"""A window is released at most this long after its start."""

MIN_FS_HZ = 100.0
MAX_FS_HZ = 2048.0
MAX_LEADS = 12


def default_canceller(leads: int) -> Canceller:
    return "spatiotemporal" if leads > 1 else "svd"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Options of one analysis. The fields are the keyword arguments of `Monitor`."""

    lead: int | str | None = None
    """The atrial lead, by name or by index among the ECG leads. None chooses by evidence."""
    assume_af: bool = False
    """Take every readable window as AF, and withhold none for its f-waves."""
    threshold: float = THRESHOLD
    canceller: Canceller | None = None
    """None means spatiotemporal with several leads, svd with one."""

    def __post_init__(self) -> None:
        if not (isinstance(self.threshold, Real) and 0 < self.threshold < 100):
            raise AfstreamError(
                f"The threshold must be a positive number under 100, not {self.threshold!r}. "
                f"The published one is {THRESHOLD}."
            )
        if self.canceller is not None and self.canceller not in CANCELLERS:
            raise AfstreamError(
                f"There is no canceller {self.canceller!r}. Choose from {', '.join(CANCELLERS)}."
            )


@dataclass(frozen=True)
class Range:
    """The part of a recording that results cover. Times count from the recording's start."""

    start_s: float
    end_s: float
    recording_s: float

    def __post_init__(self) -> None:
        if not 0 <= self.start_s < self.end_s <= self.recording_s:
            raise ValueError("its range is impossible")

    @property
    def reaches_end(self) -> bool:
        return self.end_s == self.recording_s
