"""The alerts of a live recording, in a bar that is always there."""

from collections.abc import Callable

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from afstream.live.alarms import CAUTION, Alarm, Rank
from gui import icons, theme
from gui.feeds.live import LiveFeed
from gui.plots import drawing
from gui.widgets import parts
from gui.words import joined, sentence

# The ground, ink and icon of each.
_LOOKS: dict[Rank | None, tuple[str, str, str]] = {
    "urgent": ("error", "card", "alert"),
    "limit": ("error_wash", "error", "alert"),
    "technical": ("alert_wash", "alert", "device"),
    None: ("card", "muted", "info"),
}
_ACKNOWLEDGED = ("card", "error", "tick")
_TOP_PX = 8


class AlarmBar(QWidget):
    """The highest alert in full, and the titles of the others."""

    def __init__(self, set_limits: Callable[[], object]) -> None:
        super().__init__()
        self.alarms: list[Alarm] = []
        self._feed: LiveFeed | None = None
        self._shown: tuple[tuple[str, str, str], str, str, str] | None = None
        self._key = parts.action(self, "Acknowledge the alert", self._acknowledge, "A")
        self._button = parts.button("Acknowledge", self._key.trigger, "small")
        self._button.setToolTip(self._key.toolTip())
        limits = parts.button("Limits…", set_limits, "small")
        self.setLayout(parts.row(parts.STRETCH, self._button, limits, margins=(0, _TOP_PX, 8, 0)))
        self.setAccessibleName("Alerts")
        self.setMinimumWidth(440)

    def show_feed(self, feed: LiveFeed | None) -> None:
        self._feed, self.alarms = feed, feed.watch.alarms.shown if feed else []
        if feed and self.alarms:
            first, *others = self.alarms
            look = _ACKNOWLEDGED if first.acknowledged else _LOOKS[first.rank]
            titles = (each.title + " (earlier)" * (each.ended_s is not None) for each in others)
            also = f"also: {', '.join(titles)}" if others else ""
            state = "acknowledged" if first.acknowledged else ""
            shown = look, first.title, sentence(feed.text_of(first)), joined(state, also, CAUTION)
        else:
            is_watched = feed is not None and feed.watch.present is not None
            shown = _LOOKS[None], "No alerts" if is_watched else "No reading", "", CAUTION
        if shown != self._shown:
            self._shown = shown
            self._button.setEnabled(bool(self.alarms) and not self.alarms[0].acknowledged)
            self.setAccessibleDescription(joined(*shown[1:]))
            self.setToolTip(parts.tip("\n".join(filter(None, shown[1:]))))
            self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        if self._shown is None:
            return
        (ground, ink, icon), title, text, note = self._shown
        area, x = QRectF(self.rect()).adjusted(0, _TOP_PX, 0, 0), 42.0
        upper, room = area.center().y() - 8, self._button.x() - x - 8
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.colour(ground))
            painter.drawRoundedRect(area, 8, 8)
            icons.draw(painter, icon, QPointF(23, area.center().y()), 20, ink)
            width = drawing.text(painter, x, upper, title, colour=ink, font=theme.font(14, 600))
            font, left = theme.font(13, figures=True), room - width - 10
            drawing.text(painter, x + width + 10, upper, text, colour=ink, font=font, room=left)
            drawing.text(painter, x, upper + 18, sentence(note), colour=ink, room=room)

    def _acknowledge(self) -> None:
        if self._feed:
            self._feed.watch.alarms.acknowledge()
