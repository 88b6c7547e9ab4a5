"""Choose the limits that withhold a value where there are no f-waves, and a verdict in noise."""

import itertools
from collections.abc import Iterable
from unittest import mock

import numpy as np

from afstream.arrays import Ints
from afstream.engine.events import Minute, Window
from afstream.engine.settings import MINUTE_S, THRESHOLD
from afstream.engine.tables import WINDOWS
from afstream.engine.trend import window_stats
from fitting import known_f_waves
from fitting.added_noise import FITTING_DRAWS, aftdb_with_noise
from fitting.patients import Parts, part
from fitting.records import load, names
from fitting.runs import run, side_of
from fitting.storing import save, using

DESIGN: Parts = ("training", "validation")
CASES = 480
_PROMINENCES = (1.3, 1.34, 1.38, 1.42, 1.46, 1.5)
_MOST_FROM_NOISE = 0.01
"""Of the minutes without f-waves, those that may get a value."""
_GRID = {
    "usual_noise": (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.75),
    "bias_per_noise": (0.002, 0.003, 0.004, 0.005, 0.008, 0.012),
    "downward_share": (0.0, 0.3, 0.6, 1.0),
}
_CHOICES = [dict(zip(_GRID, values, strict=True)) for values in itertools.product(*_GRID.values())]
_LEAST_KEPT, _LEAST_JUDGED = 0.7, 0.88
"""The shares that must have a verdict: of the noisy records, and of the minutes of Holters."""


def holters() -> list[str]:
    """Return ambulatory records, most of them with AF."""
    chosen = [f"mitdb/{number}" for number in (201, 202, 203, 210, 217)]
    chosen += [f"svdb/{number}" for number in (804, 845, 867)] + names("ltafdb-hours")
    return chosen + names("cpsc2021") + names("afpdb", "p*") + names("qtdb")


def is_af(minute: Minute) -> bool:
    return (minute.af_fraction or 0) * minute.readable_fraction >= 0.9


def refit() -> None:
    least = _least_prominence()
    with using("reliability", least_prominence=least):
        save("reliability", least_prominence=least, **_noise_limits())


def _least_prominence() -> float:
    """Return the lowest at which noise alone seldom gets a value."""
    noises = [case.record for case in known_f_waves.cases(DESIGN, CASES) if case.daf_hz is None]
    for least in _PROMINENCES:
        with using("reliability", least_prominence=least):
            minutes = [m for each in noises for m in known_f_waves.run_as_af(each).of(Minute)]
        if np.mean([minute.sampen is not None for minute in minutes]) <= _MOST_FROM_NOISE:
            break
    return least


def _noise_limits() -> dict[str, float]:
    """Return the choice with the fewest flips, among those that keep enough verdicts."""
    sides = np.array([_sides(_versions(name)) for name in names("aftdb") if part(name) in DESIGN])
    clean, noisy = sides[:, :1], sides[:, 1:]
    kept = (noisy != 0).mean(axis=(0, 1))
    flipped = (noisy * clean < 0).mean(axis=(0, 1)) / kept
    minutes = _sides(
        [window for window in windows if 0 <= window.start_s - minute.start_s < MINUTE_S]
        for result in (run(load(name)) for name in holters() if part(name) in DESIGN)
        for windows in [result.of(Window)]
        for minute in filter(is_af, result.of(Minute))
    )
    shortfalls = [_LEAST_KEPT - kept, _LEAST_JUDGED - (minutes != 0).mean(axis=0)]
    return _CHOICES[int(np.argmin(flipped + np.maximum(shortfalls, 0).sum(axis=0)))]


def _versions(name: str) -> list[list[Window]]:
    """Return the windows of the clean record, and then with each noise."""
    return [run(load(name), x).of(Window) for x in [None, *aftdb_with_noise(name, FITTING_DRAWS)]]


def _sides(stretches: Iterable[list[Window]]) -> Ints:
    """Return stretch × choice: the side of the threshold, or 0."""
    found = []
    for windows in stretches:
        stats = window_stats.WindowStats()
        stats.add(window_stats.Summands.of(WINDOWS.of_records(windows)))
        for choice in _CHOICES:
            with mock.patch.object(window_stats, "_LIMITS", choice):
                found.append(side_of(stats.judge(THRESHOLD, assume_af=False)["label"]))
    return np.reshape(found, (-1, len(_CHOICES)))
