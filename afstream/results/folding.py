"""Windows that were read already, through the engine's own fold: for a review, and for a range."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import replace

from afstream.engine.events import (
    FIBRILLATION,
    Alert,
    Beat,
    Event,
    Label,
    Minute,
    Summary,
    Window,
)
from afstream.engine.settings import MINUTE_S, WINDOW_S, Settings
from afstream.engine.trend.fold import Trend
from afstream.results.manifest import Range


class Fold:
    """Each method appends to `events`.

    The minutes of a range are those of the whole recording, less any that its ends cut.
    """

    def __init__(self, settings: Settings, part: Range | None) -> None:
        def trend() -> Trend:
            return Trend(settings.threshold, assume_af=settings.assume_af)

        self._part, self._trend = part, trend()
        self._grid_s = math.ceil(part.start_s / MINUTE_S) * MINUTE_S if part else 0.0
        # A trend counts minutes from its first window.
        self._on_grid = trend() if part and part.start_s != self._grid_s else None
        self._labels: Counter[Label] = Counter()

    def add(self, window: Window, events: list[Event], *, fibrillating: bool) -> None:
        alarms, first = self._trend.alarms, len(events)
        alarms.add_waves(window.start_s, fibrillating, window.start_s, events)
        alarms.add_beats(list(window.beats), events)
        self._trend.add_window(window, events)
        if self._part:
            on_grid: list[Event] = []
            if self._on_grid and window.start_s >= self._grid_s:
                self._on_grid.add_window(window, on_grid)
            events[first:] = self._placed(events[first:], on_grid, self._part)

    def finish(self, last_beats: Sequence[Beat], events: list[Event]) -> None:
        """Take the beats after the last whole window."""
        first = len(events)
        self._trend.alarms.add_beats(list(last_beats), events)
        self._trend.finish(last_beats, events)
        if self._part:
            on_grid: list[Event] = []
            if self._on_grid:
                self._on_grid.finish(last_beats, on_grid)
            events[first:] = self._placed(events[first:], on_grid, self._part)

    def summary(self, like: Summary) -> Summary:
        """`like` gives what no window tells: the length, the rate, the leads and the canceller."""
        part = self._part
        length_s = part.end_s - part.start_s if part else like.duration_s
        summary = self._trend.summary(length_s, like.fs_hz, like.leads, like.canceller)
        counts = {label: self._labels[label] for label in summary.minutes_by_label}
        return replace(summary, minutes_by_label=counts) if part else summary

    def _placed(self, own: list[Event], on_grid: list[Event], part: Range) -> list[Event]:
        placed = [event for event in own if not _is_of_a_minute(event)]
        for event in filter(_is_of_a_minute, on_grid if self._on_grid else own):
            if isinstance(event, Alert) and part.holds_minute(event.time_s + self._grid_s):
                placed.append(replace(event, time_s=event.time_s + self._grid_s))
            elif isinstance(event, Minute) and part.holds_minute(event.start_s + self._grid_s):
                placed.append(replace(event, start_s=event.start_s + self._grid_s))
                self._labels[event.label] += 1
        return placed


class Excerpt:
    """Turns the events of a whole recording into those of one range.

    The engine remembers minutes of signal, so it has to run from the recording's start for a range
    to get the very values that the whole has there.
    """

    def __init__(self, settings: Settings, part: Range) -> None:
        self._part, self._fold = part, Fold(settings, part)
        self._later_beats: deque[Beat] = deque()
        self._turns_s: deque[float] = deque()
        """When ventricular fibrillation begins or ends. Its alerts come before their windows."""
        self._fibrillating = False
        self._going_on: dict[str, Alert] = {}
        """The ventricular runs that began before the range, by their detail."""
        self.is_complete = False
        """Whether the rest of the recording can change nothing."""
        self.summary = self._fold.summary

    def take(self, events: Iterable[Event]) -> list[Event]:
        own: list[Event] = []
        for event in events:
            if isinstance(event, Window):
                self._take_window(event, own)
            elif isinstance(event, Beat):
                self._later_beats.append(event)
            elif isinstance(event, Alert) and _is_early(event):
                self._take_alert(event, own)
        return own

    def finish(self) -> list[Event]:
        events: list[Event] = []
        self._fold.finish(list(self._later_beats) if self._part.reaches_end else [], events)
        return [event for event in events if not _is_early(event)]

    def _take_alert(self, alert: Alert, events: list[Event]) -> None:
        part, is_end = self._part, alert.kind == "ventricular_end"
        if alert.detail == FIBRILLATION:
            self._turns_s.append(alert.time_s)
        if is_end and alert.time_s <= part.start_s:
            self._going_on.pop(alert.detail, None)
        elif is_end and alert.time_s <= part.end_s:
            length_s = min(alert.duration_s or 0, alert.time_s - part.start_s)
            events.append(replace(alert, duration_s=length_s))
        elif not is_end and part.start_s <= alert.time_s < part.end_s:
            events.append(alert)
        elif (
            alert.time_s < part.start_s and alert.kind == "ventricular_run" and not alert.duration_s
        ):
            self._going_on[alert.detail] = replace(alert, time_s=part.start_s)

    def _take_window(self, window: Window, events: list[Event]) -> None:
        while self._turns_s and self._turns_s[0] <= window.start_s:
            self._turns_s.popleft()
            self._fibrillating = not self._fibrillating
        while self._later_beats and self._later_beats[0].time_s < window.start_s + WINDOW_S:
            self._later_beats.popleft()
        if self._part.start_s <= window.start_s < self._part.end_s:
            folded: list[Event] = []
            self._fold.add(window, folded, fibrillating=self._fibrillating)
            events += [*self._going_on.values(), *(e for e in folded if not _is_early(e))]
            self._going_on.clear()
        self.is_complete = window.start_s >= self._part.end_s


def _is_early(event: Event) -> bool:
    """The engine raises these before their windows, from what it knew then. No fold gives them."""
    kinds = ("no_beats", "ventricular_run", "ventricular_end")
    return isinstance(event, Alert) and event.kind in kinds


def _is_of_a_minute(event: Event) -> bool:
    is_crossing = isinstance(event, Alert) and event.kind == "threshold_crossing"
    return is_crossing or isinstance(event, Minute)
