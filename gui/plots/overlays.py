"""Items for what comes in such numbers that pyqtgraph's own are too slow. They work in pixels."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QBrush, QColor, QFont, QPainter, QPen

from afstream.arrays import Floats
from gui import icons, theme
from gui.plots import drawing
from gui.plots.lane import OVER_Z, Columns, Lane

_MOST_ROUND_POINTS = 800
_SPARSE_PX = 6
"""Specks grow once each has this much room."""


class Overlay(pg.GraphicsObject):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self._area = QRectF()

    def place(self, area: QRectF) -> None:
        self.prepareGeometryChange()
        self._area = area

    def boundingRect(self) -> QRectF:
        return self._area


class Points(Overlay):
    """Thousands of dots. A ScatterPlotItem takes over a millisecond to refill with 450."""

    def __init__(self, lane: Lane, kind: Literal["speck", "point", "dot"], colour: str) -> None:
        super().__init__()
        self._lane, self._kind, self._colour = lane, kind, colour
        self.times_s: Floats = np.empty(0)
        self.values: Floats = np.empty(0)
        lane.attach(self, OVER_Z)
        lane.sigRangeChanged.connect(lambda: self.update())

    def place(self, area: QRectF) -> None:
        super().place(area.adjusted(-3, -3, 3, 3))

    def set(self, times_s: Floats, values: Floats) -> None:
        if len(times_s) or len(self.times_s):
            self.times_s, self.values = times_s, values
            self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        if len(self.times_s) == 0:
            return
        lane, times_s, values = self._lane, self.times_s, self.values
        (start_s, stop_s), (low, high) = lane.viewRange()
        seen = (start_s <= times_s) & (times_s <= stop_s) & (low <= values) & (values <= high)
        if seen.any():
            pen = self._pen(int(seen.sum()))
            is_round = pen.capStyle() == Qt.PenCapStyle.RoundCap
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, is_round)
            painter.setPen(pen)
            xs, ys = lane.x_of(times_s[seen]), lane.y_of(values[seen])
            painter.drawPoints(pg.functions.arrayToQPolygonF(xs, ys))

    def _pen(self, in_view: int) -> QPen:
        cap = Qt.PenCapStyle.RoundCap
        if self._kind == "dot":
            return QPen(theme.colour(self._colour), 4, cap=cap)
        if self._kind == "point" and in_view < _MOST_ROUND_POINTS:
            return QPen(theme.colour(self._colour, 0.8), 2.6, cap=cap)
        if len(self.times_s) * _SPARSE_PX < self._lane.area.width():
            return QPen(theme.colour(self._colour, 0.8), 3.2, cap=cap)
        return QPen(theme.colour(self._colour, 0.6), 2)


class Band(NamedTuple):
    columns: Columns
    top: float
    height: float
    ink: QColor | QBrush

    @classmethod
    def over(cls, lane: Lane, columns: Columns, ink: QColor | QBrush) -> "Band":
        return cls(columns, lane.area.top(), lane.area.height(), ink)


class Shading(Overlay):
    """Hundreds of findings, where a LinearRegionItem for each would take 0.2 ms a frame."""

    def __init__(self) -> None:
        super().__init__()
        self._bands: list[Band] = []

    def set(self, bands: Iterable[Band]) -> None:
        if (shown := [band for band in bands if band.columns]) != self._bands:
            self._bands = shown
            self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        for columns, top, height, ink in self._bands:
            for left, width in columns:
                painter.fillRect(left, round(top), width, round(height), ink)


class Label(NamedTuple):
    """The arguments of `drawing.text`, and an icon to stand before the words."""

    x: float
    y: float
    words: str
    colour: str = "muted"
    font: QFont | None = None
    anchor: float = drawing.LEFT
    room: float = math.inf
    backing: str | None = None
    icon: str | None = None

    @property
    def area(self) -> QRectF:
        width = min(drawing.width_of(self.words, self.font or theme.font(11)), self.room)
        return QRectF(self.x - self.anchor * width - 18, self.y - 10, width + 26, 20)


class Labels(Overlay):
    """A plot's words, with its beats' letters and intervals. A TextItem takes 0.1 ms for each."""

    def __init__(self) -> None:
        super().__init__()
        self._areas: dict[Label, QRectF] = {}
        self.setFlag(self.GraphicsItemFlag.ItemUsesExtendedStyleOption)

    def set(self, labels: Iterable[Label]) -> None:
        earlier = self._areas
        self._areas = {label: earlier.get(label) or label.area for label in labels}
        for label in earlier.keys() ^ self._areas.keys():
            self.update(earlier.get(label) or self._areas[label])

    def paint(self, painter: QPainter, option: Any, *_: object) -> None:
        exposed = option.exposedRect
        for (x, y, words, colour, font, anchor, room, backing, icon), area in self._areas.items():
            if area.intersects(exposed):
                style: Any = {"font": font, "anchor": anchor, "room": room, "backing": backing}
                drawing.text(painter, x, y, words, colour=colour, **style)
                if icon:
                    icons.draw(painter, icon, QPointF(x - 10, y), 14, colour)


def titled(y: float, title: str, unit: str = "", x: float = 12) -> Iterator[Label]:
    yield Label(x, y - 6 * bool(unit), title, "ink", theme.font(12, 500))
    yield Label(x, y + 7, unit, room=88)


def centred(area: QRectF, words: str) -> Iterator[Label]:
    """Yield the words if they fit."""
    if drawing.width_of(words, theme.font(11)) < area.width() - 8:
        yield Label(area.center().x(), area.center().y(), words, anchor=drawing.CENTRE)
