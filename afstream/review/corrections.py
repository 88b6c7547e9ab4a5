"""Apply changes to the automatic beats and windows. No signal is read here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Floats, Ints
from afstream.engine.settings import NO_BEATS_S, PAUSE_S, RUN_BEATS, TACHYCARDIA_BPM, WINDOW_S
from afstream.results.folder import ResultFolder
from afstream.results.journal import Change
from afstream.results.stretches import findings_of, stretches_of, window_of, windows_in
from afstream.results.tables import WINDOWS, Table

SAME_BEAT_S = 0.1
"""Another analysis may place a beat this far from where it was edited."""
RATE_REACH_S = 5.0
"""A window's heart rate comes from the beats this near its centre."""
_NOT_ATRIAL = (
    *("start_s", "rhythm", "finding", "quality", "hr_bpm", "af_probability"),
    *("signal", "lead_signals", "bridged_s"),
)
ATRIAL_COLUMNS = [name for name in WINDOWS.columns if name not in _NOT_ATRIAL]
"""What is measured of the atrial waves, and so lapses when the rhythm is changed."""

_ATRIAL = ("af", "flutter", "other")
_KINDS = {"N": "normal", "S": "normal", "V": "other"}

Names = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Corrected:
    windows: Table
    """Those that have become AF are not measured yet."""
    beats: Table
    origins: Ints
    """The row of each beat among the automatic ones, or -1."""
    relabelled: Bools
    """The windows whose finding has changed."""
    rebeaten: Bools
    """The windows in which a beat has come, gone or changed."""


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
    def __init__(self, automatic: ResultFolder) -> None:
        self._automatic = automatic
        self._found = findings_of(automatic.windows)
        self._marks = np.full(len(self._found), "", object)
        self._beats, self._origins = automatic.beats.copy(), np.arange(len(automatic.beats))
        self._false_pauses: list[tuple[float, ...]] = []
        self._false_rates = np.zeros(len(self._found), bool)
        self._fibrillating = np.zeros(len(self._found), bool)
        for stretch in stretches_of(automatic.windows, automatic.events):
            if stretch.is_fibrillation:
                self._fibrillating[self._windows_in(stretch.start_s, stretch.end_s)] = True
        self._doubted = np.zeros(len(self._found), bool)
        """Windows that are ventricular only if their beats still say so."""

    def run(self, changes: Sequence[Change]) -> Corrected:
        if len(self._found) == 0:
            none = np.zeros(0, bool)
            return Corrected(self._automatic.windows, self._beats, self._origins, none, none)
        for change in changes:
            self._apply(change)
        self._keep(self._marks[self._window_of(self._beats["time_s"])] != "unreadable")
        self._mend_intervals()
        findings = self._findings()
        in_af = findings[self._window_of(self._beats["time_s"])] == "af"
        self._beats["type"][in_af & (self._beats["type"] == "S")] = "N"
        relabelled, rebeaten = findings != self._found, self._rebeaten()
        windows = self._windows(findings, relabelled)
        self._mend_rates(windows, rebeaten)
        return Corrected(windows, self._beats, self._origins, relabelled, rebeaten)

    def _window_of(self, times_s: Floats) -> Ints:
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
            self._beats = np.insert(self._beats, place, _new_beat(self._beats, time_s))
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
                self._marks[during][self._fibrillating[during]] = "unreadable"

    def _mend_intervals(self) -> None:
        """Time each beat from its new neighbour, but never across unreadable signal."""
        beats, origins = self._beats, self._origins
        if len(beats) == 0:
            return
        times_s, at = beats["time_s"], self._window_of(beats["time_s"])

        def spans(marked: Bools) -> Bools:
            counts = np.concatenate([[0], np.cumsum(marked)])
            return np.append(False, counts[at[1:] + 1] > counts[at[:-1]])

        moved = (origins < 0) | (origins != np.append(-1, origins[:-1]) + 1)
        moved[1:] |= origins[:-1] < 0
        rr_s = np.round(np.diff(times_s, prepend=np.nan), 3)
        beats["rr_s"][moved] = np.where(spans(self._found == "unreadable"), np.nan, rr_s)[moved]
        beats["rr_s"][spans(self._marks == "unreadable")] = np.nan
        for start_s, end_s in self._false_pauses:
            overlaps = (times_s > start_s + SAME_BEAT_S) & (times_s - rr_s < end_s - SAME_BEAT_S)
            beats["rr_s"][overlaps & (rr_s >= PAUSE_S)] = np.nan

    def _rebeaten(self) -> Bools:
        before, beats, origins = self._automatic.beats, self._beats, self._origins
        changed, gone = origins < 0, np.ones(len(before), bool)
        gone[origins[~changed]] = False
        changed[origins >= 0] = differing(beats[origins >= 0], before[origins[origins >= 0]])
        marked = np.zeros(len(self._found), bool)
        marked[self._window_of(np.append(beats["time_s"][changed], before["time_s"][gone]))] = True
        return marked

    def _findings(self) -> Names:
        """A mark of the atrial rhythm hides no urgent finding, and makes nothing readable."""
        findings, rebeaten = self._found.copy(), self._rebeaten()
        for finding, spans in (("no_beats", self._silences()), ("ventricular", self._fast_runs())):
            covered, reached, edited = np.zeros((3, len(findings)), bool)
            for start_s, end_s in spans:
                around = self._windows_in(start_s - 1, end_s + 1)
                reached[around] = True
                if rebeaten[around].any():
                    inset_s = 1 if finding == "no_beats" else 0
                    covered[self._windows_in(start_s + inset_s, end_s - inset_s)] = True
            edited |= _widened(rebeaten, 2) | self._doubted
            lapsed = (findings == finding) & edited & ~reached & ~self._fibrillating
            lapsed &= self._automatic.windows["rhythm"] != "unreadable"
            findings[lapsed] = self._rhythm_before(np.flatnonzero(lapsed))
            findings[covered & np.isin(findings, _ATRIAL)] = finding
        marked = (self._marks != "") & (np.isin(findings, _ATRIAL) | (self._marks == "unreadable"))
        findings[marked] = np.where(self._marks == "not_af", "other", self._marks)[marked]
        return findings

    def _rhythm_before(self, numbers: Ints) -> Names:
        known = np.flatnonzero(np.isin(self._found, _ATRIAL))
        if len(known) == 0:
            return np.full(len(numbers), "other", object)
        return self._found[known[np.maximum(np.searchsorted(known, numbers) - 1, 0)]]

    def _silences(self) -> Iterator[tuple[float, float]]:
        beats = self._beats
        for time_s, rr_s in beats[beats["rr_s"] >= NO_BEATS_S][["time_s", "rr_s"]].tolist():
            yield time_s - rr_s, time_s

    def _fast_runs(self) -> Iterator[tuple[float, float]]:
        is_v, times_s = self._beats["type"] == "V", self._beats["time_s"]
        edges = np.flatnonzero(np.diff(is_v, prepend=False, append=False)).reshape(-1, 2)
        for first, stop in edges[edges[:, 1] - edges[:, 0] >= RUN_BEATS].tolist():
            if 60 * (stop - first - 1) >= TACHYCARDIA_BPM * (times_s[stop - 1] - times_s[first]):
                yield times_s[first], times_s[stop - 1]

    def _windows(self, findings: Names, relabelled: Bools) -> Table:
        windows, new = self._automatic.windows.copy(), findings[relabelled]
        windows["finding"] = findings
        for name in set(ATRIAL_COLUMNS) - {"lead"}:
            windows[name][relabelled] = WINDOWS.columns[name].absent
        windows["rhythm"][relabelled] = np.where(np.isin(new, ("af", "unreadable")), new, "not_af")
        windows["reason"][relabelled] = np.where(np.isin(new, ("af", "other")), "", new)
        windows["quality"][relabelled & (findings == "unreadable")] = 0.0
        return windows

    def _mend_rates(self, windows: Table, rebeaten: Bools) -> None:
        numbers = np.flatnonzero(_widened(rebeaten, 2) & ~self._fibrillating)
        times_s, rr_s = self._beats["time_s"], self._beats["rr_s"]
        centres_s = windows["start_s"][numbers] + WINDOW_S / 2
        first, stop = (
            np.searchsorted(times_s, centres_s + side * RATE_REACH_S) for side in (-1, 1)
        )
        counts, totals_s = (np.append(0, np.nancumsum(each)) for each in (rr_s > 0, rr_s))
        total_s = totals_s[stop] - totals_s[first]
        total_s[2 * total_s < RATE_REACH_S] = np.nan
        windows["hr_bpm"][numbers] = np.round(60 * (counts[stop] - counts[first]) / total_s, 1)
        windows["hr_bpm"][self._false_rates | (windows["finding"] == "unreadable")] = np.nan


def _new_beat(like: Table, time_s: float) -> Table:
    beat = np.zeros(1, like.dtype)
    beat["time_s"], beat["kind"] = round(time_s, 3), "other"
    return beat


def _widened(marked: Bools, by: int) -> Bools:
    return np.convolve(marked, np.ones(2 * by + 1))[by:-by] > 0
