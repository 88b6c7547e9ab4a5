"""The f-wave measures against the truth of simulated patients."""

import numpy as np
from scipy import signal

from afstream.simulator import Fibrillation, Noise, simulate
from tests.reference import run

PATIENTS = 40
FS_HZ = 250


def true_measures(waves, daf_hz):
    """The same definitions, applied to the f-waves alone."""
    hz, _, power = signal.spectrogram(waves, FS_HZ, ("tukey", 1), 640, 140, 2500)
    windows = daf_hz[320::500][: power.shape[1]]

    def near(centre_hz, reach_hz):
        return (power * (np.abs(hz[:, None] - centre_hz + 0.01) < reach_hz)).sum(axis=0)

    lines = sum(near(k * windows, 0.5) * (k * windows < 21.5) for k in range(1, 5))
    decay = 0.5 * np.log(near(windows, windows / 2).sum() / near(2 * windows, windows / 2).sum())
    return 1000 * waves.std(), 60 * np.median(daf_hz), decay, np.mean(lines / near(12.25, 9.75))


def f_wave_table():
    rng, pairs = np.random.default_rng(0), []
    for seed in range(PATIENTS):
        af = Fibrillation(
            120,
            daf_hz=rng.uniform(4.5, 8.5),
            f_wave_uv=np.exp(rng.uniform(np.log(20), np.log(150))),
            disorder=rng.uniform(0, 1),
            hr_bpm=rng.uniform(55, 140),
            ventricular_ectopy=rng.choice([0, 0.1]),
            noise=Noise(muscle_uv=rng.uniform(3, 15)),
        )
        ecg = simulate([af], fs_hz=FS_HZ, seed=seed)
        found = run(ecg, lead=1, assume_af=True, millivolts=True).summary
        ours = (
            found.f_wave_uv,
            found.atrial_rate_bpm,
            found.harmonic_decay,
            found.organization_index,
        )
        pairs.append((ours, true_measures(ecg.f_waves[:, 1], ecg.daf_hz)))
    ours, truth = np.array(pairs, float).transpose(1, 2, 0)
    errors = [100 * (ours[0] / truth[0] - 1), *(ours[1:] - truth[1:])]
    titles = ["Amplitude, %", "Atrial rate, a minute", "Harmonic decay", "Organization index"]
    rows = [["Error of", "Median", "Lowest", "Highest"]]
    for title, error, digits in zip(titles, errors, (0, 0, 2, 2), strict=True):
        rows.append([title, *(f"{x:+.{digits}f}" for x in np.nanpercentile(error, [50, 0, 100]))])
    return rows
