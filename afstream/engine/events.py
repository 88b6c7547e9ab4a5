"""What the engine reports. Times are seconds from the first sample; None is a missing value."""

from dataclasses import dataclass, field
from typing import Literal

from afstream.arrays import Floats32

Rhythm = Literal["af", "not_af", "unreadable"]
Finding = Literal["ventricular", "no_beats", "af", "flutter", "other", "unreadable"]
"""What a window holds. Where two apply, the earlier one is given."""
BeatType = Literal["N", "S", "V", "P", "Q"]
"""Normal, supraventricular ectopic, ventricular, paced, unsure."""
Label = Literal["paroxysmal_like", "persistent_like", "no_af", "undetermined"]
Signal = Literal["good", "missing", "flat", "railed", "motion", "muscle"]
Reason = Literal[
    "unreadable",
    "flutter",
    "noise",
    "weak_f_waves",
    "band_edge",
    "residue",
    "too_short",
    "ventricular",
    "no_beats",
]
AlertKind = Literal[
    "af_onset",
    "af_end",
    "threshold_crossing",
    "pause",
    "lead_off",
    "lead_on",
    "ventricular_run",
    "ventricular_end",
    "supraventricular_run",
    "no_beats",
    "flutter_onset",
    "flutter_end",
    "bradycardia",
    "av_block",
]

FIBRILLATION = "flutter_or_fibrillation"
"""The `detail` of a ventricular run whose waves merge, so that beats cannot be counted."""
WIDE_COMPLEX = "wide_complex"
"""The `detail` of a fast ventricular run that could as well be conducted with aberrancy."""
SIGNAL_LOST = "unreadable"
"""The `detail` of an end of AF or flutter that was not seen, since the signal became unreadable."""


@dataclass(frozen=True, slots=True)
class Beat:
    """One heartbeat."""

    time_s: float
    rr_s: float | None
    """Time since the beat before. None for the first, and across unreadable signal."""
    kind: Literal["normal", "other"]
    """Whether the QRS has the prevailing shape. "other" is mostly ventricular ectopy."""
    type: BeatType | None = None
    """A first reading. The final one, which knows the rhythm, is in the window's `beats`."""


@dataclass(frozen=True, slots=True)
class LeadReading:
    """What one lead shows in one window."""

    lead: int
    """Its index among the ECG leads."""
    sampen: float
    daf_hz: float
    clarity: float


@dataclass(frozen=True, slots=True)
class Window:
    """Two seconds of signal. Every whole window is reported, in order."""

    start_s: float
    rhythm: Rhythm
    lead: str | None
    """The atrial lead."""
    quality: float
    """Signal quality of the best lead, from 0 (unusable) to 1."""
    daf_hz: float | None
    sampen: float | None
    reason: Reason | None
    """Why DAF and SampEn are withheld. With "flutter", the rhythm is "not_af"."""
    hr_bpm: float | None
    """Heart rate over the 10 s around the window."""
    af_probability: float | None
    f_wave_quality: float | None
    """Share of the atrial signal's power that stands above the noise at the DAF, from 0 to 1."""
    signal: Signal
    """State of the best lead."""
    lead_signals: tuple[Signal, ...]
    """State of each ECG lead."""
    atrial: Floats32 = field(compare=False, repr=False)
    """The atrial signal at WAVE_FS_HZ, in the input's unit. NaN where there is none."""
    main_wave: Floats32 = field(compare=False, repr=False)
    """The main atrial wave, likewise. NaN where SampEn is withheld."""
    finding: Finding | None = None
    flutter_bpm: float | None = None
    """Flutter waves a minute."""
    f_wave_noise: float | None = None
    """Power of the noise beside the f-waves, over theirs."""
    beats: tuple[Beat, ...] = field(default=(), repr=False)
    """The beats in it, with their final types."""
    f_wave_uv: float | None = None
    """RMS of the f-waves. None unless the samples are known to be in mV."""
    harmonic_decay: float | None = None
    """Log of the amplitude at the DAF over that at twice the DAF."""
    organization_index: float | None = None
    """Share of the atrial power that lies within 0.5 Hz of the DAF and its harmonics."""
    bridged_s: float | None = None
    """Missing signal that was interpolated, in the lead with the most."""
    lead_readings: tuple[LeadReading, ...] = field(default=(), repr=False)
    """In a sample of the used windows, those of each lead that passes the gates."""
    ventricular_fibrillation: bool = False
    """Whether the finding "ventricular" is flutter or fibrillation, rather than tachycardia."""
    silence_onset_s: float | None = None
    """When a silence of NO_BEATS_S or more begins, if one begins in this window."""
    av_block: bool = False
    """Whether a P wave in or beside it was not conducted."""


