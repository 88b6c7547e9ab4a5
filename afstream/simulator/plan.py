"""What to simulate: a list of segments, each with one atrial rhythm."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal

from afstream.errors import AfstreamError


@dataclass(frozen=True, kw_only=True)
class Noise:
    """RMS of each kind of noise, in every lead. The defaults are those of a good Holter."""

    muscle_uv: float = 4.0
    motion_uv: float = 0.0
    """Electrode motion, which covers the band of the f-waves."""
    wander_uv: float = 40.0
    mains_uv: float = 0.0
    mains_hz: float = 50.0


@dataclass(frozen=True)
class LeadOff:
    """Leads that carry no ECG for the whole segment."""

    leads: tuple[int, ...] | None = None
    """Their indexes. None means all."""
    looks: Literal["flat", "railed", "missing"] = "flat"


@dataclass(frozen=True)
class Pause:
    """Stretches the RR interval that holds `at_s`. The pause must end within its segment."""

    at_s: float
    """Counted from the start of the segment."""
    duration_s: float


@dataclass(frozen=True)
class _Segment:
    duration_s: float
    _: KW_ONLY
    ventricular_ectopy: float = 0.0
    """Chance of a ventricular beat after a conducted one. 1 is bigeminy."""
    pauses: tuple[Pause, ...] = ()
    noise: Noise = Noise()
    lead_off: LeadOff | None = None

    def __post_init__(self) -> None:
        for name, (lowest, highest) in _RANGES.items():
            value = getattr(self, name, lowest)
            if not lowest <= value <= highest or value == math.inf:
                raise AfstreamError(f"{name} must lie between {lowest} and {highest}, not {value}.")


_RANGES = {
    "duration_s": (0.1, math.inf),
    "hr_bpm": (15, 220),
    "ventricular_ectopy": (0, 1),
    "atrial_ectopy": (0, 1),
    "arrhythmia": (0, 0.4),
    "irregularity": (0, 0.45),
    "disorder": (0, 1),
    "daf_hz": (2, 15),
}


@dataclass(frozen=True, kw_only=True)
class Sinus(_Segment):
    """Sinus rhythm, with P waves."""

    rhythm: ClassVar[str] = "sinus"
    hr_bpm: float = 68.0
    arrhythmia: float = 0.03
    """How far breathing swings the RR interval, as a fraction. 0.2 is marked sinus arrhythmia."""
    atrial_ectopy: float = 0.0
    """Chance of a premature atrial beat after a sinus one. 1 is bigeminy."""


@dataclass(frozen=True, kw_only=True)
class Fibrillation(_Segment):
    """AF. About 5 Hz reads as paroxysmal-like, and 7 Hz or more as persistent-like."""

    rhythm: ClassVar[str] = "af"
    daf_hz: float = 7.0
    drift_hz: float = 0.2
    """SD of the DAF's slow drift."""
    f_wave_uv: float = 45.0
    """RMS in the lead where the f-waves are largest."""
    disorder: float = 0.6
    """How much the f-waves vary from cycle to cycle, from 0 to 1."""
    hr_bpm: float = 95.0
    irregularity: float = 0.22
    """SD of the RR interval over its mean. 0.05 is a steady response."""
    paced: bool = False
    """Whether a pacemaker drives the ventricles, evenly, at `hr_bpm`."""


@dataclass(frozen=True, kw_only=True)
class Flutter(_Segment):
    """Atrial flutter. Each beat follows a whole number of flutter waves."""

    rhythm: ClassVar[str] = "flutter"
    daf_hz: float = 4.7
    f_wave_uv: float = 80.0
    block: tuple[int, ...] = (4,)
    """Waves to a beat. With several, as in (2, 3, 4), each beat draws one."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.block, default=0) < 1:
            raise AfstreamError(f"block must list whole numbers from 1 up, not {self.block}.")


Segment = Sinus | Fibrillation | Flutter

DEMO_PLAN: tuple[Segment, ...] = (
    Sinus(120),
    Sinus(60, hr_bpm=74, ventricular_ectopy=0.12),
    Sinus(60, hr_bpm=78, atrial_ectopy=0.15),
    Fibrillation(360, daf_hz=5.0, disorder=0.4, f_wave_uv=55, hr_bpm=112),
    Sinus(120, hr_bpm=60, pauses=(Pause(0, 3.6),)),
    Sinus(60, hr_bpm=88, noise=Noise(muscle_uv=45, wander_uv=200)),
    Sinus(20, lead_off=LeadOff()),
    Sinus(40, hr_bpm=72),
    Fibrillation(300, daf_hz=7.4, hr_bpm=92, ventricular_ectopy=0.03),
    Fibrillation(60, daf_hz=7.4, hr_bpm=104, noise=Noise(motion_uv=110, muscle_uv=25)),
    Fibrillation(240, daf_hz=7.2, hr_bpm=84),
)
"""24 minutes: sinus rhythm and ectopy, organized AF that ends in a pause, noise, a loose cable,
then disorganized AF with one noisy minute."""
