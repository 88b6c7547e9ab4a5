"""Turn what the stages found into `Beat` and `Window` events."""

import math
from bisect import bisect_left
from dataclasses import replace
from operator import attrgetter
from typing import Any, cast

import numpy as np

from afstream.arrays import Floats, Ints
from afstream.engine.atrial.flutter import flutter_rates
from afstream.engine.atrial.reliability import REASONS, RELIABLE
from afstream.engine.beats.findings import KEPT_BEATS, NORMAL_LIKENESS
from afstream.engine.beats.readability import MOTION, NO_BEATS_MS, SIGNALS
from afstream.engine.events import Beat, Rhythm, Window
from afstream.engine.faults import FLAT, GOOD
from afstream.engine.pipeline import Pipeline
from afstream.engine.rhythm import beat_reader
from afstream.engine.rhythm.beat_reader import NORMAL, PACED, SUPRAVENTRICULAR, TYPES, UNSURE
from afstream.engine.rhythm.findings import (
    AF,
    FINDINGS,
    FLUTTER,
    NO_BEATS,
    OTHER,
    UNREADABLE,
    VENTRICULAR,
    Evidence,
    name_windows,
)
from afstream.engine.settings import WINDOW_S
from afstream.engine.timebase import KEPT_WINDOWS, TICK_MS, WINDOW_MS

_RHYTHMS: tuple[Rhythm, ...] = ("unreadable", "not_af", "af")
_REASON_OF_FINDING = np.array([REASONS.index(f) if f in REASONS else RELIABLE for f in FINDINGS])


