"""Turn what the stages found into `Beat` and `Window` events."""

from collections import deque
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from afstream.arrays import Floats, Ints
from afstream.engine.atrial.reliability import REASONS, RELIABLE
from afstream.engine.beats.readability import SIGNALS
from afstream.engine.events import Beat, Window
from afstream.engine.pipeline import Pipeline
from afstream.engine.rhythm.beat_reader import TYPES
from afstream.engine.rhythm.findings import AF, FINDINGS, OTHER
from afstream.engine.settings import WINDOW_S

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

    def __init__(self, pipeline: Pipeline, leads: tuple[str, ...], *, millivolts: bool) -> None:
        self._rhythms, self._atrial = pipeline.rhythm_reader, pipeline.atrial_reader
        self._pipeline = pipeline
        self._microvolts = 1000.0 if millivolts else np.nan
        self._lead_names = np.array([*leads, None], object)  # NO_LEAD is -1
        self._beats = self._windows = 0
        self._unsettled: list[Beat] = []
        self._last_finding = OTHER

    def beats_before(self, ms: int) -> list[Beat]:
        if self._rhythms.found == self._beats:
            return []
        found = self._rhythms.beats(self._beats, ms)
        beats = _build(
            Beat,
            time_s=(found.ms / 1000).tolist(),
            rr_s=_optional(np.where(found.rr_ms > 0, found.rr_ms / 1000, np.nan)),
            kind=_KINDS[found.is_odd.astype(int)].tolist(),
            type=_TYPES[found.types].tolist(),
        )
        self._beats += len(beats)
        self._unsettled += beats
        return beats

    def windows_before(self, stop: int, last_tick: int) -> list[Window]:
        """Return the windows up to number `stop`. The recording ends at `last_tick`, or later."""
        if stop <= self._windows:
            return []
        if stop > self._pipeline.windows:
            raise RuntimeError("A stage is later than its stated delay.")
        numbers = np.arange(self._windows, stop)
        rhythm = self._rhythms.windows(numbers)
        is_af = rhythm.findings == AF
        atrial = self._atrial.read(numbers, is_af, self._rhythms.found, last_tick)
        values, beats = atrial.values, self._settle(rhythm.findings)
        reasons = np.where(is_af, values["reason"], _REASON_OF_FINDING[rhythm.findings])
        self._windows, self._last_finding = stop, int(rhythm.findings[-1])
        return _build(
            Window,
            start_s=(numbers * WINDOW_S).tolist(),
            rhythm=_RHYTHMS[rhythm.readable.astype(int) + is_af].tolist(),
            lead=self._lead_names[atrial.leads].tolist(),
            quality=rhythm.quality.tolist(),
            daf_hz=_optional(values["daf_hz"]),
            sampen=_optional(values["sampen"]),
            reason=_REASONS[reasons].tolist(),
            hr_bpm=_optional(rhythm.hr_bpm),
            af_probability=_optional(rhythm.af_probability),
            f_wave_quality=_optional(values["clarity"]),
            signal=_SIGNALS[rhythm.signals.min(axis=1)].tolist(),
            lead_signals=list(map(tuple, _SIGNALS[rhythm.signals].tolist())),
            atrial=list(atrial.waves),
            main_wave=list(atrial.main_waves),
            finding=_FINDINGS[rhythm.findings].tolist(),
            flutter_bpm=_optional(rhythm.flutter_bpm),
            f_wave_noise=_optional(values["noise"]),
            beats=beats,
            f_wave_uv=_optional(values["rms"] * self._microvolts),
            harmonic_decay=_optional(values["decay"]),
            organization_index=_optional(values["organization"]),
            bridged_s=self._pipeline.conditioner.bridged_s(numbers).tolist(),
            lead_readings=atrial.by_lead,
        )

    def last_beats(self) -> tuple[Beat, ...]:
        """Return the beats after the last whole window, which are taken to be in its rhythm."""
        return self._settle(np.array([self._last_finding]))[0]

    def _settle(self, findings: Ints) -> list[tuple[Beat, ...]]:
        """Return the beats of the next windows, given their findings, with their final types."""
        beats, ends_s = self._unsettled, (self._windows + 1 + np.arange(len(findings))) * WINDOW_S
        stops = np.searchsorted([beat.time_s for beat in beats], ends_s).tolist()
        first = self._beats - len(beats)
        for i, code in self._rhythms.retyped(first, stops[-1], self._windows, findings).items():
            beats[i] = replace(beats[i], type=TYPES[code])
        self._unsettled = beats[stops[-1] :]
        return [tuple(beats[a:b]) for a, b in zip([0, *stops], stops, strict=False)]


def _optional(values: Floats) -> list[float | None]:
    return cast(list[float | None], np.where(np.isfinite(values), values, _NONE).tolist())


def _build(kind: type[Kind], /, **columns: list[Any]) -> list[Kind]:
    """Make frozen records a field at a time, which is far quicker than their `__init__`."""
    records = list(map(object.__new__, [kind] * len(next(iter(columns.values())))))
    for name in kind.__slots__:  # type: ignore[attr-defined]
        deque(map(getattr(kind, name).__set__, records, columns[name]), maxlen=0)
    return records
