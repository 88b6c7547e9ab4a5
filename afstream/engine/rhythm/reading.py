"""What the beat and rhythm stages found: each beat's type, and each window's finding."""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Bools, Bytes, Floats, Floats32, Ints
from afstream.engine.atrial.flutter import flutter_rates
from afstream.engine.conditioning.faults import FLAT, GOOD
from afstream.engine.dsp.timebase import KEPT_WINDOWS, TICK_MS, WINDOW_MS
from afstream.engine.events import Finding
from afstream.engine.qrs.buffers import (
    KEPT_BEATS,
    NORMAL_LIKENESS,
    QrsBuffers,
    beat_times,
    is_readable,
    recent_beats,
)
from afstream.engine.qrs.signal_quality import MOTION
from afstream.engine.rhythm import beat_classifier
from afstream.engine.rhythm.af_detector import BLOCKED, AfDetector
from afstream.engine.rhythm.arbitration import (
    AF,
    FINDINGS,
    FLUTTER,
    NO_BEATS,
    OTHER,
    RHYTHMS,
    UNREADABLE,
    VENTRICULAR,
    arbitrate,
    in_silence,
)
from afstream.engine.rhythm.beat_classifier import (
    NORMAL,
    PACED,
    SUPRAVENTRICULAR,
    UNSURE,
    BeatClassifier,
)
from afstream.engine.rhythm.rates import BeatTimes, heart_rates, holds_one, in_tachycardia
from afstream.engine.rhythm.tachycardia import hold_through_tachycardia, is_held, new_hold
from afstream.engine.rhythm.vf_detector import VfDetector
from afstream.engine.settings import NO_BEATS_MS, NO_ECTOPY_IN, RATE_REACH_S

_PROVISIONAL_MS, _PROVISIONAL_BEATS, _RUN_SHOWS_MS = 8000, 64, 2000
_BLOCKED = 3.0
"""The log-odds that a blocked P wave needs. Set by the false alarms in validation."""
_ALLOWS_ECTOPY = np.array([finding not in NO_ECTOPY_IN for finding in FINDINGS])


class BeatReadings(NamedTuple):
    ms: Ints
    rr_ms: Ints
    """0 where unknown."""
    types: Ints
    is_odd: Bools
    """Whether the QRS lacks the prevailing shape."""


class RhythmReadings(NamedTuple):
    """A row for each window. A value is NaN where there is none."""

    findings: Ints
    readable: Bools
    quality: Floats
    signals: Bytes
    hr_bpm: Floats
    af_probability: Floats
    flutter_bpm: Floats
    av_block: Bools


class ProvisionalRhythm(NamedTuple):
    """What the latest final beats show, long before their windows are named."""

    urgent: Finding | None
    beats: int
    readable: bool
    hr_bpm: float | None


