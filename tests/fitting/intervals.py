"""Fit the RR network on the Long-Term AF Database: `python -m tests.fitting.intervals`."""

import numpy as np

from afstream.engine.beats.findings import BEAT, first_beat_from
from afstream.engine.rhythm import intervals
from afstream.jit import kernel
from tests.fitting.networks import fit_network, save
from tests.reference import VENTRICULAR_SYMBOLS, annotations, names, rhythm_at

SCORED_WITH_SIGNALS = ("ltafdb-annotations/01", "ltafdb-annotations/10")
WINDOWS_A_RECORD = 3000

beat_from = kernel(first_beat_from)
normal_intervals = kernel(intervals.normal_intervals)
describe_intervals = kernel(intervals.describe_intervals)


def as_beats(times_s, is_ventricular):
    beats = np.zeros(len(times_s), BEAT)
    beats["ms"] = np.round(1000 * times_s)
    rr_ms = np.diff(beats["ms"], prepend=0)
    beats["rr_ms"] = np.where(rr_ms < 5000, rr_ms, 0)
    beats["likeness"] = ~is_ventricular
    return beats


def intervals_around(beats, centre_s, reach):
    centre_ms = round(1000 * centre_s)
    edges_ms = (centre_ms - intervals.BACK_MS, centre_ms, centre_ms + intervals.AHEAD_MS)
    numbers = [beat_from(beats, len(beats), ms) for ms in edges_ms]
    log_rr = np.empty(2 * reach)
    return log_rr[slice(*normal_intervals(beats, *numbers, reach, log_rr))]


def examples(name, rng):
    times_s, symbols, rhythms = annotations(name)
    # The engine takes some ventricular beats for normal ones, so the network must meet those too.
    known = np.isin(symbols, VENTRICULAR_SYMBOLS) & (rng.random(len(symbols)) < rng.random())
    beats = as_beats(times_s, known)
    centres_s = rng.uniform(times_s[0], times_s[-1], WINDOWS_A_RECORD)
    for centre_s, rhythm in zip(centres_s, rhythm_at(rhythms, centres_s), strict=True):
        nearby = intervals_around(beats, centre_s, rng.choice([intervals.WIDE, intervals.NARROW]))
        if rhythm and len(nearby) >= 5:
            features = np.empty(intervals.FEATURE_COUNT)
            describe_intervals(nearby, features)
            yield *features, rhythm == "AFIB"


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    records = [name for name in names("ltafdb-annotations") if name not in SCORED_WITH_SIGNALS]
    table = np.array([row for name in records for row in examples(name, rng)])
    units = fit_network(table[:, :-1], table[:, -1], hidden=8, decay=0.02)
    save("intervals", features=intervals.FEATURES, units=units)
