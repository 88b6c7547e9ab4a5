"""The heart rate, and what is ventricular tachycardia. The engine and a review both use these."""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Bools, Floats, Ints
from afstream.engine.dsp.timebase import WINDOW_MS
from afstream.engine.settings import NO_BEATS_S, PAUSE_S, RATE_REACH_S, RUN_BEATS, TACHYCARDIA_BPM

_AS_SLOW_AS_BEFORE = 1.3


class BeatTimes(NamedTuple):
    """Beats in a row."""

    ms: Ints
    rr_ms: Ints
    """0 where unknown."""

    @classmethod
    def of_seconds(cls, times_s: Floats, rr_s: Floats) -> "BeatTimes":
        return cls(*(np.rint(1000 * np.fmax(x, 0)).astype(np.int64) for x in (times_s, rr_s)))


def counts_for_rate(rr_ms: Ints, before_ms: int = 0) -> Bools:
    """A pause is no part of the heart rate, unless the beat before it was about as slow."""
    usual_ms = _AS_SLOW_AS_BEFORE * np.append(before_ms, rr_ms)[:-1]
    return np.asarray((rr_ms > 0) & (rr_ms < usual_ms.clip(1000 * PAUSE_S, 1000 * NO_BEATS_S)))


def heart_rates(beats: BeatTimes, centres_ms: Ints) -> Floats:
    """Return the mean rate in bpm over the 10 s around each time, or NaN with too few beats."""
    rr_ms, reach_ms = beats.rr_ms, round(1000 * RATE_REACH_S)
    counted = counts_for_rate(rr_ms)
    edges = np.searchsorted(beats.ms, [centres_ms - reach_ms, centres_ms + reach_ms])
    count, total_ms = (
        np.diff(np.append(0, each.cumsum())[edges], axis=0)[0]
        for each in (counted, rr_ms * counted)
    )
    return np.where(2 * total_ms >= reach_ms, 60_000 * count / np.maximum(total_ms, 1), np.nan)


def run_rates(times_ms: Ints) -> Floats:
    """Return the rate in bpm of each RUN_BEATS beats in a row."""
    spans_ms = times_ms[RUN_BEATS - 1 :] - times_ms[: 1 - RUN_BEATS]
    return np.asarray(60_000 * (RUN_BEATS - 1) / np.maximum(spans_ms, 1))


def in_tachycardia(beats: BeatTimes, is_ventricular: Bools) -> Bools:
    """Return which beats are among RUN_BEATS ventricular ones in a row at 100 bpm or more."""
    starts = run_rates(beats.ms) >= TACHYCARDIA_BPM
    places = [slice(k, k + len(starts)) for k in range(RUN_BEATS)]
    for k, place in enumerate(places):
        starts &= is_ventricular[place] & ((beats.rr_ms[place] > 0) | (k == 0))
    marked = np.zeros(len(beats.ms), bool)
    for place in places:
        marked[place] |= starts
    return marked


def holds_one(starts_ms: Ints, beats_ms: Ints) -> Bools:
    """Return whether each window, given by its start, holds one of the beats."""
    return np.asarray(np.less(*np.searchsorted(beats_ms, [starts_ms, starts_ms + WINDOW_MS])))
