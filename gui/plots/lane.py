"""A view box at a fixed place in its plot."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF, Qt

from afstream.arrays import Floats
from gui.feeds.stretch import Span

X, Y = 0, 1
SHADING_Z, AXES_Z, LANES_Z, OVER_Z, LABELS_Z = range(5)
"""The order of painting in a scene."""

Columns = list[tuple[int, int]]
"""Left edges and widths, in pixels."""


class Lane(pg.ViewBox):  # type: ignore[misc]
    """It is placed in whole pixels, not by a layout, so that ECG paper is true to scale.

    Pixels are those of the plot's widget. Where the user has zoomed, the view stays theirs.
    """

    def __init__(self, scene: pg.GraphicsScene) -> None:
        super().__init__(enableMenu=False, enableMouse=False, defaultPadding=0)
        self.area = QRectF(0, 0, 1, 1)
        self.fitted: dict[int, tuple[float, float]] = {}
        """The range of each axis when it is not zoomed."""
        self._companions: list[Any] = []
        self.disableAutoRange()
        self.setZValue(LANES_Z)
        scene.addItem(self)

    @property
    def span(self) -> Span:
        return Span(*self.viewRange()[X])

    @property
    def limits(self) -> tuple[float, float]:
        low, high = self.viewRange()[Y]
        return low, high

    def hold(self, item: Any) -> None:
        """Add an item in the units of the data, above the earlier ones."""
        item.setZValue(LANES_Z)
        self.addItem(item, ignoreBounds=True)

    def attach(self, item: Any, z: float) -> None:
        """Add an item in pixels, such as an axis. Its `place` is told where the lane is."""
        item.setZValue(z)
        self.scene().addItem(item)
        self._companions.append(item)

    def place(self, left: float, top: float, right: float, bottom: float) -> None:
        left, top, right, bottom = map(round, (left, top, right, bottom))
        self.area = QRectF(left, top, max(right - left, 1), max(bottom - top, 1))
        self.setGeometry(self.area)
        for item in self._companions:
            item.place(self.area)

    def set_shown(self, is_shown: bool) -> None:
        for item in (self, *self._companions):
            item.setVisible(is_shown)

    def set_span(self, span: Span) -> None:
        self._fit(X, *span)

    def set_limits(self, low: float, high: float) -> None:
        self._fit(Y, low, high)

    def reset_zoom(self) -> None:
        if self.fitted:
            self.setRange(xRange=self.fitted.get(X), yRange=self.fitted.get(Y))

    def x_of(self, time_s: Any) -> Any:
        start_s, stop_s = self.viewRange()[X]
        return self.area.left() + (time_s - start_s) * (self.area.width() / (stop_s - start_s))

    def y_of(self, value: Any) -> Any:
        low, high = self.viewRange()[Y]
        return self.area.bottom() - (value - low) * (self.area.height() / (high - low))

    def time_at(self, x: float) -> float:
        """Beside the lane, it is the time at the nearer edge."""
        (start_s, stop_s), share = self.span, (x - self.area.left()) / self.area.width()
        return start_s + min(max(share, 0), 1) * (stop_s - start_s)

    def between(self, start_s: float, stop_s: float) -> QRectF:
        """Return the lane's part of a stretch of time. It has no width if there is none."""
        area = self.area
        left, right = max(self.x_of(start_s), area.left()), min(self.x_of(stop_s), area.right())
        return QRectF(left, area.top(), max(right - left, 0), area.height())

    def columns(self, spans_s: Floats) -> Columns:
        """Return the spans in view, each a pixel wide or more, joining those that touch."""
        if len(spans_s) == 0:
            return []
        start_s, stop_s = self.span
        seen = spans_s[(spans_s[:, 1] > start_s) & (spans_s[:, 0] < stop_s)]
        if len(seen) == 0:
            return []
        edges = np.rint(self.x_of(seen)).clip(self.area.left(), self.area.right())
        left, right = edges.astype(int).T
        right = np.maximum(right, left + 1)
        is_edge = np.concatenate([[True], left[1:] > right[:-1], [True]])
        left, right = left[is_edge[:-1]], right[is_edge[1:]]
        return list(zip(left.tolist(), (right - left).tolist(), strict=True))

    def columns_at(self, times_s: Floats) -> Columns:
        return self.columns(np.column_stack([times_s, times_s]))

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        """Over a lane of time, the wheel leaves the values alone."""
        super().wheelEvent(event, X if axis is None and not all(self.mouseEnabled()) else axis)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        """Over a lane of time, the right button zooms the values, and the others pan the time."""
        if axis is None and not all(self.mouseEnabled()):
            axis = Y if event.button() == Qt.MouseButton.RightButton else X
        if axis is None or self.mouseEnabled()[axis]:
            super().mouseDragEvent(event, axis)

    def _fit(self, axis: int, low: float, high: float) -> None:
        earlier, self.fitted[axis] = self.fitted.get(axis), (float(low), float(high))
        is_free = earlier is not None and self.mouseEnabled()[axis]
        if earlier == self.fitted[axis]:
            return
        if not is_free or all(map(math.isclose, earlier or (), self.viewRange()[axis])):
            (self.setYRange if axis == Y else self.setXRange)(*self.fitted[axis])
