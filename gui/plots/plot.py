"""The widget that every plot is: a pyqtgraph scene of lanes, with its theme, mouse and export."""

from collections.abc import Iterable

import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPoint, QPointF, QRectF, QSize, Qt
from PyQt6.QtGui import (
    QContextMenuEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)

from gui import theme
from gui.feeds.base import Feed
from gui.feeds.stretch import Span
from gui.notifier import notifier
from gui.plots.axes import Axis
from gui.plots.items import Line, Look, Region, Themed
from gui.plots.lane import LABELS_Z, SHADING_Z, Lane
from gui.plots.overlays import Label, Labels, Shading

GUTTER_PX = 108
GRIP_PX = 5

_LEAST_PX = 70


class Plot(pg.GraphicsView):  # type: ignore[misc]
    """The left button calls `click` and `drag`, and the wheel `turn_wheel`.

    The other buttons, and all that happens on a value axis, are pyqtgraph's.
    """

    def __init__(self, name: str) -> None:
        super().__init__()
        self.pressed_at: QPointF | None = None
        self._is_taken = self._is_dragging = False
        self._look: Look | None = None
        self._lanes: list[Lane] = []
        self.shading, self._labels = Shading(), Labels()
        for item, z in ((self.shading, SHADING_Z), (self._labels, LABELS_Z)):
            item.setZValue(z)
            self.addItem(item)
        self.scene().setItemIndexMethod(self.scene().ItemIndexMethod.NoIndex)
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.setMinimumSize(_LEAST_PX, _LEAST_PX)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setAcceptDrops(False)
        self.setAccessibleName(name)

    def add_lane(self, same_time_as: Lane | None = None) -> Lane:
        lane = Lane(self.scene())
        if same_time_as:
            lane.setXLink(same_time_as)
        lane.sigRangeChangedManually.connect(lambda: self.annotate())
        self._lanes.append(lane)
        return lane

    def lay_out(self) -> None:
        """Place the lanes in the present size."""
        raise NotImplementedError

    def redraw(self) -> None:
        """Give the lanes their ranges and the items their data, then `annotate`."""
        raise NotImplementedError

    def labels(self) -> Iterable[Label]:
        raise NotImplementedError

    def annotate(self) -> None:
        """Bring up to date what follows the cursor, the selection or a zoom of the values."""
        self._labels.set(self.labels())
        # Left until the painting, this would move the items then, and ask for a second one.
        self.scene().prepareForPaint()

    def takes(self, event: QMouseEvent) -> bool:
        """Return whether a drag from this press of the left button is for `drag`."""
        return True

    def click(self, point: QPointF) -> None:
        pass

    def drag(self, start: QPointF, end: QPointF) -> None:
        pass

    def drop(self) -> None:
        """A drag has ended."""

    def double_click(self) -> None:
        pass

    def right_click(self, point: QPointF) -> None:
        pass

    def hover(self, event: QMouseEvent) -> None:
        pass

    def turn_wheel(self, event: QWheelEvent) -> None:
        super().wheelEvent(event)

    def export(self, painter: QPainter, x: float, y: float, ratio: float) -> None:
        """Paint the plot elsewhere, with `ratio` device pixels to one of its own."""
        area = QRectF(self.rect())
        try:
            self._restyle(Look(theme.current(), ratio, is_exporting=True))
            self.scene().render(painter, area.translated(x, y), area)
        finally:
            self.restyle()

    def restyle(self) -> None:
        """Call it after adding an item to a plot that has been on show."""
        self._restyle(Look(theme.current(), self.devicePixelRatioF()))

    def is_on_scale(self, point: QPointF) -> bool:
        axes = (item for item in self.scene().items(point) if isinstance(item, Axis))
        return any(each.orientation == "left" and each.geometry().contains(point) for each in axes)

    def sizeHint(self) -> QSize:
        return QSize()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if event and not self.closed:  # pyqtgraph also calls this while the widget is being made.
            for item in (self.shading, self._labels):
                item.place(QRectF(self.rect()))
            self.lay_out()
            self.redraw()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._look != Look(theme.current(), self.devicePixelRatioF()):
            self.restyle()
        super().paintEvent(event)

    def viewportEvent(self, event: QEvent) -> bool:
        """The scene would answer a resting mouse by hiding the plot's tip."""
        return event.type() != QEvent.Type.ToolTip and bool(super().viewportEvent(event))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.is_on_scale(event.position()):
            super().wheelEvent(event)
        else:
            self.turn_wheel(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.pressed_at, self._is_dragging = event.position(), False
        self._is_taken = self._is_ours(event) and self.takes(event)
        if not self._is_taken:
            super().mousePressEvent(event)
        event.accept()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.pressed_at is None:
            self.hover(event)
            return
        self._is_dragging |= (event.position() - self.pressed_at).manhattanLength() > GRIP_PX
        if not self._is_taken:
            super().mouseMoveEvent(event)
        elif self._is_dragging:
            self.drag(self.pressed_at, event.position())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        if self.pressed_at is None:
            return
        if self._is_dragging:
            if self._is_taken:
                self.drop()
        elif self._is_ours(event):
            self.click(event.position())
        elif event.button() == Qt.MouseButton.RightButton:
            self.right_click(event.position())
        self.pressed_at = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        for lane in self._lanes:
            lane.reset_zoom()
        self.annotate()
        if self._is_ours(event):
            self.double_click()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """The mouse's menu waits for the release, since its button may be about to zoom."""
        if event.reason() != QContextMenuEvent.Reason.Mouse:
            self.right_click(QPointF(event.pos()))

    def _is_ours(self, event: QMouseEvent) -> bool:
        is_left = event.button() == Qt.MouseButton.LeftButton
        return is_left and not self.is_on_scale(event.position())

    def _restyle(self, look: Look) -> None:
        self._look = look
        self.setBackground(theme.colour("card"))
        self.scene().prepareForPaint()
        for item in self.scene().items():
            if isinstance(item, pg.GraphicsItem):
                item.setExportMode(look.is_exporting)
            if isinstance(item, Themed):
                item.restyle(look)


class TimePlot(Plot):
    """A plot of a recording, on which a click moves the cursor and a drag selects a stretch."""

    sought = notifier(float)
    selected = notifier(object)
    menu_wanted = notifier(QPoint)

    def __init__(self, feed: Feed, name: str) -> None:
        super().__init__(name)
        self.feed = feed
        self.cursor_s = 0.0
        self.selection: Span | None = None
        self._cursors: list[Line] = []
        self._selections: list[Region] = []

    @property
    def shows_cursor(self) -> bool:
        return True

    def add_cursor(self, lane: Lane, *, bold: bool = False) -> None:
        self._cursors.append(Line(lane, "accent", 2 if bold else 1))
        self._cursors[-1].setOpacity(1 if bold else 0.65)

    def add_selection(self, lane: Lane) -> None:
        self._selections.append(Region(lane, "accent", 0.14, edge=True))

    def select(self, span: Span | None) -> None:
        self.selection = span
        self.annotate()

    def annotate(self) -> None:
        for line in self._cursors:
            line.set(self.cursor_s if self.shows_cursor else None)
        for region in self._selections:
            region.set(self.selection)
        super().annotate()

    def time_at(self, point: QPointF) -> float:
        raise NotImplementedError

    def click(self, point: QPointF) -> None:
        self.sought.emit(self.time_at(point))

    def drag(self, start: QPointF, end: QPointF) -> None:
        self.selected.emit(Span(*sorted(map(self.time_at, (start, end)))))

    def right_click(self, point: QPointF) -> None:
        if self.receivers(self.menu_wanted):
            self.click(point)
            self.menu_wanted.emit(self.mapToGlobal(point.toPoint()))


def pending(lane: Lane) -> Region:
    """Return the veil over time that a stage has not reached yet."""
    return Region(lane, "hover", 0.75)
