"""Plots on which a click moves the cursor and a drag selects a stretch."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QContextMenuEvent, QMouseEvent, QPainter

from gui import theme
from gui.feeds.stretch import Span
from gui.plots.canvas import Canvas
from gui.plots.lane import Lane

_GRIP_PX = 4


class Selecting(Canvas):
    pressed_at: QPointF | None = None
    _is_dragging = False

    def time_at(self, point: QPointF) -> float:
        raise NotImplementedError

    def click(self, point: QPointF) -> None:
        self.sought.emit(self.time_at(point))

    def drag(self, start: QPointF, end: QPointF) -> None:
        self.selected.emit(Span(*sorted(map(self.time_at, (start, end)))))

    def paint_cursor(self, painter: QPainter, lane: Lane, area: QRectF | None = None) -> None:
        if lane.span.start_s <= self.cursor_s <= lane.span.stop_s:
            area = area or lane.area
            line = QRectF(round(lane.x(self.cursor_s)), area.top(), 1, area.height())
            painter.fillRect(line, theme.colour("accent", 0.7))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.pressed_at, self._is_dragging = event.position(), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.pressed_at is not None:
            self._is_dragging |= (event.position() - self.pressed_at).manhattanLength() > _GRIP_PX
            if self._is_dragging:
                self.drag(self.pressed_at, event.position())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.pressed_at is not None and not self._is_dragging:
            self.click(event.position())
        self.pressed_at = None

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.click(QPointF(event.pos()))
        self.menu_wanted.emit(event.globalPos())


def time_in(lane: Lane, x: float) -> float:
    return min(max(lane.time_at(x), lane.span.start_s), lane.span.stop_s)