@dataclass(frozen=True, slots=True)
class Minute:
    """The windows of one minute. The last minute of a recording may be shorter."""

    start_s: float
    hr_bpm: float | None
    af_fraction: float | None
    """Share of the readable windows that are AF."""
    windows_used: int
    daf_hz: float | None
    sampen: float | None
    """Mean of the used windows, if there are enough. It can stand without a verdict."""
    label: Label
    reason: Reason | None
    """Why the label is "undetermined"."""
    sampen_low: float | None
    sampen_high: float | None
    """With `sampen_low`, the 95 % interval of the mean, widened for the bias of noise."""
    borderline: bool
    """Whether the interval spans the threshold."""
    readable_fraction: float
    finding: Finding | None = None
    """An urgent finding, if any window has one; otherwise the commonest."""
    flutter_fraction: float | None = None
    v_beats: int | None = None
    s_beats: int | None = None
    f_wave_uv: float | None = None
    atrial_rate_bpm: float | None = None
    cycle_length_ms: float | None = None
    harmonic_decay: float | None = None
    organization_index: float | None = None
    """From `f_wave_uv` on: over the used windows, if there is a `sampen`."""


@dataclass(frozen=True, slots=True)
class Episode:
    """A stretch of AF, reported when it ends. Runs under EPISODE_S are reported too."""

    start_s: float
    end_s: float
    daf_hz: float | None
    sampen: float | None
    label: Label
    reason: Reason | None
    hr_bpm: float | None
    sustained: bool
    """Whether it lasted EPISODE_S or more."""
    sampen_low: float | None = None
    sampen_high: float | None = None
    borderline: bool = False
    f_wave_uv: float | None = None
    atrial_rate_bpm: float | None = None
    cycle_length_ms: float | None = None
    harmonic_decay: float | None = None
    organization_index: float | None = None


@dataclass(frozen=True, slots=True)
class Alert:
    """A moment worth a look. Lead-off means that no lead is usable.

    "ventricular_run" and "no_beats" come within 10 s of their start. A run that is still going
    then has no duration, and a "ventricular_end" follows; a "pause" follows when beats return.
    """

    time_s: float
    """When it began; for the kinds that end something, when that ended."""
    kind: AlertKind
    duration_s: float | None
    """Length of the pause or run, or of what ended."""
    detail: str
    """A new label, a lead-off's `Signal`, FIBRILLATION, WIDE_COMPLEX, SIGNAL_LOST, or ""."""
    beats: int | None = None
    """The number of beats in a run, so far."""
    rate_bpm: float | None = None
    """The rate of a run, or the atrial rate of the flutter that ended."""
    peak_bpm: float | None = None
    """The rate of a run's fastest three beats. From 100 on, a ventricular one is tachycardia."""


@dataclass(frozen=True, slots=True)
class Now:
    """A provisional reading, a few seconds old. The windows that follow may differ."""

    time_s: float
    """How much signal the monitor has had."""
    finding: Finding | None
    """None while the signal is good, but too new to be named."""
    hr_bpm: float | None
    signal: Signal
    lead_signals: tuple[Signal, ...]
    ongoing: tuple[Alert, ...] = ()
    """Bradycardia and AV block that have not ended, with their length so far."""


Event = Beat | Window | Minute | Episode | Alert


