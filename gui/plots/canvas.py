"""A plot of several lanes. pyqtgraph draws their data, and each plot paints its own scales."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPoint, QRectF, Qt
from PyQt6.QtGui import QPainter, QPen, QResizeEvent

from afstream.arrays import Floats
from gui import theme
from gui.feeds.base import Feed
from gui.feeds.stretch import Span
from gui.notifier import notifier
from gui.plots import drawing

AXIS_PX = 22
GUTTER_PX = 108

_MOST_WIDE_POINTS = 8000


class Lane:
    """A rectangle of a plot, with time across it.

    Its items count time from its left edge: an SVG has too few digits for the seconds of a day.
    """

    def __init__(self, canvas: "Canvas") -> None:
        self.area = QRectF(0, 0, 1, 1)
        self.span = Span(0.0, 1.0)
        self.low, self.high = 0.0, 1.0
        self._box = pg.ViewBox(enableMouse=False, enableMenu=False, defaultPadding=0)
        self._box.disableAutoRange()
        canvas.addItem(self._box)

    def add(self, item: Any) -> Any:
        self._box.addItem(item, ignoreBounds=True)
        return item

    def add_curve(self) -> Any:
        return self.add(pg.PlotCurveItem(connect="finite"))

    def place(self, left: float, top: float, right: float, bottom: float) -> None:
        left, top, right, bottom = map(round, (left, top, right, bottom))
        self.area = QRectF(left, top, max(right - left, 1), max(bottom - top, 1))
        self._box.setGeometry(self.area)

    def show(self, span: Span, low: float, high: float) -> None:
        self.span, self.low, self.high = span, low, high
        self._box.setRange(xRange=(0, span.stop_s - span.start_s), yRange=(low, high), padding=0)

    def local(self, time_s: Any) -> Any:
        return time_s - self.span.start_s

    def x(self, time_s: Any) -> Any:
        start_s, stop_s = self.span
        return self.area.left() + (time_s - start_s) / (stop_s - start_s) * self.area.width()

    def y(self, value: Any) -> Any:
        return self.area.bottom() - (value - self.low) / (self.high - self.low) * self.area.height()

    def time_at(self, x: float) -> float:
        start_s, stop_s = self.span
        return start_s + (x - self.area.left()) / self.area.width() * (stop_s - start_s)

    def between(self, start_s: float, stop_s: float) -> QRectF:
        """Return the lane's part of a stretch of time. It has no width if there is none."""
        left, right = max(self.x(start_s), self.area.left()), min(self.x(stop_s), self.area.right())
        return QRectF(left, self.area.top(), max(right - left, 0), self.area.height())

    def columns(self, spans_s: Floats) -> list[tuple[int, int]]:
        """Return the left edge and width of the spans in view, joining those that touch."""
        seen = spans_s[(spans_s[:, 1] > self.span.start_s) & (spans_s[:, 0] < self.span.stop_s)]
        if len(seen) == 0:
            return []
        left, right = np.rint(self.x(seen)).clip(self.area.left(), self.area.right()).astype(int).T
        right = np.maximum(right, left + 1)
        apart = left[1:] > right[:-1]
        left, right = left[np.append(True, apart)], right[np.append(apart, True)]
        return list(zip(left.tolist(), (right - left).tolist(), strict=True))


