"""Choose the limits that withhold a verdict in noise: `python -m tests.fitting.reliability`."""

import itertools
from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np

from afstream import Window
from afstream.engine.settings import THRESHOLD
from afstream.engine.trend import tally
from tests.fitting.networks import save, using
from tests.reference import FITTING_DRAWS, aftdb_with_noise, load, names, run, side_of

GRID = {
    "least_clarity": (0.08, 0.1, 0.12, 0.15, 0.18),
    "usual_noise": (0.3, 0.45, 0.6, 0.75),
    "bias_per_noise": (0.004, 0.008, 0.015, 0.025),
}
CHOICES = [dict(zip(GRID, values, strict=True)) for values in itertools.product(*GRID.values())]
LEAST_KEPT = 0.55
LEAST_KEPT_PLAIN = 0.82
MOST_WITHHELD_CLEAN = 0.08


def measured_windows(record, samples):
    """Return the windows of a run that withholds nothing for its clarity."""
    with using("reliability", least_clarity=0.0):
        return run(record, samples).of(Window)


def side(windows, limits):
    counted = tally.Tally()
    for window in windows:
        if window.sampen is not None and window.f_wave_quality < limits["least_clarity"]:
            window = replace(window, sampen=None, reason="weak_f_waves")
        counted.add(window)
    with mock.patch.object(tally, "_LIMITS", limits):
        label, _ = counted.judge(THRESHOLD, assume_af=False)
    return side_of(label)


def sides(draws):
    """Return choice × record × (clean, then each noise)."""
    runs = [
        [measured_windows(load(name), x) for x in [None, *aftdb_with_noise(name, draws)]]
        for name in names("aftdb")
    ]
    return np.array([[[side(w, limits) for w in record] for record in runs] for limits in CHOICES])


@cache
def kept_of_a_plain_hour():
    """For each choice, the share of minutes with a verdict in ordinary AF near the threshold."""
    windows = measured_windows(load("ltafdb-hours/10"), None)
    minutes = [windows[start : start + 30] for start in range(0, len(windows), 30)]
    return np.array([np.mean([side(m, limits) != 0 for m in minutes]) for limits in CHOICES])


def best_choice(table):
    """The fewest flips, among the choices that keep enough verdicts."""
    clean, noisy = table[..., :1], table[..., 1:]
    kept, withheld_clean = (noisy != 0).mean(axis=(1, 2)), (clean == 0).mean(axis=(1, 2))
    flipped = (noisy * clean < 0).mean(axis=(1, 2)) / kept
    shortfall = np.maximum(LEAST_KEPT - kept, 0) + np.maximum(
        withheld_clean - MOST_WITHHELD_CLEAN, 0
    )
    shortfall += np.maximum(LEAST_KEPT_PLAIN - kept_of_a_plain_hour(), 0)
    return int(np.argmin(flipped + shortfall))


if __name__ == "__main__":
    save("reliability", **CHOICES[best_choice(sides(FITTING_DRAWS))])
