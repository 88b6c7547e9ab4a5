"""Choose the limits that withhold a verdict in noise."""

import itertools
from functools import cache
from unittest import mock

import numpy as np

from afstream.arrays import Floats, Ints
from afstream.engine.atrial.reliability import needed_clarity
from afstream.engine.atrial.spectra import BINS_PER_HZ
from afstream.engine.events import Window
from afstream.engine.settings import THRESHOLD
from afstream.engine.tables import WINDOWS, Table
from afstream.engine.trend import window_stats
from fitting.added_noise import FITTING_DRAWS, aftdb_with_noise
from fitting.records import Record, load, names
from fitting.runs import run, side_of
from fitting.storing import save, using

GRID = {
    "least_clarity": (0.14, 0.16, 0.18, 0.2),
    "usual_noise": (0.25, 0.32, 0.4, 0.5, 0.6, 0.75),
    "bias_per_noise": (0.003, 0.005, 0.008, 0.012, 0.02),
    "downward_share": (0.0, 0.3, 0.6, 1.0),
}
CHOICES = [dict(zip(GRID, values, strict=True)) for values in itertools.product(*GRID.values())]
_LEAST_KEPT, _LEAST_COVERED, _MOST_WITHHELD_CLEAN = 0.68, 0.86, 0.045
"""Of the noisy records, of the minutes of long recordings, and of the clean records."""


def long_records() -> list[str]:
    """Return records with AF, in which to count the minutes that get a verdict."""
    holters = [f"mitdb/{number}" for number in (201, 202, 203, 210)] + ["ltafdb-hours/10"]
    holters += [f"svdb/{number}" for number in (804, 845, 867)] + names("cpsc2021", "data_8*")
    return holters + names("mimic-perform", "*perform_af*") + names("afpdb", "p*")


def sides(draws: tuple[int, ...]) -> Ints:
    """Return choice × record × (clean, then each noise)."""
    table = [
        [_sides(_windows(load(name), x)) for x in [None, *aftdb_with_noise(name, draws)]]
        for name in names("aftdb")
    ]
    return np.moveaxis(np.array(table), 2, 0)


def best_choice(table: Ints) -> int:
    """The fewest flips, among the choices that keep enough verdicts."""
    clean, noisy = table[..., :1], table[..., 1:]
    kept, withheld_clean = (noisy != 0).mean(axis=(1, 2)), (clean == 0).mean(axis=(1, 2))
    flipped = (noisy * clean < 0).mean(axis=(1, 2)) / kept
    shortfalls = [
        _LEAST_KEPT - kept,
        withheld_clean - _MOST_WITHHELD_CLEAN,
        _LEAST_COVERED - _coverage(),
    ]
    return int(np.argmin(flipped + np.maximum(shortfalls, 0).sum(axis=0)))


def refit() -> None:
    save("reliability", **CHOICES[best_choice(sides(FITTING_DRAWS))])


def _windows(record: Record, samples: Floats | None) -> Table:
    """Return the windows of a run that withholds nothing for its clarity."""
    with using("reliability", least_clarity=0.0):
        return WINDOWS.of_records(run(record, samples).of(Window))


def _sides(windows: Table) -> list[int]:
    """Return the side of the threshold, or 0, that each choice gives."""
    stats = {least: window_stats.WindowStats() for least in GRID["least_clarity"]}
    peaks = np.rint(BINS_PER_HZ * np.nan_to_num(windows["daf_hz"])).astype(int).tolist()
    for least, counted in stats.items():
        gated, needed = windows.copy(), [needed_clarity(least, peak) for peak in peaks]
        is_weak = np.isfinite(windows["sampen"]) & (windows["f_wave_quality"] < needed)
        gated["sampen"][is_weak], gated["reason"][is_weak] = np.nan, "weak_f_waves"
        counted.add(window_stats.Summands.of(gated))
    found, limits = [], dict(CHOICES[0])
    with mock.patch.object(window_stats, "_LIMITS", limits):
        for choice in CHOICES:
            limits.update(choice)
            judged = stats[choice["least_clarity"]].judge(THRESHOLD, assume_af=False)
            found.append(side_of(judged["label"]))
    return found


@cache
def _coverage() -> Floats:
    """For each choice, the share of the minutes of AF that have a verdict."""
    minutes = []
    for windows in (_windows(load(name), None) for name in long_records()):
        minutes += [windows[start : start + 30] for start in range(0, len(windows), 30)]
    in_af = [minute for minute in minutes if (minute["finding"] == "af").sum() >= 27]
    return np.asarray(np.mean([np.not_equal(_sides(minute), 0) for minute in in_af], axis=0))
