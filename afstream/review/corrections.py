"""The beats and windows that follow from a reviewer's changes. No signal is read here."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Floats, Ints
from afstream.engine.dsp.timebase import WINDOW_MS
from afstream.engine.rhythm.rates import (
    BeatTimes,
    counts_for_rate,
    heart_rates,
    holds_one,
    in_tachycardia,
)
from afstream.engine.settings import BRADYCARDIA_BPM, NO_BEATS_S, NO_ECTOPY_IN, PAUSE_S, WINDOW_S
from afstream.engine.tables import WINDOWS, Table
from afstream.results.folder import ResultFolder
from afstream.results.journal import Change
from afstream.results.spans import window_of
from afstream.review.judgements import SAME_BEAT_S, Judgements

_NOT_ATRIAL = (
    *("start_s", "rhythm", "finding", "quality", "hr_bpm", "af_probability"),
    *("signal", "lead_signals", "bridged_s", "ventricular_fibrillation", "silence_onset_s"),
    "av_block",
)
ATRIAL_COLUMNS = [name for name in WINDOWS.columns if name not in _NOT_ATRIAL]
"""What is measured of the atrial waves, and so lapses when the rhythm is changed."""

_ATRIAL = ("af", "flutter", "other")
_UNDONE_AT_NO_COST = 50
"""So many of the latest changes are applied afresh each time, and so can be undone quickly."""

Names = NDArray[np.object_]


class Corrected(NamedTuple):
    windows: Table
    """Those that have become AF are not measured yet."""
    beats: Table
    relabelled: Bools
    """The windows whose finding has changed."""


class Corrector:
    """Keeps what all but the latest changes did, so a long review is as quick as a short one."""

    def __init__(self, automatic: ResultFolder) -> None:
        self._automatic, self._earlier = automatic, Judgements(automatic)
        self._applied: list[Change] = []

    def correct(self, changes: list[Change]) -> Corrected:
        if len(self._automatic.windows) == 0:
            return Corrected(self._automatic.windows, self._automatic.beats, np.zeros(0, bool))
        if changes[: len(self._applied)] != self._applied:
            self._earlier, self._applied = Judgements(self._automatic), []
        if len(changes) > len(self._applied) + 2 * _UNDONE_AT_NO_COST:
            self._earlier = self._earlier.after(changes[len(self._applied) : -_UNDONE_AT_NO_COST])
            self._applied = changes[:-_UNDONE_AT_NO_COST]
        judgements = self._earlier.after(changes[len(self._applied) :])
        return _Consequences(self._automatic, judgements).run()


def correct(automatic: ResultFolder, changes: list[Change]) -> Corrected:
    return Corrector(automatic).correct(changes)


def differing(rows: Table, others: Table) -> Bools:
    differs = np.zeros(len(rows), bool)
    for name in rows.dtype.names or ():
        own, other = rows[name], others[name]
        unequal = own != other
        differs |= unequal & ~(np.isnan(own) & np.isnan(other)) if own.dtype == float else unequal
    return differs


class _Consequences:
    """The engine's rules are applied again wherever an edit changes what they say.

    Elsewhere the stored values stand: the engine also knew the signal and what lay beyond a range.
    """

    def __init__(self, automatic: ResultFolder, judgements: Judgements) -> None:
        self._automatic, self._found = automatic, automatic.windows["finding"]
        self._is_vf = automatic.windows["ventricular_fibrillation"]
        self._judgements, self._marks = judgements, judgements.marks
        self._beats, self._origins = judgements.beats()

    def run(self) -> Corrected:
        moved = self._mend_intervals()
        old_bpm, was_fast = self._rates(self._automatic.beats)
        hr_bpm, is_fast = self._rates(self._beats)
        findings = self._findings(moved, was_fast, is_fast)
        ectopic = np.flatnonzero(self._beats["type"] == "S")
        around = findings[self._window_of(self._beats["time_s"][ectopic])]
        self._beats["type"][ectopic[np.isin(around, NO_ECTOPY_IN)]] = "N"
        relabelled = findings != self._found
        windows = self._windows(findings, relabelled)
        is_new = np.nan_to_num(old_bpm) != np.nan_to_num(hr_bpm)
        is_new |= relabelled & (self._found == "no_beats")
        windows["hr_bpm"][is_new] = WINDOWS.columns["hr_bpm"].rounded(hr_bpm[is_new])
        has_none = self._is_vf | self._judgements.false_rates
        has_none |= np.isin(findings, ("unreadable", "no_beats"))
        windows["hr_bpm"][has_none] = np.nan
        self._mend_onsets(windows, moved)
        return Corrected(windows, self._beats, relabelled)

    def _window_of(self, times_s: Floats | float) -> Ints:
        return window_of(self._automatic.windows, times_s)

    def _mend_intervals(self) -> Bools:
        """Time each beat from its new neighbour, but never across unreadable signal.

        Return which beats have a new neighbour before them.
        """
        beats, origins = self._beats, self._origins
        if len(beats) == 0:
            return np.zeros(0, bool)
        times_s, at = beats["time_s"], self._window_of(beats["time_s"])

        def spans(marked: Bools) -> Bools:
            counts = np.concatenate([[0], np.cumsum(marked)])
            return np.append(False, counts[at[1:] + 1] > counts[at[:-1]])

        moved: Bools = (origins < 0) | (origins != np.append(-1, origins[:-1]) + 1)
        moved[1:] |= origins[:-1] < 0
        rr_s: Floats = np.diff(times_s, prepend=np.nan).round(3)
        beats["rr_s"][moved] = np.where(spans(self._found == "unreadable"), np.nan, rr_s)[moved]
        beats["rr_s"][spans(self._marks == "unreadable")] = np.nan
        self._forget_false_intervals(rr_s)
        return moved

    def _forget_false_intervals(self, rr_s: Floats) -> None:
        """Beats were missed in a rejected pause or bradycardia: its long intervals are unknown."""
        times = BeatTimes.of_seconds(self._beats["time_s"], self._beats["rr_s"])
        is_slow = counts_for_rate(times.rr_ms) & (rr_s > 60 / BRADYCARDIA_BPM)
        long = {"pause": np.flatnonzero(rr_s >= PAUSE_S), "bradycardia": np.flatnonzero(is_slow)}
        spans_s = {
            kind: (times.ms[at - 1] / 1000, times.ms[at] / 1000) for kind, at in long.items()
        }
        for kind, start_s, end_s in self._judgements.false_intervals:
            began_s, ended_s = spans_s[kind]
            overlaps = (ended_s > start_s + SAME_BEAT_S) & (began_s < end_s - SAME_BEAT_S)
            self._beats["rr_s"][long[kind][overlaps]] = np.nan

    def _rates(self, beats: Table) -> tuple[Floats, Bools]:
        """Return each window's heart rate, and whether it holds ventricular tachycardia."""
        times = BeatTimes.of_seconds(beats["time_s"], beats["rr_s"])
        starts_ms = (1000 * self._automatic.windows["start_s"]).astype(np.int64)
        is_fast = holds_one(starts_ms, times.ms[in_tachycardia(times, beats["type"] == "V")])
        return heart_rates(times, starts_ms + WINDOW_MS // 2), is_fast

    def _findings(self, moved: Bools, was_fast: Bools, is_fast: Bools) -> Names:
        """A mark of the atrial rhythm hides no urgent finding, and makes nothing readable."""
        windows, findings = self._automatic.windows, self._found.copy()
        times_s = self._beats["time_s"]
        # For each window: its first beat, the first after its centre, and the first after its end.
        first, following, stop = np.searchsorted(
            times_s, windows["start_s"] + WINDOW_S * np.c_[[0, 0.5, 1]]
        )
        is_empty, is_moved = first == stop, np.append(moved, False)[following]
        gap_s = np.diff(times_s, prepend=-np.inf, append=np.inf)[following].round(3)
        is_silent = is_empty & (np.append(self._beats["rr_s"], 0)[following] >= NO_BEATS_S)
        lapsed = (findings == "no_beats") & (~is_empty | (is_moved & (gap_s < NO_BEATS_S)))
        was_run = was_fast | self._judgements.false_runs
        lapsed |= (findings == "ventricular") & was_run & ~is_fast & ~self._is_vf
        findings[lapsed] = self._rhythm_before(np.flatnonzero(lapsed))
        findings[lapsed & (windows["rhythm"] == "unreadable")] = "unreadable"
        findings[is_silent & is_moved & np.isin(findings, _ATRIAL)] = "no_beats"
        findings[is_fast & ~was_fast & np.isin(findings, _ATRIAL)] = "ventricular"
        marked = (self._marks != "") & (np.isin(findings, _ATRIAL) | (self._marks == "unreadable"))
        findings[marked] = np.where(self._marks == "not_af", "other", self._marks)[marked]
        return findings

    def _rhythm_before(self, numbers: Ints) -> Names:
        known = np.flatnonzero(np.isin(self._found, _ATRIAL))
        if len(known) == 0:
            return np.full(len(numbers), "other", object)
        return self._found[known[np.maximum(np.searchsorted(known, numbers) - 1, 0)]]

    def _windows(self, findings: Names, relabelled: Bools) -> Table:
        windows, new = self._automatic.windows.copy(), findings[relabelled]
        windows["finding"] = findings
        for name in set(ATRIAL_COLUMNS) - {"lead"}:
            windows[name][relabelled] = WINDOWS.columns[name].missing
        windows["rhythm"][relabelled] = np.where(np.isin(new, ("af", "unreadable")), new, "not_af")
        windows["reason"][relabelled] = np.where(np.isin(new, ("af", "other")), "", new)
        windows["quality"][relabelled & (findings == "unreadable")] = 0.0
        windows["ventricular_fibrillation"] &= ~relabelled
        is_void = np.isin(findings, ("af", "flutter", "unreadable"))
        is_new = self._judgements.blocked & ~windows["av_block"]
        windows["av_block"] = self._judgements.blocked & ~(is_void & (relabelled | is_new))
        return windows

    def _mend_onsets(self, windows: Table, moved: Bools) -> None:
        """A silence goes with an added beat or a mark of unreadable, and comes with a long gap."""
        onsets_s = windows["silence_onset_s"]
        times_s, rr_s = self._beats["time_s"], self._beats["rr_s"]
        rows, added_s = np.flatnonzero(np.isfinite(onsets_s)), times_s[self._origins < 0]
        is_broken = np.less(
            *np.searchsorted(added_s, [onsets_s[rows], onsets_s[rows] + NO_BEATS_S])
        )
        is_void = self._marks[self._window_of(onsets_s[rows] + NO_BEATS_S / 2)] == "unreadable"
        onsets_s[rows[is_broken | is_void]] = np.nan
        for beat in np.flatnonzero(moved & (rr_s >= NO_BEATS_S)).tolist():
            onsets_s[(onsets_s >= times_s[beat - 1]) & (onsets_s < times_s[beat])] = np.nan
            onsets_s[self._window_of(times_s[beat - 1])] = times_s[beat - 1]
