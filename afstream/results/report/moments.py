"""Which moments of a recording get an ECG strip."""

from dataclasses import dataclass

import numpy as np

from afstream.engine.settings import WINDOW_S
from afstream.results import wording
from afstream.results.folder import ResultFolder

_EPISODES_SHOWN = 2
_TYPICAL_WINDOWS = 5


@dataclass(frozen=True)
class Moment:
    title: str
    time_s: float
    length_s: float = 0.0
    shows_waves: bool = False
    """Whether the atrial signal and main atrial wave are drawn under the leads."""


def choose_moments(results: ResultFolder) -> list[Moment]:
    summary = results.manifest.summary
    moments = _typical(results) + _onsets_and_ends(results)
    if rate := summary.heart_rate:
        moments.append(Moment(f"Lowest heart rate, {rate.min_bpm:.0f} bpm", rate.min_at_s))
        moments.append(Moment(f"Highest heart rate, {rate.max_bpm:.0f} bpm", rate.max_at_s))
    if summary.longest_pause_s and summary.longest_pause_at_s is not None:
        title = f"Longest pause, {summary.longest_pause_s:.1f} s"
        moments.append(Moment(title, summary.longest_pause_at_s, summary.longest_pause_s))
    # Where nothing could be read, a strip shows why.
    return moments or [Moment("Middle of the recording", summary.duration_s / 2)]


def _typical(results: ResultFolder) -> list[Moment]:
    """Return the measured window nearest the median SampEn, among measured neighbours if any."""
    windows = results.windows
    summary = results.manifest.summary
    measured = ~np.isnan(windows["sampen"]) & (windows["lead"] == summary.atrial_lead)
    if summary.label not in wording.VERDICTS or not measured.any():
        return []
    reach = _TYPICAL_WINDOWS // 2
    neighbours = np.convolve(measured, np.ones(_TYPICAL_WINDOWS))[reach:-reach]
    candidates = windows[measured & (neighbours == neighbours[measured].max())]
    window = candidates[np.argmin(np.abs(candidates["sampen"] - np.nanmedian(windows["sampen"])))]
    title = f"Typical AF, DAF {window['daf_hz']:.1f} Hz, SampEn {window['sampen']:.3f}"
    return [Moment(title, window["start_s"], WINDOW_S, shows_waves=True)]


def _onsets_and_ends(results: ResultFolder) -> list[Moment]:
    """Return those of the longest episodes, but only where another rhythm was seen beside them."""
    episodes, rhythms = results.episodes, results.windows["rhythm"]
    lengths_s = episodes["end_s"] - episodes["start_s"]
    moments = []
    for word, column, outward_s in (("onset", "start_s", -1), ("end", "end_s", 1)):
        beside = ((episodes[column] + outward_s) // WINDOW_S).astype(int)
        seen = [
            Moment(f"AF {word} ({wording.duration(lengths_s[i])} of AF)", episodes[column][i])
            for i in np.argsort(-lengths_s, kind="stable")
            if 0 <= beside[i] < len(rhythms) and rhythms[beside[i]] == "not_af"
        ]
        moments += seen[:_EPISODES_SHOWN]
    return sorted(moments, key=lambda moment: moment.time_s)
