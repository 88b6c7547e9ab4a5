"""Symbols at points of a lane. pyqtgraph's scatter item is too slow to refill on every frame."""

from typing import Literal, NamedTuple

import pyqtgraph as pg
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QPainter, QPen, QPolygonF

from afstream.arrays import Floats
from gui import theme
from gui.plots import drawing
from gui.plots.lane import Lane

Shape = Literal["speck", "point", "dot", "circle", "diamond", "triangle", "S", "V", "P", "Q"]
"""A capital letter is drawn as itself."""

_CIRCLE_RADIUS_PX = 3.3
_CORNERS_PX = {
    "diamond": ((0, -4.6), (4, 0), (0, 4.6), (-4, 0)),
    "triangle": ((-2.6, -2.4), (2.6, -2.4), (0, 2.4)),
}
_MOST_ROUND_POINTS = 800
_SPARSE_PX = 6
"""Specks grow once each has this much room."""


class Marks(NamedTuple):
    lane: Lane
    times_s: Floats
    values: Floats
    shape: Shape
    colour: str
    is_hollow: bool = False

    def paint(self, painter: QPainter) -> None:
        if len(self.times_s) == 0:
            return
        lane, (start_s, stop_s) = self.lane, self.lane.span
        seen = (start_s <= self.times_s) & (self.times_s <= stop_s)
        seen &= (lane.low <= self.values) & (self.values <= lane.high)
        if not seen.any():
            return
        xs, ys = lane.x(self.times_s[seen]), lane.y(self.values[seen])
        painter.save()
        if self.shape in ("speck", "point", "dot"):
            pen = self._point_pen(len(xs))
            is_round = pen.capStyle() == Qt.PenCapStyle.RoundCap
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, is_round)
            painter.setPen(pen)
            painter.drawPoints(pg.functions.arrayToQPolygonF(xs, ys))
        elif self.shape.isupper():
            font, anchor = theme.font(11, 700), drawing.CENTRE
            for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
                drawing.text(
                    painter, x, y, self.shape, colour=self.colour, font=font, anchor=anchor
                )
        else:
            self._paint_shapes(painter, xs.tolist(), ys.tolist())
        painter.restore()

    def _point_pen(self, in_view: int) -> QPen:
        cap = Qt.PenCapStyle.RoundCap
        if self.shape == "dot":
            return QPen(theme.colour(self.colour), 4, cap=cap)
        if self.shape == "point" and in_view < _MOST_ROUND_POINTS:
            return QPen(theme.colour(self.colour, 0.8), 2.6, cap=cap)
        if len(self.times_s) * _SPARSE_PX < self.lane.area.width():
            return QPen(theme.colour(self.colour, 0.8), 3.2, cap=cap)
        return QPen(theme.colour(self.colour, 0.6), 2)

    def _paint_shapes(self, painter: QPainter, xs: list[float], ys: list[float]) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(theme.colour(self.colour), 1, join=Qt.PenJoinStyle.RoundJoin))
        painter.setBrush(theme.colour("card" if self.is_hollow else self.colour))
        if self.shape == "circle":
            for x, y in zip(xs, ys, strict=True):
                painter.drawEllipse(QPointF(x, y), _CIRCLE_RADIUS_PX, _CIRCLE_RADIUS_PX)
        else:
            outline = QPolygonF([QPointF(*corner) for corner in _CORNERS_PX[self.shape]])
            for x, y in zip(xs, ys, strict=True):
                painter.drawPolygon(outline.translated(x, y))
