"""What a reviewer has said of each beat and window. `corrections` draws the consequences."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from afstream.arrays import Bools, Floats, Ints
from afstream.engine.tables import BEATS, Table
from afstream.results.folder import ResultFolder
from afstream.results.journal import Change
from afstream.results.spans import window_of, windows_in

SAME_BEAT_S = 0.1
"""Another analysis may place a beat this far from where it was edited."""
_KINDS = {"N": "normal", "S": "normal", "V": "other"}


def nearest(
    times_s: Floats, wanted_s: ArrayLike, reach_s: float = SAME_BEAT_S, among: Bools | None = None
) -> Ints:
    """Return the place in `times_s` of each wanted time that has one within reach."""
    wanted = np.asarray(wanted_s, float)[:, None]
    first, stop = times_s.searchsorted(wanted - reach_s), times_s.searchsorted(wanted + reach_s)
    if not (width := (stop - first).max(initial=0)):
        return np.empty(0, np.int64)
    places = np.minimum(first + np.arange(width), len(times_s) - 1)
    apart_s = np.abs(times_s[places] - wanted)
    if among is not None:
        apart_s[~among[places]] = np.inf
    best = np.arange(len(places)), apart_s.argmin(axis=1)
    found: Ints = places[best][apart_s[best] <= reach_s]
    return found


class Judgements:
    """The marks of the windows and the types of the beats, after some changes.

    A deleted beat keeps its place, and places for added ones are made all at once. So a change
    costs no more in a day than in a minute.
    """

    def __init__(self, automatic: ResultFolder) -> None:
        self._automatic, beats, count = automatic, automatic.beats, len(automatic.windows)
        self._times_s, self._types, self._kinds = beats["time_s"], beats["type"], beats["kind"]
        self._origins, self._present = np.arange(len(beats)), np.ones(len(beats), bool)
        self.marks = np.full(count, "", object)
        self.blocked = automatic.windows["av_block"]
        self.false_intervals: tuple[tuple[str, float, float], ...] = ()
        """Each rejected pause or bradycardia, with its start and end."""
        self.false_rates = np.zeros(count, bool)
        """The windows whose heart rate was rejected."""
        self.false_runs = np.zeros(count, bool)
        """The windows of rejected ventricular runs. Only fast V beats keep them urgent."""

    def after(self, changes: Sequence[Change]) -> Self:
        """Return a copy with these changes made."""
        later = copy(self)
        vars(later).update(
            {name: a.copy() for name, a in vars(self).items() if hasattr(a, "dtype")}
        )
        later._make_room([at for c in changes if c.action == "add_beat" for at in c.times_s])
        for change in changes:
            later._apply(change)
        return later

    def beats(self) -> tuple[Table, Ints]:
        """Return the beats that are left, and the row of each among the automatic ones, or -1."""
        is_marked = (self.marks == "unreadable")[window_of(self._automatic.windows, self._times_s)]
        kept = self._present & ~is_marked
        beats, origins = BEATS.blank(int(kept.sum())), self._origins[kept]
        beats["time_s"], beats["type"] = self._times_s[kept], self._types[kept]
        beats["kind"] = self._kinds[kept]
        beats["rr_s"] = np.append(self._automatic.beats["rr_s"], np.nan)[origins]
        return beats, origins

    def _make_room(self, times_s: list[float]) -> None:
        if times_s:
            new_s = np.unique(times_s)
            at = self._times_s.searchsorted(new_s)
            self._times_s = np.insert(self._times_s, at, new_s)
            self._types, self._kinds = (np.insert(a, at, "") for a in (self._types, self._kinds))
            self._origins = np.insert(self._origins, at, -1)
            self._present = np.insert(self._present, at, False)

    def _apply(self, change: Change) -> None:
        if change.action == "mark":
            self._mark(change.value, self._windows_in(*change.times_s))
        elif change.action == "reject":
            self._reject(change.value, *change.times_s)
        elif change.action in ("retype", "confirm_type"):
            self._retype(self._at(change.times_s), change.value)
        elif change.action == "delete_beat":
            self._present[self._at(change.times_s)] = False
        elif change.action == "add_beat":
            for time_s in change.times_s:
                self._add(time_s, change.value)

    def _at(self, times_s: Sequence[float]) -> Ints:
        return nearest(self._times_s, times_s, among=self._present)

    def _windows_in(self, start_s: float, end_s: float) -> slice:
        return windows_in(self._automatic.windows, start_s, end_s)

    def _mark(self, mark: str, during: slice) -> None:
        """Blocked P waves are P waves, which AF and flutter do not have."""
        self.marks[during] = "not_af" if mark == "av_block" else mark
        self.blocked[during] |= mark == "av_block"

    def _retype(self, places: Ints, letter: str) -> None:
        self._types[places] = letter
        if letter in _KINDS:
            self._kinds[places] = _KINDS[letter]

    def _add(self, time_s: float, letter: str) -> None:
        manifest = self._automatic.manifest
        if len(self._at([time_s])) == 0 and manifest.start_s <= time_s <= manifest.end_s:
            place = self._times_s.searchsorted(time_s)
            self._present[place], self._kinds[place] = True, "other"
        self._retype(self._at([time_s]), letter)

    def _reject(self, kind: str, start_s: float, end_s: float) -> None:
        during = self._windows_in(start_s - 1, end_s + 1)
        windows = self._automatic.windows[during]
        if kind == "rate":
            self.false_rates[self._windows_in(start_s, end_s)] = True
        elif kind == "av_block":
            self.blocked[self._windows_in(start_s, end_s)] = False
        elif kind == "bradycardia":
            self.false_intervals += ((kind, start_s, end_s),)
        elif kind == "pause":
            # The heart did not stop, so the signal there does not show what it did.
            self.false_intervals += ((kind, start_s, end_s),)
            self.marks[during][windows["finding"] == "no_beats"] = "unreadable"
        else:
            reach_s = [start_s - SAME_BEAT_S, end_s + SAME_BEAT_S]
            inside = np.arange(*self._times_s.searchsorted(reach_s))
            self._retype(
                inside[self._types[inside] == ("V" if kind == "ventricular" else "S")], "N"
            )
            if kind == "ventricular":
                self.false_runs[during] = True
                self.marks[during][windows["ventricular_fibrillation"]] = "unreadable"
