"""A page of continuous ECG: one lead, half a minute a line."""

from collections.abc import Iterator

import numpy as np
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QWheelEvent

from afstream.catalog.findings import SHADED
from afstream.results.spans import beat_marks
from afstream.wording import printable
from gui import theme
from gui.feeds.base import Feed
from gui.feeds.stretch import Span, Stretch
from gui.notifier import notifier
from gui.plots import drawing
from gui.plots.items import Curve
from gui.plots.overlays import Band, Label
from gui.plots.plot import GUTTER_PX, TimePlot
from gui.plots.strip import beat_letters

LINE_S = 30
_LINES = 10


class EcgPage(TimePlot):
    opened = notifier()
    """A double click asks for the strip at the cursor."""

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Page of ECG")
        self.lead = 0
        self.stretch: Stretch | None = None
        self.lines = [self.add_lane() for _ in range(_LINES)]
        self.curves = [Curve(line, "trace", per_px=1) for line in self.lines]
        for line in self.lines:
            self.add_selection(line)
            self.add_cursor(line)
        self._captions: list[Label] = []

    def span_for(self, cursor_s: float) -> Span:
        page_s = LINE_S * _LINES
        start_s = max(min(cursor_s, self.feed.info.duration_s - 0.01), 0) // page_s * page_s
        return Span(start_s, start_s + page_s)

    def turn(self, pages: int) -> None:
        self.sought.emit(self.cursor_s + pages * LINE_S * _LINES)

    def follow(self, cursor_s: float) -> None:
        if abs(cursor_s - self.cursor_s) > 0.2:
            self.cursor_s = cursor_s
            self.annotate()

    def show_stretch(self, stretch: Stretch) -> None:
        self.stretch = stretch
        self.redraw()

    def time_at(self, point: QPointF) -> float:
        line = next((each for each in self.lines if point.y() < each.area.bottom()), self.lines[-1])
        return min(line.time_at(point.x()), self.feed.info.duration_s)

    def double_click(self) -> None:
        self.opened.emit()

    def turn_wheel(self, event: QWheelEvent) -> None:
        self.turn(-int(np.sign(event.angleDelta().y())))

    def lay_out(self) -> None:
        height = (self.height() - 4) / _LINES
        for number, line in enumerate(self.lines):
            line.place(GUTTER_PX, number * height, self.width() - 8, (number + 1) * height)

    def redraw(self) -> None:
        if (stretch := self.stretch) is None:
            return
        low, high = stretch.extents[self.lead] if stretch.extents[self.lead].any() else (-1, 1)
        low, high = low - 0.15 * (high - low), high + 0.3 * (high - low)
        feed, font = self.feed, theme.font(11, figures=True)
        name = printable(feed.info.leads[self.lead])
        self._captions = [Label(12, 6, name, "ink", theme.font(11, 500), room=90)]
        for number, (line, curve) in enumerate(zip(self.lines, self.curves, strict=True)):
            start_s = stretch.wish.ecg.start_s + number * LINE_S
            line.set_span(Span(start_s, start_s + LINE_S))
            line.set_limits(low, high)
            own = slice(*np.searchsorted(stretch.time_s, line.span))
            curve.set(stretch.time_s[own], stretch.ecg[own, self.lead].clip(low, high))
            beats, area = feed.model.beats_between(*line.span), line.area
            xs, y = line.x_of(beats["time_s"] + 0.2), area.top() + 0.22 * area.height()
            self._captions += beat_letters(xs, y, beat_marks(beats))
            if start_s < feed.info.duration_s:
                self._captions.append(Label(12, area.center().y(), feed.clock(start_s), font=font))
        self.shading.set(self._bands())
        self.annotate()

    def labels(self) -> list[Label]:
        return self._captions

    def _bands(self) -> Iterator[Band]:
        for line in self.lines:
            top, height = line.area.top() + 1, line.area.height() - 2
            for finding in SHADED:
                columns = line.columns(self.feed.spans_s(finding))
                yield Band(columns, top, height, theme.blend(finding, "card", 0.16))
            columns = line.columns(self.feed.spans_s("unreadable"))
            yield Band.over(line, columns, drawing.hatching(0.25))
