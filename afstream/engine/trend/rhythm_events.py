"""Read alerts as events with a type, a start and an end: for the summary, and for every list."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from afstream.catalog.findings import EVENT_TYPES, EventType
from afstream.engine.events import FIBRILLATION, WIDE_COMPLEX, Alert, Spells
from afstream.engine.settings import NO_BEATS_S, TACHYCARDIA_BPM, WINDOW_S
from afstream.engine.tables import EVENTS, Table
from afstream.engine.trend.episodes import EpisodeFinder, Segment, segments_of
from afstream.engine.trend.window_stats import count_values, median

NO_SPELLS = Spells(0, 0.0, None, None)
_TYPES_BY_ALERT = {kind.alert: name for name, kind in EVENT_TYPES.items()}
_PAUSE_ENDS, _SILENCE_BEGINS, _SILENT_WINDOWS = range(3)


class RhythmEvent(NamedTuple):
    type: str
    """A key of EVENT_TYPES."""
    start_s: float
    end_s: float
    beats: int | None = None
    rate_bpm: float | None = None
    """In flutter, the atrial rate."""
    peak_bpm: float | None = None

    @property
    def length_s(self) -> float:
        return round(self.end_s - self.start_s, 3)

    @property
    def kind(self) -> EventType:
        return EVENT_TYPES[self.type]


def event_type_of(alert: Alert) -> str | None:
    """Return the type of event that an alert announces, or whose end it tells."""
    if alert.kind not in ("ventricular_run", "ventricular_end"):
        return _TYPES_BY_ALERT.get(alert.kind)
    if alert.detail == FIBRILLATION:
        return "vf"
    if alert.detail == WIDE_COMPLEX:
        return "wide_complex"
    return "vt" if (alert.peak_bpm or 0) >= TACHYCARDIA_BPM else "slow_v_run"


def counted_in(spells: Spells, event: RhythmEvent) -> Spells:
    is_longest = event.length_s > (spells.longest_s or -1)
    longest = (event.length_s, event.start_s) if is_longest else None
    return Spells(
        spells.count + 1,
        round(spells.total_s + event.length_s, 3),
        *(longest or (spells.longest_s, spells.longest_at_s)),
    )


class EventReader:
    """Pairs the start of each run with its end, and finds where each silence ends.

    A silence is the whole pause that it lies in. If beats do not return, or the interval is
    unknown, it lasts to its last `no_beats` window. Either way it is no pause besides.
    """

    def __init__(self) -> None:
        self._runs: dict[bool, Alert] = {}
        """The announced runs that have not ended, by whether they are fibrillation."""
        self._silence: RhythmEvent | None = None
        self._marks: list[tuple[float, int, float]] = []
        """Starts of silences, ends of pauses and silent windows, each as time, sort and other end.

        They are taken in order of time, so an alert waits here until its windows have come.
        """
        self._end_s = 0.0

    def push(
        self, alerts: Iterable[Alert], windows: Table, segments: Iterable[Segment]
    ) -> list[RhythmEvent]:
        """Return the events that are complete, but for AF and flutter."""
        found = [event for alert in alerts if (event := self._read(alert))]
        if len(windows):
            starts_s = windows["start_s"]
            self._end_s = float(starts_s[-1]) + WINDOW_S
            self._marks += [
                (starts_s[first] + WINDOW_S / 2, _SILENT_WINDOWS, starts_s[stop - 1] + WINDOW_S)
                for finding, first, stop in segments
                if finding == "no_beats"
            ]
        return found + self._follow_silence(self._end_s)

    def finish(self) -> list[RhythmEvent]:
        """Return those that the end of the recording cuts off."""
        found = self._follow_silence(math.inf) + self.ongoing()
        self._runs, self._silence = {}, None
        return found

    def ongoing(self) -> list[RhythmEvent]:
        runs = [
            _event(run, run.time_s, max(self._end_s, run.time_s)) for run in self._runs.values()
        ]
        return runs + ([self._silence] if self._silence else [])

    def _read(self, alert: Alert) -> RhythmEvent | None:
        time_s, length_s, is_vf = alert.time_s, alert.duration_s, alert.detail == FIBRILLATION
        if alert.kind == "no_beats":
            self._marks.append((time_s, _SILENCE_BEGINS, time_s + NO_BEATS_S))
        elif length_s is None:
            self._runs |= {is_vf: alert} if alert.kind == "ventricular_run" else {}
        elif alert.kind == "pause":
            self._marks.append((round(time_s + length_s, 3), _PAUSE_ENDS, time_s))
        elif alert.kind == "ventricular_end":
            self._runs.pop(is_vf, None)
            return _event(alert, round(time_s - length_s, 3), time_s)
        elif event_type_of(alert):
            return event_of(alert)
        return None

    def _follow_silence(self, until_s: float) -> list[RhythmEvent]:
        found, marks = [], sorted(self._marks)
        count = bisect_left(marks, (until_s,))
        self._marks = marks[count:]
        for time_s, sort, other_s in marks[:count]:
            silence = self._silence
            if sort == _SILENT_WINDOWS:
                start_s, end_s = silence[1:3] if silence else (time_s - WINDOW_S / 2, other_s)
                self._silence = RhythmEvent("no_beats", float(start_s), float(max(end_s, other_s)))
                continue
            is_its_pause = sort == _PAUSE_ENDS and silence and other_s < silence.start_s + WINDOW_S
            found += [silence] if silence and not is_its_pause else []
            self._silence = None
            if sort == _PAUSE_ENDS:
                found.append(RhythmEvent("no_beats" if is_its_pause else "pause", other_s, time_s))
            else:
                self._silence = RhythmEvent("no_beats", time_s, other_s)
        return found


def first_rhythm_s(windows: Table) -> float | None:
    """Return when there first is a heart rate. A silence before is the wait for the electrodes."""
    has_rate = np.isfinite(windows["hr_bpm"])
    return float(windows["start_s"][has_rate.argmax()]) if has_rate.any() else None


def rhythm_events(windows: Table, episodes: Table, events: Table) -> list[RhythmEvent]:
    """Return all events of a recording or a range, in order of time."""
    reader, segments = EventReader(), segments_of(windows)
    found = reader.push(EVENTS.records(events), windows, segments) + reader.finish()
    opening_s = (first_rhythm_s(windows) or 0) if len(windows) and not windows["start_s"][0] else 0
    found = [
        each._replace(type="opening_silence")
        if each.type == "no_beats" and each.start_s < opening_s
        else each
        for each in found
    ]
    for start_s, end_s, rows, *_ in EpisodeFinder("flutter").push(windows, segments):
        rates: Counter[float] = Counter()
        count_values(rates, windows["flutter_bpm"][rows])
        found.append(RhythmEvent("flutter", start_s, end_s, rate_bpm=median(rates)))
    for start_s, end_s, sustained in episodes[["start_s", "end_s", "sustained"]].tolist():
        found.append(RhythmEvent("af" if sustained else "short_af", start_s, end_s))
    return sorted(found, key=lambda event: event.start_s)


def event_of(alert: Alert) -> RhythmEvent:
    """For an alert that gives a start and a length."""
    return _event(alert, alert.time_s, round(alert.time_s + (alert.duration_s or 0), 3))


def _event(alert: Alert, start_s: float, end_s: float) -> RhythmEvent:
    name = event_type_of(alert) or ""
    return RhythmEvent(name, start_s, end_s, alert.beats, alert.rate_bpm, alert.peak_bpm)
