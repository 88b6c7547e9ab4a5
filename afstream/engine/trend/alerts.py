"""The alerts that cannot wait for their window: pauses, silence, and ventricular rhythms."""

import math

import numpy as np

from afstream.arrays import Bools, Floats
from afstream.engine.batch import Due, silence_due_s, vf_due_s
from afstream.engine.events import FIBRILLATION, Alert
from afstream.engine.settings import PAUSE_S, RUN_BEATS
from afstream.engine.tables import Table
from afstream.engine.trend.ectopy import LONGEST_RUN_RR_S, EctopyCounter, Run

_ANNOUNCED_AFTER_S = 3.5
"""A run that has lasted this long is announced without waiting for its end."""


class PromptAlerts:
    """Once a fibrillation is known, and until its end is, V beats make no runs."""

    def __init__(self, v_beats: EctopyCounter) -> None:
        self._v = v_beats
        self._vf_since_s: float | None = None
        self._waiting: tuple[Floats, Bools] = np.empty(0), np.empty(0, bool)
        """The start of each window that is not due yet, and whether it is fibrillation."""

    def push(
        self, beats: Table, starts_s: Floats, is_vf: Bools, silences_s: Floats, until_s: float
    ) -> list[Due]:
        """Take the next beats up to `until_s`, the next windows' fibrillation, and new silences."""
        starts_s, is_vf = np.append(self._waiting[0], starts_s), np.append(self._waiting[1], is_vf)
        count = int(np.searchsorted(vf_due_s(starts_s), until_s))
        self._waiting = starts_s[count:], is_vf[count:]
        starts_s, is_vf = starts_s[:count], is_vf[:count]
        found = self._follow_runs(beats, vf_due_s(starts_s), is_vf)
        found += self._follow_vf(starts_s, is_vf)
        for time_s, rr_s in beats[beats["rr_s"] >= PAUSE_S][["time_s", "rr_s"]].tolist():
            found.append(Due(time_s, Alert(round(time_s - rr_s, 3), "pause", rr_s, "")))
        silences = (Alert(onset_s, "no_beats", None, "") for onset_s in silences_s.tolist())
        return found + [Due(silence_due_s(alert.time_s), alert) for alert in silences]

    def finish(self) -> list[Due]:
        return self._end_run(math.inf)

    def _follow_vf(self, starts_s: Floats, is_vf: Bools) -> list[Due]:
        found = []
        turns = is_vf != np.append(self._vf_since_s is not None, is_vf)[:-1]
        for at_s in starts_s[turns].tolist():
            if self._vf_since_s is None:
                alert, self._vf_since_s = Alert(at_s, "ventricular_run", None, FIBRILLATION), at_s
            else:
                alert = Alert(at_s, "ventricular_end", at_s - self._vf_since_s, FIBRILLATION)
                self._vf_since_s = None
            found.append(Due(vf_due_s(at_s), alert))
        return found

    def _follow_runs(self, beats: Table, clock_s: Floats, is_vf: Bools) -> list[Due]:
        """`clock_s` is when each of `is_vf` is due. A run that no beat ends, ends by that clock."""

        def timeout_s(run: Run) -> float:
            first = int(np.searchsorted(clock_s, run.end_s))
            for at_s, ends in zip(clock_s[first:][:3].tolist(), is_vf[first:], strict=False):
                if ends or at_s - run.end_s > LONGEST_RUN_RR_S:
                    return float(at_s)
            return math.inf

        found = []
        states = np.append(self._vf_since_s is not None, is_vf)
        in_vf = states[np.searchsorted(clock_s, beats["time_s"])]
        for times_s, next_beat_s in self._v.follow_runs(beats, in_vf):
            assert self._v.run is not None
            found += _extend(self._v.run, times_s)
            if next_beat_s < math.inf:
                found += self._end_run(min(next_beat_s, timeout_s(self._v.run)))
        if self._v.run and (at_s := timeout_s(self._v.run)) < math.inf:
            found += self._end_run(at_s)
        return found

    def _end_run(self, at_s: float) -> list[Due]:
        if (run := self._v.end_run()) is None:
            return []
        return [Due(at_s, run.alert("ventricular_end" if run.is_announced else "ventricular_run"))]


def _extend(run: Run, times_s: Floats) -> list[Due]:
    """Add beats to a run, and return its announcement if one of them makes that due."""
    is_due = (times_s - run.start_s).round(3) >= _ANNOUNCED_AFTER_S
    is_due[: max(RUN_BEATS - 1 - run.beats, 0)] = False
    if run.is_announced or not is_due.any():
        run.extend(times_s)
        return []
    stop = int(is_due.argmax()) + 1
    run.extend(times_s[:stop])
    run.is_announced = True
    announcement = Due(run.end_s, run.alert("ventricular_run", is_over=False))
    run.extend(times_s[stop:])
    return [announcement]
