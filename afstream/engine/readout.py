"""Turn what the stages found into `Beat` and `Window` events, measuring SampEn on the way."""

import math
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats, Floats32, Ints
from afstream.engine import fitted
from afstream.engine.atrial.lead_choice import NO_LEAD
from afstream.engine.atrial.main_wave import SAMPEN_R, main_waves, stored_rate_filters
from afstream.engine.atrial.reliability import FLUTTER, REASONS, RELIABLE, Sources, assess
from afstream.engine.atrial.spectra import BINS_PER_HZ, LOWEST, WAVE_STEP, WAVE_WINDOW
from afstream.engine.beats.findings import KEPT_BEATS, NORMAL_LIKENESS, first_beat_from
from afstream.engine.beats.readability import SIGNALS
from afstream.engine.events import Beat, Rhythm, Window
from afstream.engine.pipeline import Pipeline
from afstream.engine.rhythm.detector import FEATURES
from afstream.engine.settings import WINDOW_S
from afstream.engine.timebase import FINE, KEPT_WINDOWS, WINDOW_MS
from afstream.entropy.runs import smooth_entropies
from afstream.jit import kernel

_HEART_RATE_REACH_MS = 5000
_RHYTHMS: tuple[Rhythm, ...] = ("unreadable", "not_af", "af")


