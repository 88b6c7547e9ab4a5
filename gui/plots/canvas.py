"""A plot of several lanes, painted directly: a scene of items is too slow for every frame."""

from typing import Any

from PyQt6.QtCore import QPoint, QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent, QPen, QPixmap, QResizeEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from gui import theme
from gui.feeds.base import Feed
from gui.feeds.stretch import Span
from gui.notifier import notifier
from gui.plots import drawing
from gui.plots.lane import Curve, Lane

AXIS_PX = 22
GUTTER_PX = 108

_LEAST_PX = 70
_Widget: Any = QWidget  # Its stubs would have every handler allow for an event that is None.


class Canvas(_Widget):  # type: ignore[misc]
    """From the bottom up: `paint_under`, `paint_data` and `paint_over`."""

    keeps_picture = False
    """Whether the lower two are kept until `renew`, so that a cursor moves over them cheaply."""

    sought = notifier(float)
    selected = notifier(object)
    menu_wanted = notifier(QPoint)

    def __init__(self, feed: Feed, name: str) -> None:
        super().__init__()
        self.feed = feed
        self.cursor_s = 0.0
        self.selection: Span | None = None
        self._curves: list[Curve] = []
        self._picture = QPixmap()
        self._pictured_in: theme.Theme | None = None
        self._export_ratio: float | None = None
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(_LEAST_PX, _LEAST_PX)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setAccessibleName(name)

    def add_curve(self, lane: Lane, colour: str, width_px: float = 1.0) -> Curve:
        self._curves.append(Curve(lane, colour, width_px))
        return self._curves[-1]

    def lay_out(self) -> None:
        """Place the lanes in the present size."""
        raise NotImplementedError

    def redraw(self) -> None:
        """Give the lanes their data, and `renew`."""
        raise NotImplementedError

    def renew(self) -> None:
        self._pictured_in = None
        self.update()

    def paint_under(self, painter: QPainter) -> None:
        raise NotImplementedError

    def paint_data(self, painter: QPainter) -> None:
        for curve in self._curves:
            curve.paint(painter, self._ratio, is_exporting=self.is_exporting)

    def paint_over(self, painter: QPainter) -> None:
        raise NotImplementedError

    def pen(self, colour: str, width_px: float = 1.0, *, dashed: bool = False) -> QPen:
        return drawing.pen(colour, width_px * self._ratio, dashed=dashed)

    def export(self, painter: QPainter, x: float, y: float, ratio: float) -> None:
        """Paint the plot elsewhere, with `ratio` device pixels to one of its own."""
        painter.save()
        try:
            self._export_ratio = ratio
            painter.translate(x, y)
            painter.setClipRect(self.rect())
            self._paint_picture(painter)
            self.paint_over(painter)
        finally:
            painter.restore()
            self._export_ratio = None

    @property
    def is_exporting(self) -> bool:
        return self._export_ratio is not None

    @property
    def _ratio(self) -> float:
        return self._export_ratio or float(self.devicePixelRatioF())

    def paint_clock(self, painter: QPainter, lane: Lane, *, clear_of_x: float = -1000.0) -> None:
        area, font = lane.area, theme.font(11, figures=True)
        ticks = drawing.clock_ticks(self.feed.source, *lane.span, area.width())
        xs, y, right = [lane.x(time_s) for time_s, _ in ticks], area.bottom(), self.width() - 26
        drawing.rules(painter, QRectF(0, y, 1, 4), "edge", xs=xs)
        for x, (_, words) in zip(xs, ticks, strict=True):
            if 26 < x < right and abs(x - clear_of_x) > 76:
                drawing.text(painter, x, y + 12, words, font=font, anchor=0.5)

    def paint_scale(self, painter: QPainter, lane: Lane, spec: str, *, pitch_px: float) -> None:
        area, font = lane.area, theme.font(11, figures=True)
        ticks = drawing.value_ticks(lane.low, lane.high, area.height() / pitch_px)
        if len(ticks) > 1 and ticks[1] - ticks[0] < 0.009:
            spec = ".3f"
        drawing.rules(painter, area, "rule", ys=lane.y(ticks).tolist())
        drawing.rules(painter, area, "edge", ys=[area.bottom()])
        for value in ticks.tolist():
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

    def resizeEvent(self, _: QResizeEvent) -> None:
        self.lay_out()
        self.redraw()

    def paintEvent(self, _: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.keeps_picture:
                painter.drawPixmap(0, 0, self._kept_picture())
            else:
                self._paint_picture(painter)
            self.paint_over(painter)

    def _kept_picture(self) -> QPixmap:
        size = self.size() * self._ratio
        if self._picture.size() != size:
            self._picture, self._pictured_in = QPixmap(size), None
        if self._pictured_in is not theme.current():
            self._picture.setDevicePixelRatio(self._ratio)
            with QPainter(self._picture) as painter:
                self._paint_picture(painter)
            self._pictured_in = theme.current()
        return self._picture

    def _paint_picture(self, painter: QPainter) -> None:
        painter.fillRect(self.rect(), theme.colour("card"))
        self.paint_under(painter)
        self.paint_data(painter)
