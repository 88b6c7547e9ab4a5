"""Bradyarrhythmias as events: bradycardia from the beats, and AV block from the windows."""

import math
from dataclasses import dataclass, replace

import numpy as np

from afstream.engine.batch import Due, window_due_s
from afstream.engine.events import Alert
from afstream.engine.rhythm.rates import BeatTimes, counts_for_rate
from afstream.engine.settings import BRADYCARDIA_BPM, BRADYCARDIA_S, NO_BEATS_MS, WINDOW_S
from afstream.engine.tables import Table

_SLOW_MS = round(60_000 / BRADYCARDIA_BPM)
_RECOVERY_MS = 2000
"""Bradycardia is over when faster beats have made up this much time."""
_BREAK_S = 20.0
"""Either is over when it has not been seen for this long."""


@dataclass(slots=True)
class _Stretch:
    start_ms: int
    end_ms: int = 0
    intervals: int = 0
    total_ms: int = 0

    @property
    def excess_ms(self) -> int:
        return self.total_ms - self.intervals * _SLOW_MS


class BradycardiaFinder:
    """A CUSUM of the RR intervals over 1.5 s (Page, Biometrika 41:100, 1954).

    An event runs from where the sum leaves 0 to its peak. So its mean rate is under 40 bpm, it
    begins and ends with a slow interval, and a few faster ones in slow AF do not split it.
    """

    def __init__(self) -> None:
        self._running: _Stretch | None = None
        self._peak = _Stretch(0)
        self._last_rr_ms = 0

    @property
    def ongoing(self) -> Alert | None:
        peak = self._peak
        if self._running is None or peak.total_ms < 1000 * BRADYCARDIA_S:
            return None
        length_s, rate_bpm = (peak.end_ms - peak.start_ms) / 1000, 60_000 / peak.total_ms
        rate_bpm = round(rate_bpm * peak.intervals, 1)
        return Alert(peak.start_ms / 1000, "bradycardia", length_s, "", None, rate_bpm)

    def push(self, beats: Table) -> list[Due]:
        ms, rr_ms = BeatTimes.of_seconds(beats["time_s"], beats["rr_s"])
        counted, found, at = counts_for_rate(rr_ms, self._last_rr_ms), [], 0
        slow = np.append(np.flatnonzero(counted & (rr_ms > _SLOW_MS)), len(ms))
        while (at := at if self._running else int(slow[np.searchsorted(slow, at)])) < len(ms):
            if not self._goes_on(int(ms[at]), int(rr_ms[at]), counts=bool(counted[at])):
                found += self.finish(ms[at] / 1000)
            at += 1
        self._last_rr_ms = int(rr_ms[-1]) if len(ms) else self._last_rr_ms
        return found

    def finish(self, at_s: float = math.inf) -> list[Due]:
        alert, self._running, self._peak = self.ongoing, None, _Stretch(0)
        return [Due(at_s, alert)] if alert else []

    def _goes_on(self, ms: int, rr_ms: int, *, counts: bool) -> bool:
        if not counts:
            return 0 < rr_ms < NO_BEATS_MS
        self._running = running = self._running or _Stretch(ms - rr_ms)
        running.end_ms, running.intervals = ms, running.intervals + 1
        running.total_ms += rr_ms
        if running.excess_ms > self._peak.excess_ms:
            self._peak = replace(running)
        is_recent = ms - self._peak.end_ms < 1000 * _BREAK_S
        return is_recent and running.excess_ms > max(self._peak.excess_ms - _RECOVERY_MS, 0)


class BlockFinder:
    """Joins the windows with a blocked P wave. In Wenckebach block, conducted beats lie between."""

    def __init__(self) -> None:
        self.ongoing: Alert | None = None

    def push(self, windows: Table) -> list[Due]:
        found = []
        for start_s in windows["start_s"][windows["av_block"]].tolist():
            found += self._end_before(start_s)
            since_s = self.ongoing.time_s if self.ongoing else start_s
            self.ongoing = Alert(since_s, "av_block", start_s + WINDOW_S - since_s, "")
        return found + self._end_before(float(windows["start_s"][-1]) + WINDOW_S)

    def finish(self, at_s: float = math.inf) -> list[Due]:
        alert, self.ongoing = self.ongoing, None
        return [Due(at_s, alert)] if alert else []

    def _end_before(self, start_s: float) -> list[Due]:
        """No window before `start_s` has a further one."""
        if self.ongoing is None:
            return []
        last_chance_s = self.ongoing.time_s + (self.ongoing.duration_s or 0) + _BREAK_S
        return self.finish(window_due_s(last_chance_s)) if start_s > last_chance_s else []
