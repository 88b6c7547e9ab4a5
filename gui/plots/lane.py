"""A rectangle of a plot with time across it, and the lines and bars that it holds."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter

from afstream.arrays import Floats
from gui import theme
from gui.feeds.stretch import Span
from gui.plots import drawing

_MOST_WIDE_POINTS = 8000


class Lane:
    def __init__(self) -> None:
        self.area = QRectF(0, 0, 1, 1)
        self.span = Span(0.0, 1.0)
        self.low, self.high = 0.0, 1.0
        self._left, self._bottom, self._width, self._height = 0, 1, 1, 1

    def place(self, left: float, top: float, right: float, bottom: float) -> None:
        left, top, right, bottom = map(round, (left, top, right, bottom))
        self._width, self._height = max(right - left, 1), max(bottom - top, 1)
        self._left, self._bottom = left, top + self._height
        self.area = QRectF(left, top, self._width, self._height)

    def show(self, span: Span, low: float, high: float) -> None:
        self.span, self.low, self.high = span, low, high

    def x(self, time_s: Any) -> Any:
        start_s, stop_s = self.span
        return self._left + (time_s - start_s) * (self._width / (stop_s - start_s))

    def y(self, value: Any) -> Any:
        return self._bottom - (value - self.low) * (self._height / (self.high - self.low))

    def time_at(self, x: float) -> float:
        start_s, stop_s = self.span
        return start_s + (x - self._left) / self._width * (stop_s - start_s)

    def between(self, start_s: float, stop_s: float) -> QRectF:
        """Return the lane's part of a stretch of time. It has no width if there is none."""
        left, right = max(self.x(start_s), self.area.left()), min(self.x(stop_s), self.area.right())
        return QRectF(left, self.area.top(), max(right - left, 0), self._height)

    def columns(self, spans_s: Floats) -> list[tuple[int, int]]:
        """Return the left edge and width of the spans in view, joining those that touch."""
        if len(spans_s) == 0:
            return []
        seen = spans_s[(spans_s[:, 1] > self.span.start_s) & (spans_s[:, 0] < self.span.stop_s)]
        if len(seen) == 0:
            return []
        left, right = np.rint(self.x(seen)).clip(self._left, self.area.right()).astype(int).T
        right = np.maximum(right, left + 1)
        is_edge = np.concatenate([[True], left[1:] > right[:-1], [True]])
        left, right = left[is_edge[:-1]], right[is_edge[1:]]
        return list(zip(left.tolist(), (right - left).tolist(), strict=True))


class Curve:
    """A line through the points of a lane, with a gap at each NaN."""

    def __init__(self, lane: Lane, colour: str, width_px: float = 1.0) -> None:
        self.lane, self.colour, self._width_px = lane, colour, width_px
        self.clear()

    def show(self, times_s: Floats, values: Any) -> None:
        self.times_s, self.values = times_s, values

    def clear(self) -> None:
        self.show(np.empty(0), np.empty(0))

    def paint(self, painter: QPainter, ratio: float, *, is_exporting: bool) -> None:
        """Qt smooths only a line of one pixel quickly. A fine screen takes a wider, plain one."""
        is_known = np.isfinite(self.values)
        is_joined = is_known[:-1] & is_known[1:]
        if not is_joined.any():
            return
        xs, ys = self.lane.x(self.times_s), self.lane.y(self.values)
        is_fine = ratio >= 2 and (len(xs) <= _MOST_WIDE_POINTS or is_exporting)
        is_wide = is_fine or self._width_px > 1
        painter.save()
        painter.setClipRect(self.lane.area, Qt.ClipOperation.IntersectClip)
        painter.setPen(drawing.pen(self.colour, self._width_px * ratio if is_wide else 1.0))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, is_exporting or not is_wide)
        if is_wide:  # As one line, it would take seconds to outline.
            ends = np.column_stack([xs[:-1], ys[:-1], xs[1:], ys[1:]])
            painter.drawLines(drawing.lines(ends[is_joined]))
        else:
            points = pg.functions.arrayToQPolygonF(xs, ys)
            edges = np.concatenate([[False], is_joined]) != np.concatenate([is_joined, [False]])
            for first, last in np.flatnonzero(edges).reshape(-1, 2).tolist():
                painter.drawPolyline(points.mid(first, last - first + 1))
        painter.restore()


class Bars:
    """Pale boxes in a lane, each over a stretch of time and a range of values."""

    def __init__(self, lane: Lane, colour: str) -> None:
        self.lane, self.colour = lane, colour
        self.show(*np.empty((4, 0)))

    def show(self, starts_s: Floats, ends_s: Floats, lows: Floats, highs: Floats) -> None:
        self.starts_s, self.ends_s, self.lows, self.highs = starts_s, ends_s, lows, highs

    def paint(self, painter: QPainter) -> None:
        if len(self.starts_s) == 0:
            return
        lane = self.lane
        left, right = lane.x(np.array([self.starts_s, self.ends_s]).clip(*lane.span))
        top, bottom = lane.y(np.array([self.highs, self.lows]).clip(lane.low, lane.high))
        boxes = drawing.rectangles(np.column_stack([left, top, right - left, bottom - top]))
        painter.save()
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.blend(self.colour, "card", 0.25))
        painter.drawRects(boxes)
        painter.restore()
