"""The trend itself: the minutes, the episodes of AF, and the verdict on the whole."""

import math
from collections import Counter
from typing import Any, get_args

import numpy as np

from afstream.arrays import Floats, Ints
from afstream.catalog.findings import VERDICTS
from afstream.engine.batch import Due, window_due_s
from afstream.engine.events import Alert, Episode, Label, Minute
from afstream.engine.settings import EPISODE_S, MINUTE_S, WINDOW_S
from afstream.engine.tables import Table
from afstream.engine.trend.episodes import EpisodeFinder, Segment, end_detail
from afstream.engine.trend.leads import LeadComparison
from afstream.engine.trend.window_stats import Summands, WindowStats

_LEAD_DOUBT = 0.003
"""About how far a lead's figure can lie from what `--lead` gives, which tracks its DAF."""
_MIXED_SHARE = 0.2


class Trend:
    """Minutes count from the recording's start. One that a range cuts gets no row."""

    def __init__(self, threshold: float, *, assume_af: bool, typed: bool) -> None:
        self._threshold, self._assume_af, self._is_typed = threshold, assume_af, typed
        self.whole, self._minute, self._episode = WindowStats(), WindowStats(), WindowStats()
        self._af, self._comparison = EpisodeFinder("af"), LeadComparison()
        self._end_s = 0.0
        self._ectopics = np.zeros(2, np.int64)
        """The V and S beats of this minute."""
        self._last_verdict: Label | None = None
        self._labels: Counter[str] = Counter()
        self._sure: Counter[str] = Counter()
        self._leads: Counter[str] = Counter()
        self._episodes = self._short_runs = 0
        self._longest_episode_s: float | None = None

    def push(
        self, windows: Table, beats: Table, segments: list[Segment]
    ) -> tuple[list[Due], list[Due]]:
        """Return what the windows complete: of episodes, and of minutes."""
        rows, starts_s = Summands.of(windows), windows["start_s"]
        self.whole.add(rows)
        self._leads.update(windows["lead"][rows.sampen >= 0].tolist())
        self._comparison.push(windows)

        minutes, vouched = [], np.zeros((2, len(windows)), np.int64)
        stops = np.append(np.flatnonzero(starts_s[1:] % MINUTE_S == 0) + 1, len(windows))
        ends_s = starts_s[stops - 1] + WINDOW_S
        counts = _ectopics_before(beats, np.append(-np.inf, ends_s))
        for number, (first, stop) in enumerate(zip([0, *stops], stops, strict=False)):
            self._minute.add(rows.rows(slice(first, stop)))
            self._ectopics += counts[number + 1] - counts[number]
            self._end_s = float(ends_s[number])
            if self._end_s % MINUTE_S == 0:
                before = np.array([self.whole.in_values, self.whole.in_verdicts])
                minutes += self._end_minute(window_due_s(self._end_s - WINDOW_S))
                vouched[:, stop - 1] = (self.whole.in_values, self.whole.in_verdicts) - before

        episodes = []
        for start_s, end_s, own, begins, is_over in self._af.push(windows, segments):
            if begins:
                episodes.append(Due(window_due_s(start_s), Alert(start_s, "af_onset", None, "")))
            used_so_far = self._episode.used + np.cumsum(rows.sampen[own] >= 0)
            in_values, in_verdicts = np.minimum(vouched[:, own], used_so_far).sum(axis=1).tolist()
            self._episode.in_values += in_values
            self._episode.in_verdicts += in_verdicts
            self._episode.add(rows.rows(own.start + np.flatnonzero(rows.findings[own] == "af")))
            if is_over:
                at_s = window_due_s(float(starts_s[own.stop]))
                episodes.append(Due(at_s, self._end_episode(start_s, end_s)))
                end = Alert(end_s, "af_end", end_s - start_s, end_detail(windows[own.stop]))
                episodes.append(Due(at_s, end))
        return episodes, minutes

    def finish(self, last_beats: Table, *, is_cut: bool) -> list[Due]:
        """Take the beats after the last whole window. `is_cut` says that a range ends here."""
        found = [Due(math.inf, self._end_episode(*self._af.ongoing))] if self._af.ongoing else []
        self._af.ongoing = None
        self._ectopics += _ectopics_before(last_beats, np.array([np.inf]))[0]
        return found + (self._end_minute(math.inf, is_cut=is_cut) if self._minute.windows else [])

    def summary(self, leads: tuple[str, ...]) -> dict[str, Any]:
        """Return its fields of the summary."""
        whole, threshold = self.whole, self._threshold
        judged = whole.judge(threshold, assume_af=self._assume_af)
        sampen, has_verdict = judged["sampen"], judged["label"] in VERDICTS
        by_lead = self._comparison.results(leads, sampen, threshold) if has_verdict else ()
        if by_lead and judged["sampen_low"] is not None:
            # Which lead is used is part of the doubt.
            low = min(judged["sampen_low"], *(lead.sampen - _LEAD_DOUBT for lead in by_lead))
            high = max(judged["sampen_high"], *(lead.sampen + _LEAD_DOUBT for lead in by_lead))
            judged |= {
                "sampen_low": low,
                "sampen_high": high,
                "borderline": low <= threshold < high,
            }
        return judged | {
            "daf_hz": whole.daf_hz,
            "sampen": whole.sampen,
            "windows_used": whole.used,
            "atrial_lead": self._leads.most_common(1)[0][0] or None if self._leads else None,
            "by_lead": by_lead,
            "leads_disagree": any(lead.label != judged["label"] for lead in by_lead),
            "readable_fraction": whole.readable / whole.windows if whole.windows else 0.0,
            "af_burden": whole.share_of_readable(whole.af),
            "af_s": whole.af * WINDOW_S,
            "episodes": self._episodes,
            "short_runs": self._short_runs,
            "longest_episode_s": self._longest_episode_s,
            "minutes_by_label": {label: self._labels[label] for label in get_args(Label)},
            "mixed": self._is_mixed(),
        }

    def _is_mixed(self) -> bool:
        judged = sum(self._labels[label] for label in VERDICTS)
        return judged > 0 and all(self._sure[label] / judged >= _MIXED_SHARE for label in VERDICTS)

    def _end_episode(self, start_s: float, end_s: float) -> Episode:
        stats, self._episode = self._episode, WindowStats()
        sustained = end_s - start_s >= EPISODE_S
        self._episodes += sustained
        self._short_runs += not sustained
        if sustained:
            self._longest_episode_s = max(self._longest_episode_s or 0, end_s - start_s)
        judged = stats.judge(self._threshold, assume_af=self._assume_af)
        hr_bpm = stats.mean("hr_bpm")
        return Episode(start_s=start_s, end_s=end_s, hr_bpm=hr_bpm, sustained=sustained, **judged)

    def _end_minute(self, at_s: float, *, is_cut: bool = False) -> list[Due]:
        stats, self._minute = self._minute, WindowStats()
        v_beats, s_beats = self._ectopics.tolist() if self._is_typed else (None, None)
        self._ectopics[:] = 0
        minute = Minute(
            start_s=self._end_s - stats.windows * WINDOW_S,
            hr_bpm=stats.mean("hr_bpm"),
            af_fraction=stats.share_of_readable(stats.af),
            windows_used=stats.used,
            readable_fraction=stats.readable / stats.windows,
            finding=stats.finding,
            flutter_fraction=stats.share_of_readable(stats.findings["flutter"]),
            v_beats=v_beats,
            s_beats=s_beats,
            **stats.judge(self._threshold, assume_af=self._assume_af),
        )
        self.whole.in_values += 0 if minute.sampen is None else stats.used
        self.whole.in_verdicts += stats.used if minute.label in VERDICTS else 0
        if is_cut or minute.start_s % MINUTE_S:
            return []
        self._labels[minute.label] += 1
        found = [Due(at_s, minute)]
        if minute.label in VERDICTS:
            self._sure[minute.label] += not minute.borderline
            if self._last_verdict not in (None, minute.label):
                crossing = Alert(minute.start_s, "threshold_crossing", None, minute.label)
                found.append(Due(at_s, crossing))
            self._last_verdict = minute.label
        return found


def _ectopics_before(beats: Table, times_s: Floats) -> Ints:
    """Return time × (V beats, S beats)."""
    own_s = (beats["time_s"][beats["type"] == letter] for letter in "VS")
    return np.column_stack([np.searchsorted(each_s, times_s) for each_s in own_s])
