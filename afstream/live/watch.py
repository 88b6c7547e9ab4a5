"""The present state of a live session, the same for the terminal and the window."""

from typing import NamedTuple

from afstream.engine.events import Alert, Beat, Event, Finding, Now, Signal, Window
from afstream.engine.settings import WINDOW_S
from afstream.live.alarms import Alarm, Alarms, Limits
from afstream.live.session import LiveSession
from afstream.live.state import Notice

News = Event | Now | Notice | Alarm

_NOW_EVERY_S = 1.0


class Present(NamedTuple):
    """The provisional reading to show. What would seem to contradict its finding is None."""

    finding: Finding | None
    since_s: float
    hr_bpm: float | None
    signal: Signal | None
    confirmation: Window | None
    """The latest final window, if it lies within this finding and has the same."""


class Watch:
    """Takes over a session's `poll`. Use it from one thread."""

    def __init__(self, session: LiveSession, limits: Limits) -> None:
        self.alarms = Alarms(limits)
        self.status = session.status
        self.bridged_s = 0.0
        """Missing signal that the analysis has interpolated so far."""
        self._session = session
        self._now: Now | None = None
        self._told: Now | None = None
        self._since_s = 0.0
        self._window: Window | None = None

    @property
    def present(self) -> Present | None:
        """None while there is no signal, or the analysis has not reached it."""
        now, window = self._now, self._window
        if now is None or self.status.connection != "streaming" or not self._session.is_current:
            return None
        if window and (window.finding != now.finding or window.start_s + WINDOW_S < self._since_s):
            window = None
        # "Good" would reassure where no beats are found, though an electrode may be the cause.
        is_doubtful = now.finding in ("unreadable", "no_beats") and now.signal == "good"
        signal = None if is_doubtful else now.signal
        return Present(now.finding, self._since_s, now.hr_bpm, signal, window)

    def poll(self) -> list[News]:
        """Return the session's news, then that of the alarms. A reading comes once a second."""
        news: list[News] = [item for item in self._session.poll() if self._take(item)]
        self.status = status = self._session.status
        if status.info:
            self.alarms.set_connection(status.connection, status.info.duration_s)
        return [*news, *self.alarms.take_changes()]

    def is_old(self, item: News) -> bool:
        """Whether it is about the time before the recording was resumed."""
        if isinstance(item, Notice | Alarm):
            return False
        time_s = item.time_s if isinstance(item, Beat | Alert | Now) else item.start_s
        return time_s < self._session.earlier_s

    def _take(self, item: Event | Now | Notice) -> bool:
        """Return whether it is worth passing on."""
        if isinstance(item, Window):
            self._window = item
            self.bridged_s += item.bridged_s or 0
        elif self.is_old(item):
            return not isinstance(item, Now)
        elif isinstance(item, Beat):
            self.alarms.add_beat(item)
        elif isinstance(item, Alert):
            self.alarms.add_alert(item)
        elif isinstance(item, Now):
            return self._take_now(item)
        return True

    def _take_now(self, now: Now) -> bool:
        before, told, self._now = self._now, self._told, now
        if before is None or before.finding != now.finding:
            self._since_s = now.time_s
        self.alarms.add_now(now)
        is_same = told and (told.finding, told.lead_signals) == (now.finding, now.lead_signals)
        if told and is_same and now.time_s - told.time_s < _NOW_EVERY_S - 1e-6:
            return False
        self._told = now
        return True