@dataclass(frozen=True, slots=True)
class HeartRate:
    """Lowest and highest 10-s heart rate, and the mean."""

    min_bpm: float
    mean_bpm: float
    max_bpm: float
    min_at_s: float
    max_at_s: float


@dataclass(frozen=True, slots=True)
class Ectopy:
    """The ventricular, or the supraventricular, ectopic beats. A run is 3 or more in a row."""

    beats: int
    couplets: int
    runs: int
    bigeminy_s: float
    """Time in which every second beat is ectopic, for 3 pairs or more."""
    longest_run_beats: int | None
    longest_run_at_s: float | None
    fastest_run_bpm: float | None
    fastest_run_at_s: float | None


@dataclass(frozen=True, slots=True)
class Spells:
    """The events of one finding: how many, and how long."""

    count: int
    total_s: float
    """For flutter, the time in its windows. Otherwise the events' lengths, from beat to beat."""
    longest_s: float | None
    longest_at_s: float | None


@dataclass(frozen=True, slots=True)
class LeadSummary:
    """What the recording would have given with this as the atrial lead."""

    lead: str
    sampen: float
    daf_hz: float
    clarity: float
    label: Label


@dataclass(frozen=True, slots=True)
class Summary:
    """The whole recording so far. Fields with a default are None in results that predate them."""

    duration_s: float
    fs_hz: float
    leads: tuple[str, ...]
    atrial_lead: str | None
    """The lead that most of the used windows came from."""
    canceller: str
    readable_fraction: float
    beats: int
    af_burden: float | None
    """Share of the readable time that is AF."""
    af_s: float
    flutter_s: float
    episodes: int
    short_runs: int
    longest_episode_s: float | None
    pauses: int
    longest_pause_s: float | None
    longest_pause_at_s: float | None
    heart_rate: HeartRate | None
    heart_rate_in_af: HeartRate | None
    heart_rate_outside_af: HeartRate | None
    windows_used: int
    daf_hz: float | None
    """Median of the used windows."""
    sampen: float | None
    """Mean of the used windows."""
    label: Label
    reason: Reason | None
    minutes_by_label: dict[Label, int]
    beats_by_type: dict[BeatType, int] | None = None
    ventricular_ectopy: Ectopy | None = None
    supraventricular_ectopy: Ectopy | None = None
    ventricular: Spells | None = None
    """Ventricular tachycardia, flutter and fibrillation."""
    ventricular_fibrillation_s: float | None = None
    """How much of that is FIBRILLATION."""
    no_beats: Spells | None = None
    flutter: Spells | None = None
    flutter_burden: float | None = None
    flutter_bpm: float | None = None
    """The median atrial rate in flutter."""
    sampen_low: float | None = None
    sampen_high: float | None = None
    borderline: bool | None = None
    """Whether the interval, which takes in every usable lead, spans the threshold."""
    leads_disagree: bool | None = None
    by_lead: tuple[LeadSummary, ...] | None = None
    """The leads whose f-waves are usable, if there is a verdict and the lead was not fixed."""
    bridged_s: float | None = None
    f_wave_uv: float | None = None
    atrial_rate_bpm: float | None = None
    cycle_length_ms: float | None = None
    harmonic_decay: float | None = None
    organization_index: float | None = None
    opening_silence_s: float = 0.0
    """Silence before the first rhythm, which `no_beats` leaves out."""
    bradycardia: Spells | None = None
    av_block: Spells | None = None
    ventricular_tachycardia: Spells | None = None
    wide_complex_tachycardia: Spells | None = None
    """With fibrillation, these two make up `ventricular`."""
    mixed: bool | None = None
    """Whether sure minutes of each class make up a fifth or more of those with a verdict."""


def has_types(summary: Summary) -> bool:
    """False for results of the first release, which typed no beats and had no urgent findings."""
    return summary.beats_by_type is not None


def verdict(sampen: float, threshold: float) -> Label:
    """Return the side of the threshold that a mean SampEn lies on."""
    return "paroxysmal_like" if sampen <= threshold else "persistent_like"
