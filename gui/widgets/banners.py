"""Messages across the top of the window: one at a time for each topic."""

import html
import math
from collections.abc import Callable
from typing import get_args

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QWIDGETSIZE_MAX, QFrame, QWidget

from afstream.wording import printable
from gui import theme, words
from gui.feeds.base import Message, Topic
from gui.feeds.live import LiveFeed
from gui.widgets import parts
from gui.widgets.alarms import AlarmBar

_PASSING_MS = 8000
_LONGEST_TEXT = 900
_MOST_LINES = 3
"""The tooltip has the rest."""
_LIVE_HEIGHT_PX = 56


class Banner(QFrame):
    """Good news passes by itself. Anything else stays until it is dismissed or replaced."""

    def __init__(self) -> None:
        super().__init__()
        self.message: Message | None = None
        self.setObjectName("banner")
        self._glyph = parts.Glyph("info", "accent", 18)
        self._text = parts.label(wrap=True)
        self._text.setTextFormat(Qt.TextFormat.RichText)
        self._text.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._text.setMaximumHeight(_MOST_LINES * math.ceil(theme.metrics(theme.font()).height()))
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._text.setMinimumWidth(80)
        self.button = parts.button("", self._act, "small")
        self._close = parts.Tool(parts.action(self, "Dismiss", self.dismiss, icon="close"), "small")
        self._passing = QTimer(self)
        self._passing.setSingleShot(True)
        self._passing.timeout.connect(self.dismiss)
        row = parts.row(self._glyph, self._text, margins=(14, 6, 8, 6), gap=10)
        row.setStretchFactor(self._text, 1)
        row.setAlignment(self._text, Qt.AlignmentFlag.AlignVCenter)
        row.addWidget(self.button)
        row.addWidget(self._close)
        self.setLayout(row)
        self.setMinimumHeight(44)
        self.hide()

    def show_message(self, message: Message) -> None:
        self.message, level = message, message.level
        parts.set_role(self, level)
        self._glyph.show_icon(level, "accent" if level == "info" else level)
        text = printable(message.text[:_LONGEST_TEXT])
        title = f"<span style='font-weight:600'>{html.escape(message.title)}</span>"
        self._text.setText(f"{title} &nbsp; {html.escape(text)}")
        self._text.setToolTip(parts.tip(text))
        self.button.setText(message.action[0] if message.action else "")
        self.button.setVisible(message.action is not None)
        self._close.setVisible(not (message.topic == "opening" and message.action))
        self._passing.stop()
        if level == "info" and not message.action:
            self._passing.start(_PASSING_MS)
        self.show()

    def dismiss(self) -> None:
        self.message = None
        self.hide()

    def _act(self) -> None:
        if self.message and self.message.action:
            _, run = self.message.action
            self.dismiss()
            run()


class Banners(QWidget):
    """Side by side, so that several of them do not squeeze the plots.

    While recording, they follow the alerts in a row of fixed height, so that nothing moves.
    """

    def __init__(self, set_limits: Callable[[], object]) -> None:
        super().__init__()
        self.alarm_bar = AlarmBar(set_limits)
        self.alarm_bar.hide()
        self.by_topic: dict[Topic, Banner] = {topic: Banner() for topic in get_args(Topic)}
        self._row = parts.row(self.alarm_bar, *self.by_topic.values(), margins=(12, 0, 12, 0))
        self._row.setStretchFactor(self.alarm_bar, 300)
        self.setLayout(self._row)

    def follow(self, feed: LiveFeed | None) -> None:
        if self.alarm_bar.isHidden() != (feed is None):
            self.alarm_bar.setVisible(feed is not None)
            self.setMinimumHeight(_LIVE_HEIGHT_PX if feed else 0)
            self.setMaximumHeight(_LIVE_HEIGHT_PX if feed else QWIDGETSIZE_MAX)
        self.alarm_bar.show_feed(feed)

    @property
    def messages(self) -> list[Message]:
        return [banner.message for banner in self.by_topic.values() if banner.message]

    def tell(self, message: Message) -> None:
        banner = self.by_topic[message.topic]
        message = message._replace(text=words.without_flags(message.text))
        if message != banner.message:
            banner.show_message(message)
            self._row.setStretchFactor(banner, 50 + min(len(message.text), 200))

    def dismiss(self, *topics: Topic) -> None:
        for topic in topics or self.by_topic:
            self.by_topic[topic].dismiss()
