"""The urgent alert that a live view shows in place of the rhythm, which is 28 s older."""

from afstream.engine.events import Alert, Beat, Event, Finding, Window
from afstream.engine.settings import NO_BEATS_S, WINDOW_S


class Urgency:
    """Takes every event, in order."""

    def __init__(self) -> None:
        self.alert: Alert | None = None
        """It stays until the windows have passed its end."""
        self.ended_s: float | None = None
        self._finding: Finding = "no_beats"

    @property
    def finding(self) -> Finding | None:
        return self._finding if self.alert else None

    @property
    def is_going_on(self) -> bool:
        return self.alert is not None and self.ended_s is None

    def add(self, event: Event) -> None:
        if isinstance(event, Alert) and event.kind in ("ventricular_run", "no_beats"):
            if event.duration_s is None or not self.is_going_on:
                self.alert = event
                self._finding = "no_beats" if event.kind == "no_beats" else "ventricular"
                self.ended_s = event.duration_s and event.time_s + event.duration_s
        elif self.alert is None:
            return
        elif self.ended_s is None:
            self.ended_s = _end_s(self.alert, event)
        elif isinstance(event, Window) and event.start_s >= self.ended_s:
            self.alert = self.ended_s = None


def _end_s(alert: Alert, event: Event) -> float | None:
    """Return when the alert's run or silence ended, if the event tells."""
    if alert.kind == "ventricular_run":
        if isinstance(event, Alert) and event.kind == "ventricular_end":
            is_own = event.detail == alert.detail
            return event.time_s if is_own else None
    elif isinstance(event, Beat) and event.time_s > alert.time_s + WINDOW_S:
        return event.time_s
    elif isinstance(event, Window) and event.start_s >= alert.time_s + NO_BEATS_S:
        return None if event.finding == "no_beats" else event.start_s
    return None
