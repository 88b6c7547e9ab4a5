"""Apply changes to the automatic beats and windows. No signal is read here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Floats, Ints
from afstream.engine.dsp.timebase import WINDOW_MS
from afstream.engine.rhythm.rates import BeatTimes, heart_rates, holds_one, in_tachycardia
from afstream.engine.settings import NO_BEATS_S, NO_ECTOPY_IN, PAUSE_S, WINDOW_S
from afstream.engine.tables import BEATS, WINDOWS, Table
from afstream.results.folder import ResultFolder
from afstream.results.journal import Change
from afstream.results.spans import window_of, windows_in

SAME_BEAT_S = 0.1
"""Another analysis may place a beat this far from where it was edited."""
_NOT_ATRIAL = (
    *("start_s", "rhythm", "finding", "quality", "hr_bpm", "af_probability"),
    *("signal", "lead_signals", "bridged_s", "ventricular_fibrillation", "silence_onset_s"),
)
ATRIAL_COLUMNS = [name for name in WINDOWS.columns if name not in _NOT_ATRIAL]
"""What is measured of the atrial waves, and so lapses when the rhythm is changed."""

_ATRIAL = ("af", "flutter", "other")
_KINDS = {"N": "normal", "S": "normal", "V": "other"}

Names = NDArray[np.object_]


class Corrected(NamedTuple):
    windows: Table
    """Those that have become AF are not measured yet."""
    beats: Table
    relabelled: Bools
    """The windows whose finding has changed."""


def correct(automatic: ResultFolder, changes: Sequence[Change]) -> Corrected:
    return _Corrector(automatic).run(changes)


def nearest(times_s: Floats, wanted_s: Sequence[float], reach_s: float = SAME_BEAT_S) -> Ints:
    """Return the place in `times_s` of each wanted time that has one within reach."""
    if len(times_s) == 0:
        return np.empty(0, np.int64)
    wanted = np.asarray(wanted_s, float)
    places: Ints = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, wanted)
    is_near: Bools = np.abs(times_s[places] - wanted) <= reach_s
    return places[is_near]


def differing(rows: Table, others: Table) -> Bools:
    differs = np.zeros(len(rows), bool)
    for name in rows.dtype.names or ():
        own, other = rows[name], others[name]
        unequal = own != other
        differs |= unequal & ~(np.isnan(own) & np.isnan(other)) if own.dtype == float else unequal
    return differs


class _Corrector:
    """The engine's rules are applied again wherever an edit changes what they say.

    Elsewhere the stored values stand: the engine also knew the signal and what lay beyond a range.
    """

    def __init__(self, automatic: ResultFolder) -> None:
        self._automatic, self._found = automatic, automatic.windows["finding"]
        self._is_vf = automatic.windows["ventricular_fibrillation"]
        self._marks = np.full(len(self._found), "", object)
        self._beats, self._origins = automatic.beats.copy(), np.arange(len(automatic.beats))
        """The beats, and the row of each among the automatic ones, or -1."""
        self._false_pauses: list[tuple[float, ...]] = []
        self._false_rates, self._doubted = np.zeros((2, len(self._found)), bool)
        """Windows without a rate, and those that are ventricular only if their beats say so."""

    def run(self, changes: Sequence[Change]) -> Corrected:
        if len(self._found) == 0:
            return Corrected(self._automatic.windows, self._beats, np.zeros(0, bool))
        for change in changes:
            self._apply(change)
        self._keep(self._marks[self._window_of(self._beats["time_s"])] != "unreadable")
        moved = self._mend_intervals()
        (old_bpm, was_fast), (hr_bpm, is_fast) = map(
            self._read, (self._automatic.beats, self._beats)
        )
        findings = self._findings(moved, was_fast, is_fast)
        ectopic = np.flatnonzero(self._beats["type"] == "S")
        around = findings[self._window_of(self._beats["time_s"][ectopic])]
        self._retype(ectopic[np.isin(around, NO_ECTOPY_IN)], "N")
        relabelled = findings != self._found
        windows = self._windows(findings, relabelled)
        is_new = np.nan_to_num(old_bpm) != np.nan_to_num(hr_bpm)
        is_new |= relabelled & (self._found == "no_beats")
        windows["hr_bpm"][is_new] = WINDOWS.columns["hr_bpm"].rounded(hr_bpm[is_new])
        has_none = self._is_vf | self._false_rates | np.isin(findings, ("unreadable", "no_beats"))
        windows["hr_bpm"][has_none] = np.nan
        self._mend_onsets(windows, moved)
        return Corrected(windows, self._beats, relabelled)

    def _window_of(self, times_s: Floats | float) -> Ints:
        return window_of(self._automatic.windows, times_s)

    def _windows_in(self, start_s: float, end_s: float) -> slice:
        return windows_in(self._automatic.windows, start_s, end_s)

    def _keep(self, kept: Bools) -> None:
        if not kept.all():
            self._beats, self._origins = self._beats[kept], self._origins[kept]

    def _apply(self, change: Change) -> None:
        times_s = self._beats["time_s"]
        if change.action == "mark":
            self._marks[self._windows_in(*change.times_s)] = change.value
        elif change.action == "reject":
            self._reject(change.value, *change.times_s)
        elif change.action == "retype":
            self._retype(nearest(times_s, change.times_s), change.value)
        elif change.action == "delete_beat":
            self._keep(~np.isin(np.arange(len(times_s)), nearest(times_s, change.times_s)))
        elif change.action == "add_beat":
            for time_s in change.times_s:
                self._add(time_s, change.value)

    def _retype(self, places: Ints, letter: str) -> None:
        self._beats["type"][places] = letter
        if letter in _KINDS:
            self._beats["kind"][places] = _KINDS[letter]

    def _add(self, time_s: float, letter: str) -> None:
        is_new = len(nearest(self._beats["time_s"], [time_s])) == 0
        if is_new and self._automatic.manifest.start_s <= time_s <= self._automatic.manifest.end_s:
            place = np.searchsorted(self._beats["time_s"], time_s)
            self._beats = np.insert(
                self._beats, place, BEATS.of_columns(time_s=[time_s], kind="other")
            )
            self._origins = np.insert(self._origins, place, -1)
        self._retype(nearest(self._beats["time_s"], [time_s]), letter)

    def _reject(self, doubt: str, start_s: float, end_s: float) -> None:
        times_s, during = self._beats["time_s"], self._windows_in(start_s - 1, end_s + 1)
        if doubt == "rate":
            self._false_rates[self._windows_in(start_s, end_s)] = True
        elif doubt == "pause":
            # The heart did not stop, so the signal there does not show what it did.
            self._false_pauses.append((start_s, end_s))
            self._marks[during][self._found[during] == "no_beats"] = "unreadable"
        else:
            inside = (times_s >= start_s - SAME_BEAT_S) & (times_s <= end_s + SAME_BEAT_S)
            letter = "V" if doubt == "ventricular" else "S"
            self._retype(np.flatnonzero(inside & (self._beats["type"] == letter)), "N")
            if doubt == "ventricular":
                self._doubted[during] = True
                self._marks[during][self._is_vf[during]] = "unreadable"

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
        rr_s = np.round(np.diff(times_s, prepend=np.nan), 3)
        beats["rr_s"][moved] = np.where(spans(self._found == "unreadable"), np.nan, rr_s)[moved]
        beats["rr_s"][spans(self._marks == "unreadable")] = np.nan
        for start_s, end_s in self._false_pauses:
            overlaps = (times_s > start_s + SAME_BEAT_S) & (times_s - rr_s < end_s - SAME_BEAT_S)
            beats["rr_s"][overlaps & (rr_s >= PAUSE_S)] = np.nan
        return moved

    def _read(self, beats: Table) -> tuple[Floats, Bools]:
        """Return each window's heart rate, and whether it holds ventricular tachycardia."""
        times = BeatTimes.of_seconds(beats["time_s"], beats["rr_s"])
        starts_ms = (1000 * self._automatic.windows["start_s"]).astype(np.int64)
        is_fast = holds_one(starts_ms, times.ms[in_tachycardia(times, beats["type"] == "V")])
        return heart_rates(times, starts_ms + WINDOW_MS // 2), is_fast

    def _findings(self, moved: Bools, was_fast: Bools, is_fast: Bools) -> Names:
        """A mark of the atrial rhythm hides no urgent finding, and makes nothing readable."""
        windows, findings, times_s = (
            self._automatic.windows,
            self._found.copy(),
            self._beats["time_s"],
        )
        first, following, stop = np.searchsorted(
            times_s, windows["start_s"] + WINDOW_S * np.c_[[0, 0.5, 1]]
        )
        is_empty, is_moved = first == stop, np.append(moved, False)[following]
        gap_s = np.diff(times_s, prepend=-np.inf, append=np.inf)[following].round(3)
        is_silent = is_empty & (np.append(self._beats["rr_s"], 0)[following] >= NO_BEATS_S)
        lapsed = (findings == "no_beats") & (~is_empty | (is_moved & (gap_s < NO_BEATS_S)))
        lapsed |= (findings == "ventricular") & ~self._is_vf & ~is_fast & (was_fast | self._doubted)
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
        return windows

    def _mend_onsets(self, windows: Table, moved: Bools) -> None:
        """A silence goes with an added beat or a mark of unreadable, and comes with a long gap."""
        onsets_s, times_s, rr_s = (
            windows["silence_onset_s"],
            self._beats["time_s"],
            self._beats["rr_s"],
        )
        rows, added_s = np.flatnonzero(np.isfinite(onsets_s)), times_s[self._origins < 0]
        is_broken = np.less(
            *np.searchsorted(added_s, [onsets_s[rows], onsets_s[rows] + NO_BEATS_S])
        )
        is_void = self._marks[self._window_of(onsets_s[rows] + NO_BEATS_S / 2)] == "unreadable"
        onsets_s[rows[is_broken | is_void]] = np.nan
        for beat in np.flatnonzero(moved & (rr_s >= NO_BEATS_S)).tolist():
            onsets_s[(onsets_s >= times_s[beat - 1]) & (onsets_s < times_s[beat])] = np.nan
            onsets_s[self._window_of(times_s[beat - 1])] = times_s[beat - 1]
