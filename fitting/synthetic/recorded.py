"""Rhythms of the databases that have beat times and labels, but no signal."""

from functools import cache
from itertools import groupby
from operator import itemgetter

import numpy as np

from afstream.arrays import Floats
from fitting.patients import Parts, part
from fitting.records import Names, annotations, names, rhythm_at, table
from fitting.synthetic.plan import FOCI, P_SHAPES, SINUS_P, Plan

Stretch = tuple[Floats, Names, Names]
"""The RR interval, symbol and rhythm of each beat."""

_BEATS = 160
_STRETCHES_A_DAY, _STRETCHES_A_CASE = 36, 4
_VITALDB_RHYTHMS = {"AFIB/AFL": "AFIB", "MAT": "MAT", "AVB": "", "Noise": "", "Unclassifiable": ""}


@cache
def stretches(parts: Parts) -> list[Stretch]:
    """Return stretches of each person, the more likely the more uneven they are."""
    rng, found = np.random.default_rng(0), []
    for name in names("ltafdb-annotations"):
        if part(name) in parts:
            times_s, symbols, rhythms = annotations(name)
            labels = rhythm_at(rhythms, times_s)
            found += _pick(times_s, symbols, labels, _STRETCHES_A_DAY, rng)
    for case, group in groupby(table("vitaldb-annotations", "beats.csv"), itemgetter("case")):
        if part(f"vitaldb/{case}") in parts:
            rows = [row for row in group if row["beat_type"] in ("N", "S", "V")]
            labels = np.array([_VITALDB_RHYTHMS.get(row["rhythm_label"], "N") for row in rows])
            times_s = np.array([float(row["time_second"]) for row in rows])
            symbols = np.array([row["beat_type"] for row in rows])
            found += _pick(times_s, symbols, labels, _STRETCHES_A_CASE, rng)
    return found


def play(plan: Plan, until_s: float, stretch: Stretch) -> None:
    start_s, before, shapes = 0.0, "", plan.rng.choice([1, 2, P_SHAPES - 1])
    foci, pace = plan.rng.choice([1, 2, FOCI]), plan.vary(0.1)
    for rr_s, symbol, label in zip(*stretch, strict=True):
        rhythm = "AFIB" if label == "AFIB" else "N"
        if plan.now_s >= until_s:
            break
        if rhythm != before:
            if before == "AFIB":
                plan.f_waves.append((start_s, plan.now_s + 0.15, False))
            start_s, before = plan.now_s, rhythm
            plan.begin(rhythm)
        if symbol == "V":
            plan.beat(pace * rr_s, "V", focus=int(plan.rng.integers(foci)))
        elif rhythm == "AFIB":
            plan.beat(pace * rr_s, "N")
        elif label == "MAT":
            plan.beat(pace * rr_s, "j", int(plan.rng.integers(P_SHAPES)))
        elif symbol in ("A", "S"):
            plan.beat(pace * rr_s, "A", 1 + int(plan.rng.integers(shapes)))
        else:
            plan.beat(pace * rr_s, "N", SINUS_P)
    if before == "AFIB":
        plan.f_waves.append((start_s, plan.now_s + 0.15, False))


def _pick(
    times_s: Floats, symbols: Names, labels: Names, count: int, rng: np.random.Generator
) -> list[Stretch]:
    usable = len(times_s) // _BEATS * _BEATS
    rr_s = np.diff(times_s, prepend=times_s[:1] - 1)[:usable].reshape(-1, _BEATS)
    symbols, labels = symbols[:usable].reshape(-1, _BEATS), labels[:usable].reshape(-1, _BEATS)
    whole = (rr_s > 0.22).all(axis=1) & (rr_s < 5).all(axis=1) & (labels != "").all(axis=1)
    if not whole.any():
        return []
    rr_s, symbols, labels = rr_s[whole], symbols[whole], labels[whole]
    uneven, af = np.abs(np.diff(np.log(rr_s))).mean(axis=1), (labels == "AFIB").mean(axis=1)
    # Steady "AF" may be flutter.
    odds = (
        np.where(af > 0.9, 0.008 * (uneven > 0.06) * (0.7 / rr_s.mean(axis=1)) ** 2, uneven**2)
        + 0.3 * af * (1 - af)
        + 1e-9
    )
    chosen = rng.choice(len(odds), min(count, -(-len(odds) // 2)), False, odds / odds.sum())
    return [(rr_s[i], symbols[i], labels[i]) for i in chosen if odds[i] > 1e-3]