class RhythmReader:
    def __init__(
        self,
        buffers: QrsBuffers,
        classifier: BeatClassifier,
        vf_detector: VfDetector,
        af_detector: AfDetector,
        *,
        ecg: Floats32,
        signals: Bytes,
        assume_af: bool,
    ) -> None:
        """`signals` are the states of the leads once their f-waves are known."""
        self._buffers, self._classifier, self._types = buffers, classifier, classifier.types
        self._vf, self._af, self._readings = vf_detector, af_detector, af_detector.readings
        self._ecg, self._signals, self._assume_af = ecg, signals, assume_af
        self._hold = new_hold()

    @property
    def found(self) -> int:
        """How many beats have been typed."""
        return self._classifier.beats

    def beats(self, first: int, before_ms: int) -> BeatReadings:
        """Return the beats from a number on that lie before a time, with their first types."""
        at = np.arange(first, self.found) % KEPT_BEATS
        at = at[self._buffers.beats["ms"][at] < before_ms]
        beats, types = self._buffers.beats[at], self._types[at]
        by_shape = ((types == PACED) | (types == UNSURE)) & (beats["likeness"] < NORMAL_LIKENESS)
        is_odd = (types == beat_classifier.VENTRICULAR) | by_shape
        return BeatReadings(beats["ms"], beats["rr_ms"], types, is_odd)

    def final_types(self, first: int, count: int, window: int, findings: Ints) -> Ints:
        """Return the types of `count` beats, now that the rhythm around them is known.

        The beats lie in the windows from `window` on, whose `findings` are given.
        """
        at = (first + np.arange(count)) % KEPT_BEATS
        windows = self._buffers.beats["ms"][at] // WINDOW_MS
        ectopic = self._readings.premature[at] & _ALLOWS_ECTOPY[findings[windows - window]]
        types = np.where(self.is_vf(windows), UNSURE, np.where(ectopic, SUPRAVENTRICULAR, NORMAL))
        return np.where(self._types[at] <= SUPRAVENTRICULAR, types, self._types[at])

    def silences(self, first: int, stop: int) -> Floats:
        """Return the onset, in seconds, of each silence that reached NO_BEATS_S in these ticks."""
        ticks, ring = np.arange(first, stop), self._buffers.quiet_since_ms
        since_ms = ring[ticks % len(ring)]
        return np.asarray(
            since_ms[(ticks * TICK_MS - since_ms - NO_BEATS_MS) // TICK_MS == 0] / 1000
        )

    def is_vf(self, windows: Ints) -> Bools:
        return self._vf.found[windows % KEPT_WINDOWS]

    def provisional(self, settled_ticks: int) -> ProvisionalRhythm:
        now_ms, since_ms = settled_ticks * TICK_MS, self._buffers.quiet_since_ms
        if self._vf.windows and self._vf.found[(self._vf.windows - 1) % KEPT_WINDOWS]:
            return ProvisionalRhythm("ventricular", 0, True, None)
        if now_ms - since_ms[settled_ticks % len(since_ms)] >= NO_BEATS_MS:
            return ProvisionalRhythm("no_beats", 0, True, None)
        beats, is_fast = self._recent_beats(_PROVISIONAL_BEATS)
        hr_bpm = float(heart_rates(beats, np.array([now_ms - round(1000 * RATE_REACH_S)]))[0])
        return ProvisionalRhythm(
            "ventricular" if is_fast[beats.ms >= now_ms - _RUN_SHOWS_MS].any() else None,
            int((beats.ms >= now_ms - _PROVISIONAL_MS).sum()),
            is_readable(self._buffers, settled_ticks),
            None if np.isnan(hr_bpm) else hr_bpm,
        )

    def latest_rhythm(self, hr_bpm: float | None) -> Finding:
        finding, hold = RHYTHMS[self._af.latest()], self._hold[0]
        return FINDINGS[
            hold["finding"] if finding != AF and is_held(hold, hr_bpm or 0) else finding
        ]

    def windows(self, numbers: Ints) -> RhythmReadings:
        """Read each window once, in order."""
        at, starts_ms = numbers % KEPT_WINDOWS, numbers * WINDOW_MS
        quality, signals, is_vf = self._buffers.quality[at], self._signals[at], self.is_vf(numbers)
        beats, is_fast = self._recent_beats()
        hr_bpm = heart_rates(beats, starts_ms + WINDOW_MS // 2)
        findings = arbitrate(
            is_vf=is_vf,
            is_silent=in_silence(self._buffers.quiet_since_ms, numbers),
            is_readable=quality > 0,
            is_vt=holds_one(starts_ms, beats.ms[is_fast]),
            has_beats=holds_one(starts_ms, beats.ms),
            has_rate=np.isfinite(hr_bpm),
            rhythms=None if self._assume_af else self._readings.rhythms[at],
        )
        silent = findings == NO_BEATS
        hr_bpm[is_vf | silent | (quality == 0)] = np.nan
        hold_through_tachycardia(self._hold, findings, hr_bpm, self._readings.scores[at])
        # A long silence, or one that interrupts no rhythm, is most often a loose electrode.
        loose = silent & ((quality == 0) | (self._buffers.signals[at].min(axis=1) > 0))
        readable = (findings != UNREADABLE) & ~loose
        connected = (signals == GOOD) | (signals >= MOTION)
        signals[connected & loose[:, None]] = FLAT
        # To the beat detector, wide waves that follow each other closely are noise.
        signals[connected & (findings == VENTRICULAR)[:, None]] = GOOD
        quality[is_vf] = self._vf.confidence[at[is_vf]]
        judged = readable & ~is_vf & ~silent
        af_probability = np.where(judged, self._readings.af_probability[at], np.nan)
        flutter_bpm = np.full(len(numbers), np.nan)
        if (is_flutter := findings == FLUTTER).any():
            ring, found = self._buffers.beats, self.found
            flutter_bpm[is_flutter] = flutter_rates(self._ecg, ring, found, numbers[is_flutter])
        av_block = self._hold_blocked_p_waves(starts_ms) & readable & (not self._assume_af)
        av_block &= (findings == OTHER) | silent
        return RhythmReadings(
            findings,
            readable,
            quality * readable,
            signals,
            hr_bpm,
            af_probability,
            flutter_bpm,
            av_block,
        )

    def _hold_blocked_p_waves(self, starts_ms: Ints) -> Bools:
        """The network tells only the interval, so a blocked P wave is taken to lie midway."""
        places = recent_beats(self.found)
        ms, rr_ms = beat_times(
            self._buffers, places[self._readings.beat_scores[places, BLOCKED] > _BLOCKED]
        )
        return holds_one(starts_ms, (ms - np.minimum(rr_ms, NO_BEATS_MS) // 2)[rr_ms > 0])

    def _recent_beats(self, most: int = KEPT_BEATS) -> tuple[BeatTimes, Bools]:
        """Return the last beats, and which of them are in a ventricular tachycardia."""
        places = recent_beats(self.found)[-most:]
        beats = beat_times(self._buffers, places)
        return beats, in_tachycardia(beats, self._types[places] == beat_classifier.VENTRICULAR)
