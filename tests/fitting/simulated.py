"""Simulated patients, for the rhythms that the real recordings have too few of."""

import numpy as np

from afstream.simulator import Fibrillation, Flutter, Noise, Sinus, simulate
from tests.reference import Record

RHYTHM_NAMES = {"sinus": "N", "af": "AFIB", "flutter": "AFL"}
STANDARD_LEADS = ["I", "II", "III", "aVF", "V1", "V1", "V2", "V5"]


def as_record(simulation, name="simulated/0"):
    rhythms = tuple(
        (start_s, RHYTHM_NAMES[segment.rhythm])
        for start_s, segment in zip(simulation.starts_s, simulation.plan, strict=True)
    )
    return Record(
        name, simulation.samples, simulation.fs_hz, simulation.leads, simulation.beats_s, rhythms
    )


def random_segment(duration_s, rng):
    common = {
        "noise": Noise(muscle_uv=rng.uniform(2, 14)),
        "ventricular_ectopy": rng.choice([0, 0, 0, 0.05, 0.1, 0.3, 1]),
    }
    kind = rng.random()
    if kind < 0.5:
        return Sinus(
            duration_s,
            hr_bpm=rng.choice([rng.uniform(35, 90), rng.uniform(50, 150)]),
            arrhythmia=rng.choice([0.02, 0.05, rng.uniform(0.1, 0.3)]),
            atrial_ectopy=rng.choice([0, 0, 0.1, 0.3, 0.5, 1]),
            **common,
        )
    if kind < 0.58:
        block = [(2,), (4,), (3, 4), (2, 3, 4), (4, 5, 6)][rng.integers(5)]
        waves = {"daf_hz": rng.uniform(3.8, 5.5), "f_wave_uv": rng.uniform(50, 160)}
        return Flutter(duration_s, block=block, **waves, **common)
    steady = rng.random() < 0.45
    return Fibrillation(
        duration_s,
        daf_hz=rng.uniform(4.3, 8.5),
        f_wave_uv=rng.uniform(25 if steady else 8, 90),
        disorder=rng.uniform(0.3, 0.9),
        hr_bpm=rng.uniform(35, 85) if steady else rng.uniform(45, 165),
        irregularity=rng.uniform(0.01, 0.08) if steady else rng.uniform(0.1, 0.3),
        paced=steady and rng.random() < 0.4,
        **common,
    )


def simulated_patient(seed, duration_s):
    rng = np.random.default_rng(seed)
    plan = [random_segment(duration_s / 2, rng) for _ in range(2)]
    leads = list(dict.fromkeys(rng.choice(STANDARD_LEADS, rng.choice([1, 2, 2, 3])).tolist()))
    return as_record(simulate(plan, fs_hz=200, leads=leads, seed=seed), f"simulated/{seed}")