class Canvas(pg.GraphicsView):  # type: ignore[misc]
    """Scene coordinates are pixels."""

    sought = notifier(float)
    selected = notifier(object)
    menu_wanted = notifier(QPoint)

    def __init__(self, feed: Feed, name: str) -> None:
        self._is_built = False
        super().__init__(background=None)
        self.feed = feed
        self.cursor_s = 0.0
        self.selection: Span | None = None
        self._export_ratio: float | None = None
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setAcceptDrops(False)
        self.setAccessibleName(name)
        self._is_built = True

    def lay_out(self) -> None:
        """Place the lanes in the present size."""
        raise NotImplementedError

    def redraw(self) -> None:
        """Give the lanes their data, in the present theme."""
        raise NotImplementedError

    def paint_under(self, painter: QPainter) -> None:
        raise NotImplementedError

    def paint_over(self, painter: QPainter) -> None:
        raise NotImplementedError

    def pen(self, colour: str, width_px: float = 1.0, *, dashed: bool = False) -> QPen:
        return drawing.pen(colour, width_px * self._ratio, dashed=dashed)

    def plot(self, curve: Any, x: Any, y: Any, colour: str) -> None:
        """Qt smooths only a line of one pixel quickly. A fine screen takes a wider, plain one."""
        is_fine = self._ratio >= 2 and (len(x) <= _MOST_WIDE_POINTS or self.is_exporting)
        pen = self.pen(colour) if is_fine else drawing.pen(colour)
        curve.setData(x, y, pen=pen, antialias=not is_fine, connect="finite")

    def export(self, painter: QPainter, x: float, y: float, ratio: float) -> None:
        """Paint the plot elsewhere, with `ratio` device pixels to one of its own."""
        items = [item for item in self.scene().items() if hasattr(item, "setExportMode")]
        painter.save()
        try:
            self._export_ratio = ratio
            self.redraw()
            for item in items:
                item.setExportMode(True, {"antialias": True, "resolutionScale": 1.0})
            self.render(painter, QRectF(x, y, self.width(), self.height()), self.viewport().rect())
        finally:
            painter.restore()
            for item in items:
                item.setExportMode(False)
            self._export_ratio = None
            self.redraw()

    @property
    def is_exporting(self) -> bool:
        return self._export_ratio is not None

    @property
    def _ratio(self) -> float:
        return self._export_ratio or float(self.devicePixelRatioF())

    def paint_clock(self, painter: QPainter, lane: Lane, *, clear_of_x: float = -1000.0) -> None:
        area, font = lane.area, theme.font(11, figures=True)
        for time_s, words in drawing.clock_ticks(self.feed.source, *lane.span, area.width()):
            x = lane.x(time_s)
            drawing.rules(painter, QRectF(0, area.bottom(), 1, 4), "edge", xs=[x])
            if 26 < x < self.width() - 26 and abs(x - clear_of_x) > 76:
                drawing.text(painter, x, area.bottom() + 12, words, font=font, anchor=0.5)

    def paint_scale(self, painter: QPainter, lane: Lane, spec: str, *, pitch_px: float) -> None:
        area, font = lane.area, theme.font(11, figures=True)
        ticks = drawing.value_ticks(lane.low, lane.high, area.height() / pitch_px)
        if len(ticks) > 1 and ticks[1] - ticks[0] < 0.009:
            spec = ".3f"
        drawing.rules(painter, area, "rule", ys=lane.y(ticks))
        drawing.rules(painter, area, "edge", ys=[area.bottom()])
        for value in ticks:
            words, x = format(value, spec), area.left() - 7
            drawing.text(painter, x, lane.y(value), words, font=font, anchor=drawing.RIGHT)

    def paint_selection(self, painter: QPainter, lane: Lane) -> None:
        if self.selection:
            painter.fillRect(lane.between(*self.selection), theme.colour("accent", 0.14))
            ends_s = [at for at in self.selection if lane.span.start_s <= at <= lane.span.stop_s]
            drawing.rules(painter, lane.area, "accent", xs=map(lane.x, ends_s))

    def paint_title(
        self, painter: QPainter, y: float, title: str, unit: str = "", x: float = 12
    ) -> None:
        drawing.text(painter, x, y - 6 * bool(unit), title, colour="ink", font=theme.font(12, 500))
        drawing.text(painter, x, y + 7, unit, room=88)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self._is_built and event is not None:
            self.lay_out()
            self.redraw()

    def drawBackground(self, painter: QPainter, area: QRectF) -> None:
        painter.save()
        painter.fillRect(area, theme.colour("card"))
        self.paint_under(painter)
        painter.restore()

    def drawForeground(self, painter: QPainter, _: QRectF) -> None:
        painter.save()
        self.paint_over(painter)
        painter.restore()
