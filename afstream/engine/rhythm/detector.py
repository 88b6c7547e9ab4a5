"""Weigh RR, P-wave and f-wave evidence in a small network, and smooth it with a two-state HMM."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Floats
from afstream.engine.atrial.context import ContextGatherer
from afstream.engine.atrial.spectra import BINS_PER_HZ
from afstream.engine.beats.detector import BeatDetector
from afstream.engine.beats.findings import KEPT_BEATS, NORMAL_LIKENESS, first_beat_from
from afstream.engine.network import load_network, log_odds
from afstream.engine.rhythm import intervals
from afstream.engine.rhythm.intervals import interval_log_odds, normal_intervals
from afstream.engine.rhythm.p_waves import IN_ECG, VIEWS, PWaves
from afstream.engine.timebase import KEPT_WINDOWS, WINDOW_MS
from afstream.engine.viterbi import FixedLagViterbi
from afstream.jit import kernel, routine

FEATURES = (
    "wide_rr_log_odds",
    "narrow_rr_log_odds",
    "p_in_ecg",
    "p_in_atrial",
    "p_after_long_rr",
    "wide_p_in_ecg",
    "wide_p_in_atrial",
    "wide_p_after_long_rr",
    "best_p_in_ecg",
    "other_shapes",
    "doubtful_beats",
    "log_rr",
    "f_clarity",
    "f_size",
    "f_hz",
)
FEATURE_COUNT = len(FEATURES)
LAG_WINDOWS = 5
_P_REACH_MS, _WIDE_P_REACH_MS = 4000, 9000
_SWITCH = 0.005
_EVIDENCE_WEIGHT = 0.35
"""Neighbouring windows share most of their beats, so each counts as part of an observation."""
_STRONGEST = 5.0


class _Models(NamedTuple):
    intervals: Floats
    rhythm: Floats


def smoother() -> FixedLagViterbi:
    """Return the HMM's decoder. State 1 is AF."""
    transitions = np.array([[1 - _SWITCH, _SWITCH], [_SWITCH, 1 - _SWITCH]])
    return FixedLagViterbi(np.array([0.5, 0.5]), transitions, LAG_WINDOWS)


def log_likelihoods(odds: Floats) -> Floats:
    evidence = np.zeros((len(odds), 2))
    evidence[:, 1] = _EVIDENCE_WEIGHT * np.clip(odds, -_STRONGEST, _STRONGEST)
    return evidence


class AfDetector:
    """Fills `features`, `log_odds` and, LAG_WINDOWS behind them, `is_af`."""

    def __init__(self, beats: BeatDetector, p_waves: PWaves, gatherer: ContextGatherer) -> None:
        self._beats, self._p_waves, self._gatherer = beats, p_waves, gatherer
        self._models = _Models(load_network("intervals"), load_network("rhythm"))
        self._viterbi = smoother()
        self._observed = 0
        self.features: Floats = np.zeros((KEPT_WINDOWS, FEATURE_COUNT))
        self.log_odds: Floats = np.zeros(KEPT_WINDOWS)
        self.is_af: Bools = np.zeros(KEPT_WINDOWS, bool)
        self.windows = 0

    def advance(self) -> None:
        if self._gatherer.windows <= self._observed:
            return
        first, self._observed = self._observed, self._gatherer.windows
        odds = _weigh(
            self._beats.findings.beats,
            self._beats.beats,
            self._beats.findings.quality,
            self._p_waves.likeness,
            self._gatherer.context.evidence,
            self._models,
            self.features,
            first,
            self._observed,
        )
        self.log_odds[np.arange(first, self._observed) % KEPT_WINDOWS] = odds
        states = self._viterbi.push(log_likelihoods(odds))
        self.is_af[(self.windows + np.arange(len(states))) % KEPT_WINDOWS] = states
        self.windows += len(states)


@kernel
def _weigh(
    beats: NDArray[Any],
    found: int,
    quality: Floats,
    p_likeness: Floats,
    evidence: NDArray[Any],
    models: _Models,
    all_features: Floats,
    first: int,
    stop: int,
) -> Floats:
    """Return the log-odds of AF in each window; 0 where it is unreadable."""
    odds = np.zeros(stop - first)
    log_rr, rr_features = np.empty(2 * intervals.WIDE), np.empty(intervals.FEATURE_COUNT)
    for window in range(first, stop):
        at, centre_ms = window % KEPT_WINDOWS, window * WINDOW_MS + WINDOW_MS // 2
        features = all_features[at]
        features[:] = 0.0
        if quality[at] == 0.0:
            continue
        oldest = first_beat_from(beats, found, centre_ms - intervals.BACK_MS)
        middle = first_beat_from(beats, found, centre_ms)
        newest = first_beat_from(beats, found, centre_ms + intervals.AHEAD_MS)
        for i, reach in enumerate((intervals.WIDE, intervals.NARROW)):
            start, end = normal_intervals(beats, oldest, middle, newest, reach, log_rr)
            rr_odds = interval_log_odds(models.intervals, log_rr[start:end], rr_features)
            features[i] = min(max(rr_odds, -7.0), 7.0)
        near_first = first_beat_from(beats, found, centre_ms - _P_REACH_MS)
        near_stop = first_beat_from(beats, found, centre_ms + _P_REACH_MS + 1000)
        wide_first = first_beat_from(beats, found, centre_ms - _WIDE_P_REACH_MS)
        wide_stop = first_beat_from(beats, found, centre_ms + _WIDE_P_REACH_MS)
        for view in range(VIEWS):
            features[2 + view] = _p_likeness(p_likeness, near_first, near_stop, view, 0)
            features[5 + view] = _p_likeness(p_likeness, wide_first, wide_stop, view, 0)
        features[8] = _p_likeness(p_likeness, near_first, near_stop, IN_ECG, 1)
        _describe_beats(beats, near_first, near_stop, features[9:12])
        _describe_f_waves(evidence[at], features[12:])
        odds[window - first] = log_odds(models.rhythm, features)
    return odds


@routine
def _p_likeness(likeness: Floats, first: int, stop: int, view: int, kind: int) -> float:
    """Return the mean over some beats, in the lead that shows P waves best."""
    best = 0.0
    for lead in range(likeness.shape[1]):
        total, count = 0.0, 0.5
        for number in range(first, stop):
            value = likeness[number % KEPT_BEATS, lead, view, kind]
            if not np.isnan(value):
                total, count = total + value, count + 1
        best = max(best, total / count)
    return best


@routine
def _describe_beats(beats: NDArray[Any], first: int, stop: int, features: Floats) -> None:
    for number in range(first, stop):
        beat = beats[number % KEPT_BEATS]
        features[0] += (beat["likeness"] < NORMAL_LIKENESS) / (stop - first)
        features[1] += 1.0 / (1.0 + np.exp(beat["log_odds"] - 3.0)) / (stop - first)
        features[2] += np.log(min(beat["rr_ms"] or 800, 2000) / 1000) / (stop - first)


@routine
def _describe_f_waves(evidence: NDArray[Any], features: Floats) -> None:
    """All three come from the lead with the sharpest atrial spectrum."""
    features[0], features[1], features[2] = 0.0, -4.0, 3.0
    for lead in range(len(evidence)):
        seen = evidence[lead]
        if seen["whole"] and seen["clarity"] > features[0]:
            features[0] = seen["clarity"]
            features[1] = np.log(min(max(seen["size"], 0.005), 0.2))
            features[2] = min(seen["peak_bin"] / BINS_PER_HZ, 7.0)