class Readout:
    """Reads each beat and window of a pipeline once, in order."""

    def __init__(self, pipeline: Pipeline, leads: tuple[str, ...], *, assume_af: bool) -> None:
        self._pipeline, self._assume_af = pipeline, assume_af
        self._lead_names = (*leads, None)  # NO_LEAD is -1
        self._beats = self._windows = 0
        self.unsettled: list[Beat] = []
        self._sources = Sources(
            pipeline.gatherer.context,
            pipeline.chooser.leads,
            pipeline.tracker.states,
            pipeline.analyser.wave.data,
            pipeline.af_detector.features[:, FEATURES.index("p_in_atrial")],
            pipeline.conditioner.faults,
            pipeline.detector.findings.beats,
            np.array([-(10**6)]),
            float(fitted.load("reliability")["least_clarity"]),
        )

    def beats_before(self, ms: int) -> list[Beat]:
        beats = self._new_beats(ms)
        self.unsettled += beats
        return beats

    def _settle(self, numbers: Ints) -> list[tuple[Beat, ...]]:
        times_s = [beat.time_s for beat in self.unsettled]
        stops = np.searchsorted(times_s, (numbers + 1) * WINDOW_S).tolist()
        beats = [tuple(self.unsettled[a:b]) for a, b in zip([0, *stops], stops, strict=False)]
        del self.unsettled[: stops[-1]]
        return beats

    def _new_beats(self, ms: int) -> list[Beat]:
        detector = self._pipeline.detector
        found = detector.findings.beats
        first, self._beats = self._beats, first_beat_from(found, detector.beats, ms)
        return [
            Beat(
                ms / 1000,
                rr_ms / 1000 if rr_ms else None,
                "normal" if likeness >= NORMAL_LIKENESS else "other",
                "N" if likeness >= NORMAL_LIKENESS else "Q",
            )
            for ms, rr_ms, likeness, _ in found[np.arange(first, self._beats) % KEPT_BEATS].tolist()
        ]

    def windows_before(self, stop: int, last_tick: int) -> list[Window]:
        """Return the windows up to number `stop`.

        The recording ends at `last_tick`, or later.
        """
        if stop <= self._windows:
            return []
        stages, numbers = self._pipeline, np.arange(self._windows, stop)
        if stop > stages.windows:
            raise RuntimeError("A stage is later than its stated delay.")
        self._windows, at = stop, numbers % KEPT_WINDOWS
        findings, leads, states = (
            stages.detector.findings,
            stages.chooser.leads[at],
            stages.tracker.states[at],
        )
        readable = findings.quality[at] > 0
        rates = _heart_rates(findings.beats, stages.detector.beats, numbers, readable)
        # The HMM carries AF across windows without evidence; with no beats nearby, there is none.
        is_af = readable & (self._assume_af or stages.af_detector.is_af[at] & ~np.isnan(rates))
        reasons, f_quality, noise = assess(
            self._sources,
            stages.detector.beats,
            numbers,
            readable,
            is_af,
            last_tick,
            self._assume_af,
        )
        is_af &= reasons != FLUTTER
        used = is_af & (reasons == RELIABLE)
        sampen, main = self._measure(numbers, leads, states, used)
        columns = zip(
            (numbers * WINDOW_S).tolist(),
            [_RHYTHMS[code] for code in (readable.astype(int) + is_af).tolist()],
            [self._lead_names[lead] for lead in leads.tolist()],
            findings.quality[at].tolist(),
            _optional(np.where(used, (LOWEST + states) / BINS_PER_HZ, np.nan)),
            _optional(sampen),
            [REASONS[code] for code in reasons.tolist()],
            _optional(rates),
            _optional(np.where(readable, _probability(stages.af_detector.log_odds[at]), np.nan)),
            _optional(f_quality),
            [SIGNALS[code] for code in stages.chooser.signals[at].min(axis=1).tolist()],
            [tuple([SIGNALS[code] for code in row]) for row in stages.chooser.signals[at].tolist()],
            self._atrial_waves(numbers, leads),
            main,
            np.select(
                [is_af, reasons == FLUTTER, readable], ["af", "flutter", "other"], "unreadable"
            ).tolist(),
            _optional(np.where(reasons == FLUTTER, 60 * (LOWEST + states) / BINS_PER_HZ, np.nan)),
            _optional(np.where(used, noise, np.nan)),
            self._settle(numbers),
            strict=True,
        )
        return [Window(*cast(Any, fields)) for fields in columns]

    def _measure(
        self, numbers: Ints, leads: Ints, states: Ints, used: NDArray[np.bool_]
    ) -> tuple[Floats, Floats32]:
        """Return the SampEn and, at the rate for display, the main atrial wave of each window."""
        sampen = np.full(len(numbers), np.nan)
        shown = np.full((len(numbers), WAVE_WINDOW), np.nan, np.float32)
        atrial = self._pipeline.canceller.atrial.data
        waves = main_waves(atrial, stored_rate_filters(), numbers[used], leads[used], states[used])
        sampen[used] = smooth_entropies(waves, SAMPEN_R)
        shown[used] = waves[:, :: FINE * WAVE_STEP]
        return sampen, shown

    def _atrial_waves(self, numbers: Ints, leads: Ints) -> Floats32:
        wave = self._pipeline.analyser.wave
        by_lead = wave.view(numbers[0] * WAVE_WINDOW, (numbers[-1] + 1) * WAVE_WINDOW)
        chosen = by_lead.reshape(len(by_lead), -1, WAVE_WINDOW)[leads, np.arange(len(numbers))]
        chosen[leads == NO_LEAD] = np.nan
        return chosen


def _optional(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


@kernel
def _probability(log_odds: Floats) -> Floats:
    out = np.empty(len(log_odds))
    for i in range(len(out)):
        out[i] = 1.0 / (1.0 + np.exp(-log_odds[i]))
    return out


@kernel
def _heart_rates(
    beats: NDArray[Any], found: int, windows: Ints, readable: NDArray[np.bool_]
) -> Floats:
    rates = np.empty(len(windows))
    for i in range(len(windows)):
        centre_ms, count, total_ms = windows[i] * WINDOW_MS + WINDOW_MS // 2, 0, 0
        first = first_beat_from(beats, found, centre_ms - _HEART_RATE_REACH_MS)
        for number in range(first, first_beat_from(beats, found, centre_ms + _HEART_RATE_REACH_MS)):
            rr_ms = beats[number % KEPT_BEATS]["rr_ms"]
            count, total_ms = count + (rr_ms > 0), total_ms + rr_ms
        enough = readable[i] and 2 * total_ms >= _HEART_RATE_REACH_MS
        rates[i] = 60_000 * count / total_ms if enough else np.nan
    return rates
