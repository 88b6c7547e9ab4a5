"""Turn what the stages found into `Beat` and `Window` events."""

from bisect import bisect_left
from collections import deque
from dataclasses import replace
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np

from afstream.arrays import Floats, Ints
from afstream.engine.atrial.flutter import flutter_rates
from afstream.engine.atrial.reliability import REASONS, RELIABLE
from afstream.engine.beats.findings import KEPT_BEATS, NORMAL_LIKENESS
from afstream.engine.beats.readability import MOTION, NO_BEATS_MS, SIGNALS
from afstream.engine.events import Beat, Window
from afstream.engine.faults import FLAT, GOOD
from afstream.engine.pipeline import Pipeline, Reached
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

Kind = TypeVar("Kind")

_NONE = np.array(None)
_KINDS, _RHYTHMS, _TYPES, _FINDINGS, _REASONS, _SIGNALS = (
    np.array(names, object)
    for names in (
        ("normal", "other"),
        ("unreadable", "not_af", "af"),
        TYPES,
        FINDINGS,
        REASONS,
        SIGNALS,
    )
)
_REASON_OF_FINDING = np.array([REASONS.index(f) if f in REASONS else RELIABLE for f in FINDINGS])


class Readout:
    """Reads each beat and window of a pipeline once, in order."""

    def __init__(
        self, pipeline: Pipeline, leads: tuple[str, ...], *, assume_af: bool, millivolts: bool
    ) -> None:
        self._pipeline, self._microvolts = pipeline, 1000.0 if millivolts else np.nan
        self._lead_names = np.array([*leads, None], object)  # NO_LEAD is -1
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

    def beats_before(self, ms: int, reached: Reached) -> list[Beat]:
        detector = self._pipeline.detector
        if reached.beats == self._beats:
            return []
        at = np.arange(self._beats, reached.beats) % KEPT_BEATS
        at = at[detector.findings.beats["ms"][at] < ms]
        self._beats += len(at)
        found, types = detector.findings.beats[at], self._pipeline.reader.types[at]
        by_shape = (types == PACED) | (types == UNSURE)
        other = (types == beat_reader.VENTRICULAR) | by_shape & (
            found["likeness"] < NORMAL_LIKENESS
        )
        rr_s = np.where(found["rr_ms"] > 0, found["rr_ms"] / 1000, np.nan)
        beats = _build(
            Beat,
            time_s=(found["ms"] / 1000).tolist(),
            rr_s=_optional(rr_s),
            kind=_KINDS[other.astype(int)].tolist(),
            type=_TYPES[types].tolist(),
        )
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

    def windows_before(self, stop: int, last_tick: int, reached: Reached) -> list[Window]:
        """Return the windows up to number `stop`. The recording ends at `last_tick`, or later."""
        if stop <= self._windows:
            return []
        stages, numbers = self._pipeline, np.arange(self._windows, stop)
        if stop > reached.windows:
            raise RuntimeError("A stage is later than its stated delay.")
        self._windows, at, found = stop, numbers % KEPT_WINDOWS, reached.beats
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

        values, main, by_lead = stages.atrial.read(numbers, is_af, found, last_tick)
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
        self._last_finding = int(findings[-1])
        return _build(
            Window,
            start_s=(numbers * WINDOW_S).tolist(),
            rhythm=_RHYTHMS[readable.astype(int) + is_af].tolist(),
            lead=self._lead_names[stages.chooser.leads[at]].tolist(),
            quality=(quality * readable).tolist(),
            daf_hz=_optional(values["daf_hz"]),
            sampen=_optional(values["sampen"]),
            reason=_REASONS[reasons].tolist(),
            hr_bpm=_optional(rates),
            af_probability=_optional(
                np.where(judged, stages.rhythm.readings.af_probability[at], np.nan)
            ),
            f_wave_quality=_optional(values["clarity"]),
            signal=_SIGNALS[signals.min(axis=1)].tolist(),
            lead_signals=list(map(tuple, _SIGNALS[signals].tolist())),
            atrial=list(stages.atrial.atrial_waves(numbers)),
            main_wave=list(main),
            finding=_FINDINGS[findings].tolist(),
            flutter_bpm=_optional(flutter_bpm),
            f_wave_noise=_optional(values["noise"]),
            beats=self._settle(numbers, findings),
            f_wave_uv=_optional(values["rms"] * self._microvolts),
            harmonic_decay=_optional(values["decay"]),
            organization_index=_optional(values["organization"]),
            bridged_s=stages.conditioner.bridged_s(numbers).tolist(),
            lead_readings=by_lead,
        )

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
    return cast(list[float | None], np.where(np.isfinite(values), values, _NONE).tolist())


def _build(kind: type[Kind], /, **columns: list[Any]) -> list[Kind]:
    """Make frozen records a field at a time, which is far quicker than their `__init__`."""
    records = list(map(object.__new__, [kind] * len(next(iter(columns.values())))))
    for name in kind.__slots__:  # type: ignore[attr-defined]
        deque(map(getattr(kind, name).__set__, records, columns[name]), maxlen=0)
    return records