class Readout:
    """Reads each beat and window of a pipeline once, in order."""

    def __init__(
        self, pipeline: Pipeline, leads: tuple[str, ...], *, assume_af: bool, millivolts: bool
    ) -> None:
        self._pipeline, self._microvolts = pipeline, 1000.0 if millivolts else np.nan
        self._lead_names = (*leads, None)  # NO_LEAD is -1
        self._beats = self._windows = self._silence_ticks = 0
        self._unsettled: list[Beat] = []
        self._last_finding = OTHER
        self._evidence = Evidence(
            pipeline.detector.findings,
            pipeline.reader.types,
            pipeline.fibrillation.found,
            pipeline.rhythm.readings.rhythms,
            assume_af,
        )

    def beats_before(self, ms: int) -> list[Beat]:
        detector = self._pipeline.detector
        if detector.beats == self._beats:
            return []
        at = np.arange(self._beats, detector.beats) % KEPT_BEATS
        at = at[detector.findings.beats["ms"][at] < ms]
        self._beats += len(at)
        found, types = detector.findings.beats[at], self._pipeline.reader.types[at]
        by_shape = (types == PACED) | (types == UNSURE)
        other = (types == beat_reader.VENTRICULAR) | by_shape & (
            found["likeness"] < NORMAL_LIKENESS
        )
        columns = (found["ms"] / 1000, found["rr_ms"] / 1000, other, types)
        beats = [
            Beat(time_s, rr_s or None, "other" if odd else "normal", TYPES[code])
            for time_s, rr_s, odd, code in zip(*(c.tolist() for c in columns), strict=True)
        ]
        self._unsettled += beats
        return beats

    def silences_before(self, tick: int) -> list[tuple[int, float]]:
        """Return each tick at which a silence reached NO_BEATS_S, and when that had begun."""
        ticks, self._silence_ticks = np.arange(self._silence_ticks, tick), max(tick, 0)
        ring = self._pipeline.detector.findings.quiet_since_ms
        since_ms = ring[ticks % len(ring)]
        reached = (ticks * TICK_MS - since_ms - NO_BEATS_MS) // TICK_MS == 0
        return list(zip(ticks[reached].tolist(), (since_ms[reached] / 1000).tolist(), strict=True))

    def is_fibrillating(self, window: int) -> bool:
        return bool(self._pipeline.fibrillation.found[window % KEPT_WINDOWS])

    def windows_before(self, stop: int, last_tick: int) -> list[Window]:
        """Return the windows up to number `stop`. The recording ends at `last_tick`, or later."""
        if stop <= self._windows:
            return []
        stages, numbers = self._pipeline, np.arange(self._windows, stop)
        if stop > stages.windows:
            raise RuntimeError("A stage is later than its stated delay.")
        self._windows, at, found = stop, numbers % KEPT_WINDOWS, stages.detector.beats
        quality, signals = stages.detector.findings.quality[at], stages.chooser.signals[at]
        findings, rates = name_windows(self._evidence, found, numbers)
        is_af, is_flutter, silent = findings == AF, findings == FLUTTER, findings == NO_BEATS
        # A long silence, or one that interrupts no rhythm, is most often a loose electrode.
        loose = silent & ((quality == 0) | (stages.detector.findings.signals[at].min(axis=1) > 0))
        readable = (findings != UNREADABLE) & ~loose
        connected = (signals == GOOD) | (signals >= MOTION)
        signals[connected & loose[:, None]] = FLAT
        # To the beat detector, wide waves that follow each other closely are noise.
        signals[connected & (findings == VENTRICULAR)[:, None]] = GOOD
        fibrillating = stages.fibrillation.found[at]
        quality[fibrillating] = stages.fibrillation.confidence[at[fibrillating]]

        values, main, by_lead = stages.atrial.read(numbers, is_af, last_tick)
        reasons = np.where(is_af, values["reason"], _REASON_OF_FINDING[findings])
        flutter_bpm = np.full(len(numbers), np.nan)
        if is_flutter.any():
            flutter_bpm[is_flutter] = flutter_rates(
                stages.conditioner.ecg.data,
                stages.detector.findings.beats,
                found,
                numbers[is_flutter],
            )
        judged = readable & ~fibrillating & ~silent
        columns = zip(
            (numbers * WINDOW_S).tolist(),
            [_RHYTHMS[code] for code in (readable.astype(int) + is_af).tolist()],
            [self._lead_names[lead] for lead in stages.chooser.leads[at].tolist()],
            (quality * readable).tolist(),
            _optional(values["daf_hz"]),
            _optional(values["sampen"]),
            [REASONS[code] for code in reasons.tolist()],
            _optional(rates),
            _optional(np.where(judged, stages.rhythm.readings.af_probability[at], np.nan)),
            _optional(values["clarity"]),
            [SIGNALS[code] for code in signals.min(axis=1).tolist()],
            [tuple([SIGNALS[code] for code in row]) for row in signals.tolist()],
            stages.atrial.atrial_waves(numbers),
            main,
            [FINDINGS[code] for code in findings.tolist()],
            _optional(flutter_bpm),
            _optional(values["noise"]),
            self._settle(numbers, findings),
            _optional(values["rms"] * self._microvolts),
            _optional(values["decay"]),
            _optional(values["organization"]),
            stages.conditioner.bridged_s(numbers).tolist(),
            by_lead,
            strict=True,
        )
        self._last_finding = int(findings[-1])
        return [Window(*cast(Any, fields)) for fields in columns]

    def last_beats(self) -> list[Beat]:
        """Return the beats after the last whole window, which are taken to be in its rhythm."""
        self._retype(np.array([self._windows]), np.array([self._last_finding]))
        return self._unsettled

    def _settle(self, numbers: Ints, findings: Ints) -> list[tuple[Beat, ...]]:
        """Return the beats of each window, with their final types."""
        stops, beats = self._retype(numbers, findings), self._unsettled
        self._unsettled = beats[stops[-1] :]
        return [tuple(beats[a:b]) for a, b in zip([0, *stops], stops, strict=False)]

    def _retype(self, numbers: Ints, findings: Ints) -> list[int]:
        """Mend the types in `_unsettled`, and return where each window's beats end in it."""
        stages, beats = self._pipeline, self._unsettled
        count = bisect_left(beats, (numbers[-1] + 1) * WINDOW_S, key=attrgetter("time_s"))
        at = (self._beats - len(beats) + np.arange(count)) % KEPT_BEATS
        windows = stages.detector.findings.beats["ms"][at] // WINDOW_MS
        first_types, within = stages.reader.types[at], findings[windows - numbers[0]]
        ectopic = stages.rhythm.readings.premature[at] & (within != AF) & (within != FLUTTER)
        types = np.where(ectopic, SUPRAVENTRICULAR, NORMAL)
        types[stages.fibrillation.found[windows % KEPT_WINDOWS]] = UNSURE
        for i in np.flatnonzero(
            (first_types <= SUPRAVENTRICULAR) & (types != first_types)
        ).tolist():
            beats[i] = replace(beats[i], type=TYPES[types[i]])
        return cast(list[int], np.searchsorted(windows, numbers, "right").tolist())


def _optional(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
