"""A device that is being recorded and analysed."""

import itertools
import os
import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from afstream.arrays import Floats
from afstream.engine.batch import Batch
from afstream.engine.events import Minute, Now
from afstream.engine.settings import WINDOW_DELAY_S, Settings
from afstream.live.alarms import KINDS, Alarm, Limits
from afstream.live.session import LiveSession
from afstream.live.state import CUT_OFF, LiveOptions, Notice, NoticeKind
from afstream.live.watch import Watch
from afstream.results.manifest import describe_source
from afstream.results.waves import WAVES_FILE
from gui.feeds.base import Activity, Feed, Level, Message, Topic
from gui.feeds.model import ResultModel
from gui.words import event_words, joined, sentence

_USUAL_BACKLOG_S = 5.0
_PLACING_S = 3.0
_NEWS_EVEN_IF_OVER = ("pause", "ventricular", "slow_v_run")
_BANNERS: dict[NoticeKind, tuple[Topic, Level, str]] = {
    "compiling": ("notice", "info", "First run"),
    "channels": ("notice", "info", "Channels"),
    "continued": ("notice", "info", "Resumed"),
    "warning": ("warning", "alert", "Warning"),
    "failure": ("analysis", "error", "Failure"),
}


def new_live_folder(home: Path) -> Path:
    name = f"live-{datetime.now():%Y-%m-%d-%H%M%S}"
    folders = itertools.chain([home / name], (home / f"{name}-{n}" for n in itertools.count(2)))
    return next(folder for folder in folders if not os.path.lexists(folder))


class LiveFeed(Feed):
    """Raises AfstreamError at once if the options cannot work."""

    is_live = True
    pending_text = f"follows in {WINDOW_DELAY_S:g} s"

    def __init__(self, options: LiveOptions, settings: Settings, limits: Limits) -> None:
        self.session = LiveSession(options, settings)
        super().__init__(options.port, self.session.settings)
        self.model = ResultModel(self.settings, folder=self.session.options.folder)
        self.watch = Watch(self.session, limits)
        self.status = self.session.status
        self.activity = Activity("Connecting")
        self._gap_end = 0.0, 0.0
        """How far an outage has reached, and the clock's time until which `now_s` uses that."""
        self.is_stopping = False
        self.has_ended = False
        """Whether all files are closed, and all news is taken in."""
        self.has_new_alarm = False
        """Whether the last poll brought one."""
        self.session.start()

    @property
    def now_s(self) -> float:
        """Once the device is back, it takes a moment until the gap is in the recording."""
        reached_s, until_s = self._gap_end
        return max(self.info.duration_s, reached_s if time.monotonic() < until_s else 0.0)

    @property
    def outage(self) -> str:
        connection = self.status.connection
        return KINDS[connection][1] if connection in CUT_OFF else ""

    @property
    def backlog_s(self) -> float:
        """How far the analysis has fallen behind, as it does while it compiles; or 0."""
        behind_s = self.info.duration_s - self.session.analysed_s
        return behind_s if self.status.rate_is_final and behind_s > _USUAL_BACKLOG_S else 0.0

    @property
    def unacknowledged(self) -> Message | None:
        """The alerts about the heart that nobody has seen, to outlast the recording."""
        shown = self.watch.alarms.shown
        waiting = [each for each in shown if each.rank != "technical" and not each.acknowledged]
        text = joined(*(f"{each.title} at {self.clock(each.time_s)}" for each in waiting))
        return Message("urgent", "error", "Not acknowledged", text) if waiting else None

    def read(self, start: int, stop: int) -> Floats:
        return self.session.read(start, stop)

    def spans_s(self, finding: str) -> Floats:
        spans_s = super().spans_s(finding)
        if finding == "unreadable" and self.outage:
            return np.vstack([spans_s, [self.info.duration_s, self.now_s]])
        for alarm in self.watch.alarms.shown:
            if alarm.kind == finding and alarm.rank == "urgent" and alarm.ended_s is None:
                earlier = spans_s[spans_s[:, 1] < alarm.time_s]
                return np.vstack([earlier, [alarm.time_s, self.info.duration_s]])
        return spans_s

    def text_of(self, alarm: Alarm) -> str:
        return alarm.text(self.clock(alarm.time_s), self.now_s)

    def close(self) -> None:
        self.is_stopping = True
        self.session.stop()

    def _catch_up(self) -> None:
        session, folder = self.session, self.session.options.folder
        self.has_ended, self.notes = session.finished, session.notebook.notes
        news = self.watch.poll()
        self.status, self.failure = self.watch.status, session.failure
        if info := self.status.info:
            if not self.is_open or info.start != self.info.start:
                source = describe_source(info, folder, simulated=False)
                self.source = replace(source, subject=session.options.subject or None)
            self.info, self.is_open, self.activity = info, True, None
            if self.outage:
                self._gap_end = (
                    info.duration_s + self.status.cut_off_s,
                    time.monotonic() + _PLACING_S,
                )
        self.has_new_alarm, events = False, []
        for item in news:
            if isinstance(item, Notice):
                self._tell(item)
            elif isinstance(item, Alarm):
                is_news = item.ended_s is None or item.kind in _NEWS_EVEN_IF_OVER
                self.has_new_alarm |= is_news and not item.acknowledged
            elif not isinstance(item, Now):
                events.append(item)
        if events:
            self.model.extend(Batch.of(events))
            self.waves_path = folder / WAVES_FILE if self.model.analysed_s else None
        if any(isinstance(item, Minute) and not self.watch.is_old(item) for item in events):
            self._announce_crossing()

    def _tell(self, notice: Notice) -> None:
        if not self.is_open and notice.kind in ("waiting", "electrodes_off", "disconnected"):
            self.activity = Activity(notice.message.rstrip("."))
        elif notice.kind in _BANNERS:
            topic, level, title = _BANNERS[notice.kind]
            text = notice.message.removeprefix(f"{title}: ")
            self._messages.append(Message(topic, level, title, sentence(text)))

    def _announce_crossing(self) -> None:
        """Go by the table, not the engine's alerts: its crossings follow a changed threshold."""
        events, start_s = self.model.events, self.model.minutes["start_s"][-1]
        latest = events[np.searchsorted(events["time_s"], start_s) :]
        for event in latest[latest["kind"] == "threshold_crossing"]:
            title, detail = event_words(event)
            text = joined(sentence(detail), f"at {self.clock(event['time_s'])}")
            self._messages.append(Message("finding", "info", title, text))
