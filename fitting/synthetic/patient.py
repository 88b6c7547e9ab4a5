"""One synthetic patient, whose every wave is known."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fitting.augment import with_noise_floor
from fitting.patients import Parts
from fitting.records import Record
from fitting.synthetic import recorded, rhythms
from fitting.synthetic.drawing import draw
from fitting.synthetic.plan import Plan
from fitting.synthetic.shapes import FS_HZ

Shares = Mapping[Any, float]
"""How often each rhythm is drawn."""

_SHARES: Shares = {
    None: 30,  # a recorded rhythm
    rhythms.sinus: 22,
    rhythms.sinus_arrhythmia: 4,
    rhythms.sick_sinus: 5,
    rhythms.wandering: 5,
    rhythms.av_block: 11,
    rhythms.junctional: 6,
    rhythms.paced: 11,
    rhythms.fibrillation: 15,
    rhythms.flutter: 9,
    rhythms.ventricular_runs: 9,
    rhythms.standstill: 3,
    rhythms.escape_rhythm: 2,
}


def synthetic_patient(
    rng: np.random.Generator, length_s: float, parts: Parts, shares: Shares = _SHARES
) -> Record:
    """One in three changes rhythm."""
    plan = Plan(rng, 0.0, 0.0, now_s=-0.3)
    plan.rr_s = float(np.clip(0.85 * plan.vary(0.3), 0.38, 1.7))
    if plan.chance(0.04):
        plan.rr_s = plan.between(0.26, 0.42)
    plan.pr_s = plan.between(0.1, 0.19) if plan.chance(0.88) else plan.between(0.19, 0.4)
    plan.pr_s = min(plan.pr_s, 0.4 * plan.rr_s)
    odds = np.array([*shares.values()])
    while plan.now_s < length_s:
        until_s = plan.now_s + rng.uniform(10, 35) if plan.chance(0.35) else length_s
        if rhythm := [*shares][rng.choice(len(odds), p=odds / odds.sum())]:
            rhythm(plan, until_s)
        else:
            stretches = recorded.stretches(parts)
            recorded.play(plan, until_s, stretches[rng.integers(len(stretches))])
    samples = draw(plan, length_s, parts)
    beats = [beat for beat in plan.beats if 0 <= beat[0] < length_s]
    record = Record(
        "synthetic/0",
        samples,
        FS_HZ,
        tuple("abc"[: samples.shape[1]]),
        np.array([time_s for time_s, _, _ in beats]),
        np.array([symbol for _, symbol, _ in beats]),
        tuple(plan.rhythms),
        np.sort([time_s for time_s, _ in plan.p_waves]),
        np.sort(plan.blocked),
        np.sort([*plan.spikes[0], *plan.spikes[1]]),
    )
    return with_noise_floor(record, rng)
