"""How the f-waves change in the course of one episode."""

import math
from dataclasses import dataclass

import numpy as np

from afstream.arrays import Floats
from afstream.comparing.ranges import windows_in
from afstream.engine.settings import WINDOW_S
from afstream.engine.tables import Table
from afstream.engine.trend.window_stats import SMALLEST_SHARE
from afstream.results.folder import ResultFolder

COURSE_MEASURES = ("sampen", "daf_hz", "f_wave_uv", "hr_bpm")
_STEPS_S = (10.0, 20.0, 30.0, 60.0, 120.0, 300.0, 600.0)
_MOST_STEPS = 120
_BESIDE_S, _CLEAR_S = 20.0, 14.0
"""An edge is true if this much of the time beside it is another rhythm, and not flutter."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Course:
    """An episode in equal steps. The last may be shorter."""

    step_s: float
    time_s: Floats
    """The middle of each step, from the recording's start."""
    values: dict[str, Floats]
    """For each of COURSE_MEASURES, the mean of each step; NaN where too little was measured."""
    has_onset: bool
    has_end: bool
    """Whether it was seen to begin, and to end: not cut off by the recording or by bad signal."""


def episode_course(
    results: ResultFolder, start_s: float, end_s: float, *, step_s: float | None = None
) -> Course:
    """Follow the episode between two times. By default a longer one gets longer steps."""
    fitting = (each for each in _STEPS_S if end_s - start_s <= each * _MOST_STEPS)
    size = max(round((step_s or next(fitting, _STEPS_S[-1])) / WINDOW_S), 1)
    windows = windows_in(results, start_s, end_s)
    has_onset, has_end = true_edges(results, start_s, end_s)
    return Course(
        step_s=size * WINDOW_S,
        time_s=step_means(windows["start_s"] + WINDOW_S / 2, size, fewest=1),
        values={name: step_means(in_af(windows, name), size) for name in COURSE_MEASURES},
        has_onset=has_onset,
        has_end=has_end,
    )


def true_edges(results: ResultFolder, start_s: float, end_s: float) -> tuple[bool, bool]:
    """Return whether another rhythm was seen before an episode, and after it."""

    def is_clear(from_s: float) -> bool:
        beside = windows_in(results, from_s, from_s + _BESIDE_S)
        is_other = (beside["rhythm"] == "not_af") & (beside["reason"] == "")
        return bool(is_other.sum() * WINDOW_S >= _CLEAR_S)

    return is_clear(start_s - _BESIDE_S), is_clear(end_s)


def in_af(windows: Table, name: str) -> Floats:
    """Return a column, with NaN outside AF."""
    return np.where(windows["rhythm"] == "af", windows[name], np.nan)


def step_means(values: Floats, size: int, *, fewest: int | None = None) -> Floats:
    """Average each `size` values. A step with too few that are known is NaN."""
    fewest = fewest or math.ceil(SMALLEST_SHARE * size)
    steps = np.pad(values, (0, -values.size % size), constant_values=np.nan).reshape(-1, size)
    counts = np.isfinite(steps).sum(axis=1)
    return np.where(counts >= fewest, np.nansum(steps, axis=1) / np.maximum(counts, 1), np.nan)
