"""What the beat and rhythm stages found: each beat's type, and each window's finding."""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Bools, Bytes, Floats, Floats32, Ints
from afstream.engine.atrial.flutter import flutter_rates
from afstream.engine.beats.findings import (
    KEPT_BEATS,
    NORMAL_LIKENESS,
    Findings,
    first_beat_from,
    is_readable,
)
from afstream.engine.beats.readability import MOTION, NO_BEATS_MS
from afstream.engine.conditioning.faults import FLAT, GOOD
from afstream.engine.events import Finding
from afstream.engine.machinery.timebase import KEPT_WINDOWS, TICK_MS, WINDOW_MS
from afstream.engine.rhythm import beat_reader
from afstream.engine.rhythm.beat_reader import NORMAL, PACED, SUPRAVENTRICULAR, UNSURE, BeatReader
from afstream.engine.rhythm.detector import RhythmDetector
from afstream.engine.rhythm.fibrillation import FibrillationDetector
from afstream.engine.rhythm.findings import (
    AF,
    FINDINGS,
    FLUTTER,
    HEART_RATE_REACH_MS,
    NO_BEATS,
    RHYTHMS,
    UNREADABLE,
    VENTRICULAR,
    Evidence,
    heart_rate,
    holds_tachycardia,
    name_windows,
)
from afstream.engine.rhythm.tachycardia import Hold

_LATELY_MS, _RUN_SHOWS_MS = 8000, 2000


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


class Lately(NamedTuple):
    """What the latest final beats show, long before their windows are named."""

    urgent: Finding | None
    beats: int
    readable: bool
    hr_bpm: float | None


class RhythmReader:
    def __init__(
        self,
        findings: Findings,
        reader: BeatReader,
        fibrillation: FibrillationDetector,
        rhythm: RhythmDetector,
        *,
        ecg: Floats32,
        signals: Bytes,
        assume_af: bool,
    ) -> None:
        """`signals` are the states of the leads once their f-waves are known."""
        self._findings, self._types, self._readings = findings, reader.types, rhythm.readings
        self._fibrillation, self._ecg, self._signals = fibrillation, ecg, signals
        self._reader, self._rhythm, self._hold = reader, rhythm, Hold()
        self._evidence = Evidence(
            findings, reader.types, fibrillation.found, rhythm.readings.rhythms, assume_af
        )

    @property
    def found(self) -> int:
        """How many beats have been typed."""
        return self._reader.beats

    def beats(self, first: int, before_ms: int) -> BeatReadings:
        """Return the beats from a number on that lie before a time, with their first types."""
        at = np.arange(first, self.found) % KEPT_BEATS
        at = at[self._findings.beats["ms"][at] < before_ms]
        beats, types = self._findings.beats[at], self._types[at]
        by_shape = ((types == PACED) | (types == UNSURE)) & (beats["likeness"] < NORMAL_LIKENESS)
        is_odd = (types == beat_reader.VENTRICULAR) | by_shape
        return BeatReadings(beats["ms"], beats["rr_ms"], types, is_odd)

    def retyped(self, first: int, count: int, window: int, findings: Ints) -> dict[int, int]:
        """Return the final types that differ from the first, by place among `count` beats.

        The beats lie in the windows from `window` on, whose `findings` are given.
        """
        at = (first + np.arange(count)) % KEPT_BEATS
        windows = self._findings.beats["ms"][at] // WINDOW_MS
        within, was = findings[windows - window], self._types[at]
        ectopic = self._readings.premature[at] & (within != AF) & (within != FLUTTER)
        types = np.where(ectopic, SUPRAVENTRICULAR, NORMAL)
        types[self._fibrillation.found[windows % KEPT_WINDOWS]] = UNSURE
        changed = np.flatnonzero((was <= SUPRAVENTRICULAR) & (types != was))
        return dict(zip(changed.tolist(), types[changed].tolist(), strict=True))

    def silences(self, first: int, stop: int) -> list[tuple[int, float]]:
        """Return the ticks at which a silence reached NO_BEATS_S, and when each had begun."""
        ticks, ring = np.arange(first, stop), self._findings.quiet_since_ms
        since_ms = ring[ticks % len(ring)]
        reached = (ticks * TICK_MS - since_ms - NO_BEATS_MS) // TICK_MS == 0
        return list(zip(ticks[reached].tolist(), (since_ms[reached] / 1000).tolist(), strict=True))

    def is_fibrillating(self, window: int) -> bool:
        return bool(self._fibrillation.found[window % KEPT_WINDOWS])

    def lately(self, settled_ticks: int) -> Lately:
        beats, found, now_ms = self._findings.beats, self.found, settled_ticks * TICK_MS
        since_ms, waves = self._findings.quiet_since_ms, self._fibrillation.windows
        if waves and self.is_fibrillating(waves - 1):
            return Lately("ventricular", 0, True, None)
        if now_ms - since_ms[settled_ticks % len(since_ms)] >= NO_BEATS_MS:
            return Lately("no_beats", 0, True, None)
        newest = first_beat_from(beats, found, now_ms - _RUN_SHOWS_MS)
        hr_bpm = float(heart_rate(beats, found, now_ms - HEART_RATE_REACH_MS))
        return Lately(
            "ventricular" if holds_tachycardia(beats, self._types, found, newest, found) else None,
            found - first_beat_from(beats, found, now_ms - _LATELY_MS),
            is_readable(self._findings, settled_ticks),
            None if np.isnan(hr_bpm) else hr_bpm,
        )

    def latest_rhythm(self, hr_bpm: float | None) -> Finding:
        finding = RHYTHMS[self._rhythm.latest()]
        is_held = finding != AF and self._hold.holds_at(hr_bpm or 0.0)
        return FINDINGS[self._hold.finding if is_held else finding]

    def windows(self, numbers: Ints) -> RhythmReadings:
        """Read each window once, in order."""
        at, found = numbers % KEPT_WINDOWS, self.found
        quality, signals = self._findings.quality[at], self._signals[at]
        findings, hr_bpm = name_windows(self._evidence, found, numbers)
        scores = self._readings.scores[at].tolist()
        findings[:] = list(map(self._hold.take, findings.tolist(), hr_bpm.tolist(), scores))
        silent, fibrillating = findings == NO_BEATS, self._fibrillation.found[at]
        # A long silence, or one that interrupts no rhythm, is most often a loose electrode.
        loose = silent & ((quality == 0) | (self._findings.signals[at].min(axis=1) > 0))
        readable = (findings != UNREADABLE) & ~loose
        connected = (signals == GOOD) | (signals >= MOTION)
        signals[connected & loose[:, None]] = FLAT
        # To the beat detector, wide waves that follow each other closely are noise.
        signals[connected & (findings == VENTRICULAR)[:, None]] = GOOD
        quality[fibrillating] = self._fibrillation.confidence[at[fibrillating]]
        judged = readable & ~fibrillating & ~silent
        af_probability = np.where(judged, self._readings.af_probability[at], np.nan)
        flutter_bpm = np.full(len(numbers), np.nan)
        if (is_flutter := findings == FLUTTER).any():
            beats = self._findings.beats
            flutter_bpm[is_flutter] = flutter_rates(self._ecg, beats, found, numbers[is_flutter])
        return RhythmReadings(
            findings, readable, quality * readable, signals, hr_bpm, af_probability, flutter_bpm
        )
