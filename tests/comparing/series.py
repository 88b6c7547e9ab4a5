"""Simulated series of windows with known levels, and results that hold them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from afstream.engine.settings import Settings
from afstream.results.writer import ResultWriter
from tests.results import made

NUMBERS = ("start_s", "hr_bpm", "daf_hz", "sampen", "f_wave_uv")


@dataclass(frozen=True)
class Person:
    """The true levels, by the names of the measures, and how slowly they drift."""

    af_burden: float = 1.0
    hr_in_af_bpm: float = 100.0
    daf_hz: float = 6.0
    sampen: float = 0.085
    f_wave_uv: float = 40.0
    drift_min: float = 10.0
    episode_min: float = 20.0

    @property
    def hr_bpm(self):
        return self.hr_in_af_bpm - 30 * (1 - self.af_burden)


def drift(rng, count, time_constant):
    """A stationary AR(1) series of unit variance."""
    keep = np.exp(-1 / time_constant)
    shocks = rng.normal(size=count) * np.sqrt(1 - keep**2)
    return lfilter([1], [1, -keep], shocks, zi=[keep * rng.normal()])[0]


def episodes(rng, count, burden, mean_length):
    """Episodes and the gaps between them last exponentially long."""
    if burden in (0, 1):
        return np.full(count, bool(burden))
    lengths = {True: mean_length, False: mean_length * (1 - burden) / burden}
    is_af, at, state = np.empty(count, bool), 0, bool(rng.random() < burden)
    while at < count:
        length = rng.geometric(1 / max(lengths[state], 1))
        is_af[at : at + length] = state
        at, state = at + length, not state
    return is_af


def windows(rng, person, minutes):
    count = round(30 * minutes)
    table = np.zeros(count, [("rhythm", "U10"), *((name, float) for name in NUMBERS)])
    is_af = episodes(rng, count, person.af_burden, 30 * person.episode_min)
    is_used = is_af & episodes(rng, count, 0.85, 100)

    def wander(level, sd):
        return level + sd * (drift(rng, count, 30 * person.drift_min) + rng.normal(size=count))

    table["start_s"] = 2.0 * np.arange(count)
    table["rhythm"] = np.where(is_af, "af", "not_af")
    table["hr_bpm"] = wander(person.hr_in_af_bpm, 8) - 30 * ~is_af
    table["daf_hz"] = np.where(is_used, wander(person.daf_hz, 0.3).round(1), np.nan)
    table["sampen"] = np.where(is_used, wander(person.sampen, 0.004), np.nan)
    table["f_wave_uv"] = np.where(is_used, wander(person.f_wave_uv, 4), np.nan)
    return table


def write_results(folder, table, lead="V1", **stated):
    """Aggregate windows as the engine does, into a result folder."""
    listed = []
    for row in table:
        values = {name: None if np.isnan(row[name]) else float(row[name]) for name in NUMBERS}
        rhythm, window = str(row["rhythm"]), made.unreadable_window(values["start_s"])
        if rhythm != "unreadable":
            values["finding"] = "af" if rhythm == "af" else "other"
            values["reason"] = "noise" if rhythm == "af" and values["sampen"] is None else None
            window = replace(made.window(0.0, lead), rhythm=rhythm, beats=(), **values)
        listed.append(window)
    batch, summary = made.aggregated(listed, leads=(lead, "II"))
    info = made.info(folder.with_suffix(".hea"), len(table) / 30, lead, **stated)
    with ResultWriter(folder) as writer:
        writer.write(batch)
        writer.finish(summary, Settings(), info, simulated=False)
    return folder
