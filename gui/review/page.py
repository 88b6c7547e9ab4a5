"""A page of continuous ECG: one lead, half a minute a line."""

import numpy as np
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QMouseEvent, QPainter, QWheelEvent

from afstream.catalog.findings import SHADED
from afstream.results.spans import beat_marks
from afstream.wording import printable
from gui import theme
from gui.feeds.base import Feed
from gui.feeds.stretch import Span, Stretch
from gui.notifier import notifier
from gui.plots import drawing
from gui.plots.canvas import GUTTER_PX
from gui.plots.lane import Lane
from gui.plots.marks import Marks
from gui.plots.strip import BEAT_MARKS
from gui.review.selecting import Selecting, time_in

LINE_S = 30
_LINES = 10


class EcgPage(Selecting):
    opened = notifier()
    """A double click asks for the strip at the cursor."""
    keeps_picture = True

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Page of ECG")
        self.lead = 0
        self.stretch: Stretch | None = None
        self.lines = [Lane() for _ in range(_LINES)]
        self.curves = [self.add_curve(line, "trace") for line in self.lines]
        self._marks: list[Marks] = []

    def span_for(self, cursor_s: float) -> Span:
        page_s = LINE_S * _LINES
        start_s = max(min(cursor_s, self.feed.info.duration_s - 0.01), 0) // page_s * page_s
        return Span(start_s, start_s + page_s)

    def turn(self, pages: int) -> None:
        self.sought.emit(self.cursor_s + pages * LINE_S * _LINES)

    def follow(self, cursor_s: float) -> None:
        if abs(cursor_s - self.cursor_s) > 0.2:
            for line in self.lines:
                if any(
                    line.span.start_s <= at <= line.span.stop_s for at in (cursor_s, self.cursor_s)
                ):
                    self.update(line.area.toAlignedRect())
            self.cursor_s = cursor_s

    def show_stretch(self, stretch: Stretch) -> None:
        self.stretch = stretch
        self.redraw()

    def time_at(self, point: QPointF) -> float:
        line = next((each for each in self.lines if point.y() < each.area.bottom()), self.lines[-1])
        return min(time_in(line, point.x()), self.feed.info.duration_s)

    def mouseDoubleClickEvent(self, _: QMouseEvent) -> None:
        self.opened.emit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.turn(-int(np.sign(event.angleDelta().y())))

    def lay_out(self) -> None:
        height = (self.height() - 4) / _LINES
        for number, line in enumerate(self.lines):
            line.place(GUTTER_PX, number * height, self.width() - 8, (number + 1) * height)

    def redraw(self) -> None:
        if (stretch := self.stretch) is None:
            return
        low, high = stretch.extents[self.lead] if stretch.extents[self.lead].any() else (-1, 1)
        low, high, self._marks = low - 0.15 * (high - low), high + 0.3 * (high - low), []
        for number, (line, curve) in enumerate(zip(self.lines, self.curves, strict=True)):
            start_s = stretch.wish.ecg.start_s + number * LINE_S
            line.show(Span(start_s, start_s + LINE_S), low, high)
            own = slice(*np.searchsorted(stretch.time_s, line.span))
            x, y = drawing.thinned(
                stretch.time_s[own], stretch.ecg[own, self.lead], line.area.width()
            )
            curve.show(x, y.clip(low, high))
            beats = self.feed.model.beats_between(*line.span)
            types = beat_marks(beats)
            for letter in set(types) - {"N"}:
                times_s = beats["time_s"][types == letter] + 0.2
                heights = np.full(len(times_s), high - 0.22 * (high - low))
                self._marks.append(Marks(line, times_s, heights, *BEAT_MARKS[letter]))
        self.renew()

    def paint_under(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        feed, font = self.feed, theme.font(11, figures=True)
        for line in self.lines:
            area = line.area
            if line.span.start_s >= feed.info.duration_s:
                break
            drawing.text(painter, 12, area.center().y(), feed.clock(line.span.start_s), font=font)
            for finding in SHADED:
                for left, width in line.columns(feed.spans_s(finding)):
                    column = QRectF(left, area.top() + 1, width, area.height() - 2)
                    painter.fillRect(column, theme.blend(finding, "card", 0.16))
            for left, width in line.columns(feed.spans_s("unreadable")):
                drawing.hatch(painter, QRectF(left, area.top(), width, area.height()), 0.25)
        name = printable(feed.info.leads[self.lead])
        drawing.text(painter, 12, 6, name, colour="ink", font=theme.font(11, 500), room=90)

    def paint_data(self, painter: QPainter) -> None:
        super().paint_data(painter)
        for marks in self._marks:
            marks.paint(painter)

    def paint_over(self, painter: QPainter) -> None:
        for line in self.lines if self.stretch else ():
            self.paint_selection(painter, line)
            self.paint_cursor(painter, line)
