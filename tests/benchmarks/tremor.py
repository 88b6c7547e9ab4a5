"""Tremor looks like f-waves. Measure both sides: false AF, and AF that only f-waves reveal."""

from dataclasses import replace

import numpy as np

from afstream.simulator import Fibrillation, Noise, simulate
from fitting import augment
from tests.reference import load, names, run

LENGTH_S = 120
SIZES = (0.01, 0.03, 0.1)
F_WAVES_UV = (25, 50, 90)
STEADY_PATIENTS = 40


def false_af(size, leads):
    """Return the share of AF in people without it, under a tremor of this share of the QRS."""
    rng, shares = np.random.default_rng(100), []
    for name in 2 * names("afpdb", "n*"):
        record = augment.random_excerpt(load(name), LENGTH_S, rng)
        if leads == 1:
            record = replace(record, samples=record.samples[:, :1], leads=("a",))
        shares.append(np.mean(run(augment.with_tremor(record, size, size, rng)).rhythms == "af"))
    return np.mean(shares)


def steady_af_found(f_wave_uv, leads):
    rng, shares = np.random.default_rng(100), []
    for seed in range(1000, 1000 + STEADY_PATIENTS):
        af = Fibrillation(
            LENGTH_S,
            daf_hz=rng.uniform(5, 8),
            f_wave_uv=f_wave_uv,
            hr_bpm=rng.uniform(40, 80),
            irregularity=0.02,
            noise=Noise(muscle_uv=8),
        )
        ecg = simulate([af], fs_hz=200, leads=["V1", "II"][:leads], seed=seed)
        shares.append(np.mean(run(ecg).rhythms == "af"))
    return np.mean(shares)


def tremor_table():
    cases = [(f"No AF, tremor of {100 * size:g} % of the QRS", false_af, size) for size in SIZES]
    cases += [(f"Steady AF, f-waves of {uv} µV", steady_af_found, uv) for uv in F_WAVES_UV]
    rows = [["Time called AF, %", "Two leads", "One lead"]]
    for title, measure, size in cases:
        rows.append([title, *(f"{100 * measure(size, leads):.0f}" for leads in (2, 1))])
    return rows
