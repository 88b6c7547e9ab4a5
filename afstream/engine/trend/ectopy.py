"""Ectopic beats of one type: their couplets, runs and bigeminy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from afstream.arrays import Bools, Floats, Ints
from afstream.engine.events import WIDE_COMPLEX, Alert, AlertKind, Ectopy
from afstream.engine.rhythm.rates import run_rates
from afstream.engine.settings import RUN_BEATS, TACHYCARDIA_BPM
from afstream.engine.tables import Table

LONGEST_RUN_RR_S = 2.0
"""Ectopic beats further apart than this are escapes, each on its own."""
_BIGEMINY_PAIRS = 3
_RATE_BEFORE_BEATS, _OWN_RATE = 4, 1.15
"""A run has a rate of its own if it is this much faster than so many beats before it."""


@dataclass(slots=True)
class Run:
    """Ectopic beats in a row."""

    start_s: float
    before_bpm: float
    """NaN if the beats before it are unknown."""
    end_s: float = 0.0
    beats: int = 0
    is_announced: bool = False
    _has_own_rate: bool = False
    _peak_bpm: float = 0.0
    _recent_ms: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def extend(self, times_s: Floats) -> None:
        if len(times_s):
            self.end_s, self.beats = float(times_s[-1]), self.beats + len(times_s)
            times_ms = np.append(self._recent_ms, np.rint(1000 * times_s).astype(np.int64))
            self._peak_bpm = float(run_rates(times_ms).max(initial=self._peak_bpm))
            self._recent_ms = times_ms[1 - RUN_BEATS :]
            if not self.is_announced:
                self._has_own_rate = self.rate_bpm >= _OWN_RATE * self.before_bpm

    @property
    def duration_s(self) -> float:
        return round(self.end_s - self.start_s, 3)

    @property
    def rate_bpm(self) -> float:
        return round(60 * (self.beats - 1) / max(self.duration_s, 0.001), 1)

    def alert(self, kind: AlertKind, *, is_over: bool = True) -> Alert:
        """If beats turn wide at the rate that they had, the conduction may be all that changed."""
        time_s = self.end_s if kind == "ventricular_end" else self.start_s
        duration_s = self.duration_s if is_over else None
        peak_bpm = max(round(self._peak_bpm, 1), self.rate_bpm)
        may_be_aberrant = kind != "supraventricular_run" and not self._has_own_rate
        detail = WIDE_COMPLEX if may_be_aberrant and peak_bpm >= TACHYCARDIA_BPM else ""
        return Alert(time_s, kind, duration_s, detail, self.beats, self.rate_bpm, peak_bpm)


class EctopyCounter:
    """`count` and `follow_runs` each take every beat once, in order."""

    def __init__(self, counted: str) -> None:
        self._type = counted
        self._beats = self._couplets = self._runs = 0
        self._bigeminy_ms = self._pairs = self._pairs_ms = 0
        self._between, self._last_rr_s = 0, math.nan
        """Beats of other types since the last ectopic one, and the RR of the last beat."""
        self._recent_rr_s = np.full(_RATE_BEFORE_BEATS, np.nan)
        self.run: Run | None = None
        """The beats in a row that the next beat may continue."""
        self._longest: Run | None = None
        self._fastest: Run | None = None

    def count(self, beats: Table) -> None:
        """Count the beats, and the time in which every second beat is ectopic."""
        if len(beats) == 0:
            return
        places, rr_s = np.flatnonzero(beats["type"] == self._type), beats["rr_s"]
        if len(places):
            between = np.diff(places, prepend=-1 - self._between) - 1
            own_s, before_s = rr_s[places], np.append(self._last_rr_s, rr_s)[places]
            chains = np.cumsum((between != 1) | np.isnan(own_s + before_s))
            is_pair = (between > 0) & np.isfinite(own_s)
            lengths_ms = np.rint(1000 * (np.fmax(own_s, 0) + np.fmax(before_s, 0)))
            pairs, pairs_ms = (np.bincount(chains, x) for x in (is_pair, is_pair * lengths_ms))
            pairs[0], pairs_ms[0] = pairs[0] + self._pairs, pairs_ms[0] + self._pairs_ms
            self._bigeminy_ms += int(pairs_ms[:-1][pairs[:-1] >= _BIGEMINY_PAIRS].sum())
            self._pairs, self._pairs_ms = int(pairs[-1]), int(pairs_ms[-1])
            self._beats, self._between = self._beats + len(places), -1 - int(places[-1])
        self._between, self._last_rr_s = self._between + len(beats), float(rr_s[-1])

    def follow_runs(
        self, beats: Table, left_out: Bools | bool = False
    ) -> Iterator[tuple[Floats, float]]:
        """Yield the times of beats in a row, and the time of the beat that ends them, or infinity.

        The caller adds them to `run`, and calls `end_run` if they have ended. Lone beats and
        couplets that lie wholly within the table are counted here, and not yielded.
        """
        times_s = beats["time_s"]
        is_member = (beats["type"] == self._type) & np.logical_not(left_out)
        rr_s = np.append(self._recent_rr_s, beats["rr_s"])
        self._recent_rr_s = rr_s[-_RATE_BEFORE_BEATS:].copy()
        if not (len(beats) and (self.run or is_member.any())):
            return
        follows = np.append(self.run is not None, is_member[:-1])
        goes_on = is_member & follows & (beats["rr_s"] <= LONGEST_RUN_RR_S)
        breaks, ends_s = np.append(np.flatnonzero(~goes_on), len(beats)), np.append(times_s, np.inf)
        if self.run:
            yield times_s[: breaks[0]], float(ends_s[breaks[0]])
        firsts, stops = breaks[:-1][is_member[breaks[:-1]]], breaks[1:][is_member[breaks[:-1]]]
        is_short = (stops - firsts < RUN_BEATS) & (stops < len(beats))
        self._couplets += int((is_short & (stops - firsts == 2)).sum())
        for first, stop in zip(firsts[~is_short].tolist(), stops[~is_short].tolist(), strict=True):
            before_s = float(rr_s[first : first + _RATE_BEFORE_BEATS].mean())
            self.run = Run(float(times_s[first]), 60 / before_s if before_s else math.nan)
            yield times_s[first:stop], float(ends_s[stop])

    def end_run(self) -> Run | None:
        """End the beats in a row, and return them if they are a run."""
        run, self.run = self.run, None
        if run is None or run.beats < RUN_BEATS:
            self._couplets += run is not None and run.beats == 2
            return None
        self._runs += 1
        if self._longest is None or run.beats > self._longest.beats:
            self._longest = run
        if self._fastest is None or run.rate_bpm > self._fastest.rate_bpm:
            self._fastest = run
        return run

    def result(self) -> Ectopy:
        longest, fastest = self._longest, self._fastest
        bigeminy_ms = self._bigeminy_ms + self._pairs_ms * (self._pairs >= _BIGEMINY_PAIRS)
        return Ectopy(
            beats=self._beats,
            couplets=self._couplets,
            runs=self._runs,
            bigeminy_s=round(bigeminy_ms / 1000, 1),
            longest_run_beats=longest.beats if longest else None,
            longest_run_at_s=longest.start_s if longest else None,
            fastest_run_bpm=fastest.rate_bpm if fastest else None,
            fastest_run_at_s=fastest.start_s if fastest else None,
        )
