"""A device that is being recorded and analysed."""

import itertools
import os
from collections import Counter
from datetime import datetime
from pathlib import Path

import numpy as np

from afstream.arrays import Floats
from afstream.engine.events import AlertKind, Finding
from afstream.engine.settings import WINDOW_DELAY_S, Settings
from afstream.live.session import LiveSession
from afstream.live.state import LiveOptions, Notice, NoticeKind
from afstream.live.urgency import Urgency
from afstream.results.manifest import describe_source
from afstream.results.waves import WAVES_FILE
from gui.feeds.base import Activity, Feed, Level, Message, Topic
from gui.feeds.findings import batch_of
from gui.words import event_words, joined, sentence

_USUAL_BACKLOG_S = 5.0
_BANNERS: dict[NoticeKind, tuple[Topic, Level, str]] = {
    "disconnected": ("connection", "error", "Disconnected"),
    "silent": ("connection", "error", "No data"),
    "electrodes_off": ("connection", "alert", "Lead off"),
    "resumed": ("connection", "info", "Recording"),
    "compiling": ("notice", "info", "First run"),
    "channels": ("notice", "info", "Channels"),
    "loss": ("notice", "info", "Gap"),
    "warning": ("warning", "alert", "Warning"),
    "failure": ("analysis", "error", "Failure"),
}
_ANNOUNCED: dict[AlertKind, tuple[Topic, Level]] = {
    "ventricular_run": ("urgent", "error"),
    "no_beats": ("urgent", "error"),
    "flutter_onset": ("finding", "alert"),
    "af_onset": ("finding", "alert"),
    "threshold_crossing": ("finding", "alert"),
    "pause": ("finding", "alert"),
    "lead_off": ("signal", "alert"),
    "lead_on": ("signal", "info"),
}


def new_live_folder(home: Path) -> Path:
    name = f"live-{datetime.now():%Y-%m-%d-%H%M%S}"
    folders = (home / f"{name}-{number}" for number in itertools.count(2))
    return next(
        each for each in itertools.chain([home / name], folders) if not os.path.lexists(each)
    )


class LiveFeed(Feed):
    """Raises AfstreamError at once if the options cannot work."""

    is_live = True
    pending_text = f"follows in {WINDOW_DELAY_S:g} s"

    def __init__(self, options: LiveOptions, settings: Settings) -> None:
        super().__init__(options.port, settings)
        self.session = LiveSession(options, settings)
        self.status = self.session.status
        self.activity = Activity("Connecting")
        self.is_stopping = False
        self.has_ended = False
        """Whether all files are closed, and all news is taken in."""
        self.urgency = Urgency()
        self._told: Counter[str] = Counter()
        self.session.start()

    @property
    def backlog_s(self) -> float:
        """How far the analysis has fallen behind, as it does while it compiles; or 0."""
        behind_s = self.info.duration_s - self.session.analysed_s
        return behind_s if self.status.rate_is_final and behind_s > _USUAL_BACKLOG_S else 0.0

    def read(self, start: int, stop: int) -> Floats:
        return self.session.read(start, stop)

    def spans_s(self, finding: Finding) -> Floats:
        spans_s, alert = super().spans_s(finding), self.urgency.alert
        if not (alert and self.urgency.is_going_on and self.urgency.finding == finding):
            return spans_s
        earlier = spans_s[spans_s[:, 0] < alert.time_s]
        return np.vstack([earlier, [alert.time_s, self.info.duration_s]])

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self._told = Counter(self.findings.events["kind"].tolist())

    def close(self) -> None:
        self.is_stopping = True
        self.session.stop()

    def _catch_up(self) -> None:
        session, folder = self.session, self.session.options.folder
        self.has_ended, self._notes = session.finished, session.notebook.notes
        news = session.poll()
        self.status, self.failure = session.status, session.failure
        if info := self.status.info:
            if not self.is_open or info.start != self.info.start:
                self.source = describe_source(info, folder, simulated=False, fingerprint=None)
            self.info, self.is_open, self.activity = info, True, None
        for item in news:
            if isinstance(item, Notice):
                self._tell(item)
            else:
                self.urgency.add(item)
        revision = self.findings.revision
        self.findings.extend(batch_of(item for item in news if not isinstance(item, Notice)))
        if self.findings.revision != revision:
            self.waves_path = folder / WAVES_FILE
            self._announce_events()

    def _tell(self, notice: Notice) -> None:
        if not self.is_open and notice.kind in ("waiting", "electrodes_off", "disconnected"):
            self.activity = Activity(notice.message.rstrip("."))
        elif notice.kind in _BANNERS:
            topic, level, title = _BANNERS[notice.kind]
            text = notice.message.removeprefix(f"{title}: ")
            self._messages.append(Message(topic, level, title, sentence(text)))

    def _announce_events(self) -> None:
        """Go by the table, not the engine's alerts: its crossings follow a changed threshold."""
        seen: Counter[str] = Counter()
        for event in self.findings.events:
            kind = event["kind"]
            seen[kind] += 1
            if seen[kind] > self._told[kind] and kind in _ANNOUNCED:
                title, detail = event_words(event)
                text = joined(sentence(detail), f"at {self.clock(event['time_s'])}")
                self._messages.append(Message(*_ANNOUNCED[kind], title, text))
        self._told = seen
