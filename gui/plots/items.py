"""pyqtgraph's items, in colours that follow the theme."""

from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QLineF, Qt
from PyQt6.QtGui import QPainter, QPen

from afstream.arrays import Floats
from gui import theme
from gui.plots import drawing
from gui.plots.lane import Lane

_MOST_WIDE_POINTS = 4000


class Look(NamedTuple):
    theme: theme.Theme
    ratio: float
    """Device pixels to one of the plot's."""
    is_exporting: bool = False

    def pen(self, colour: str | None, width_px: float = 1.0, *, dashed: bool = False) -> QPen:
        if colour is None:
            return QPen(Qt.PenStyle.NoPen)
        return drawing.pen(colour, width_px * self.ratio, dashed=dashed)


class Themed:
    """An item that its plot restyles before painting, whenever the look has changed."""

    def restyle(self, look: Look) -> None:
        raise NotImplementedError


class Curve(pg.PlotDataItem, Themed):  # type: ignore[misc]
    """A line with a gap at each NaN.

    With `per_px`, it is a sampled signal, reduced to its peaks beyond twice that many samples a
    pixel. pyqtgraph's automatic factor would work through the old data at each move of the view.
    """

    def __init__(
        self, lane: Lane, colour: str, width_px: float = 1.0, *, per_px: float | None = None
    ) -> None:
        super().__init__(connect="finite", dynamicRangeLimit=None, downsampleMethod="peak")
        self._lane, self._colour, self._width_px = lane, colour, width_px
        self._look, self._is_dense = Look(theme.current(), 1.0), False
        self.per_px = per_px
        self.times_s: Floats = np.empty(0)
        self.values: Floats = np.empty(0)
        lane.hold(self)
        self.restyle(self._look)

    def set(self, times_s: Floats, values: Any) -> None:
        self.times_s, self.values = times_s, values
        self.setVisible(bool(np.isfinite(values).any()))
        if self.isVisibleTo(self._lane):
            self.setData(times_s, values, downsample=self._factor)
            if self._is_dense != (len(self.getData()[0]) > _MOST_WIDE_POINTS):
                self._is_dense = not self._is_dense
                self.restyle(self._look)

    @property
    def _factor(self) -> int:
        if self.per_px is None or len(self.times_s) < 2:
            return 1
        (start_s, stop_s), step_s = self._lane.span, self.times_s[1] - self.times_s[0]
        samples = round((stop_s - start_s) / step_s)
        return max(int(samples / self._lane.area.width() / self.per_px), 1)

    def empty(self) -> None:
        self.set(np.empty(0), np.empty(0))

    def set_colour(self, colour: str) -> None:
        if colour != self._colour:
            self._colour = colour
            self.restyle(self._look)

    def restyle(self, look: Look) -> None:
        """Qt smooths only a line of one pixel quickly. A fine screen takes a wider, plain one."""
        self._look = look
        is_wide = self._width_px > 1 or (
            look.ratio >= 2 and (look.is_exporting or not self._is_dense)
        )
        self.opts["antialias"] = not is_wide
        self.setPen(
            look.pen(self._colour, self._width_px) if is_wide else drawing.pen(self._colour, 0)
        )
        self.curve.resetTransform()
        if look.is_exporting and self.isVisible():
            # In pixels, since Qt's SVG keeps six digits, too few for a sample's time.
            times_s, values = self.getData()
            self.curve.setData(self._lane.x_of(times_s), self._lane.y_of(values))
            self.curve.setTransform(pg.invertQTransform(self.sceneTransform()))


class Line(pg.InfiniteLine, Themed):  # type: ignore[misc]
    """An angle of 90 marks a time, and one of 0 a value."""

    def __init__(
        self,
        lane: Lane,
        colour: str,
        width_px: float = 1.0,
        *,
        angle: int = 90,
        dashed: bool = False,
    ) -> None:
        super().__init__(angle=angle)
        self._colour, self._width_px, self._is_dashed = colour, width_px, dashed
        self._look = Look(theme.current(), 1.0)
        lane.hold(self)
        self.hide()

    def set(self, value: Any, colour: str | None = None) -> None:
        """None hides it."""
        self.setVisible(value is not None)
        if value is not None:
            self.setValue(value)
        if colour and colour != self._colour:
            self._colour = colour
            self.restyle(self._look)

    def restyle(self, look: Look) -> None:
        self._look = look
        self.setPen(look.pen(self._colour, self._width_px, dashed=self._is_dashed))

    def paint(self, painter: QPainter, *rest: object) -> None:
        """An export is in pixels, since some readers of SVG would stretch the pen with the view."""
        if not self._look.is_exporting:
            super().paint(painter, *rest)
            return
        bounds = self.boundingRect()
        line = painter.transform().map(QLineF(bounds.left(), 0, bounds.right(), 0))
        painter.resetTransform()
        painter.setPen(self.pen)
        painter.drawLine(line)


class Region(pg.LinearRegionItem, Themed):  # type: ignore[misc]
    """A tint over a stretch of time, between two lines if it has an edge."""

    def __init__(self, lane: Lane, colour: str, opacity: float, *, edge: bool = False) -> None:
        super().__init__(movable=False, pen=QPen(Qt.PenStyle.NoPen))
        self._lane, self._tint = lane, (colour, opacity)
        lane.hold(self)
        self._edges = [Line(lane, colour) for _ in range(2 * edge)]
        self.hide()

    def set(self, span: tuple[float, float] | None) -> None:
        """Set it again whenever the view has moved. None hides it."""
        first_s, last_s = self._lane.span
        start_s, stop_s = (max(span[0], first_s), min(span[1], last_s)) if span else (0, 0)
        self.setVisible(start_s < stop_s)
        if start_s < stop_s:
            self.setPos(start_s, 0)
            self.setRegion((0, stop_s - start_s))
        for line, at_s in zip(self._edges, span or (None, None), strict=False):
            line.set(at_s if at_s is not None and first_s <= at_s <= last_s else None)

    def setSpan(self, low: float, high: float) -> None:
        super().setSpan(low, high)
        for line in self._edges:
            line.setSpan(low, high)

    def restyle(self, _: Look) -> None:
        self.setBrush(theme.colour(*self._tint))
        self.update()


class Symbols(pg.ScatterPlotItem, Themed):  # type: ignore[misc]
    """Up to a few hundred of one of pyqtgraph's symbols. A `fill` of None leaves them open."""

    def __init__(
        self, lane: Lane, symbol: Any, size_px: float, colour: str, fill: str | None
    ) -> None:
        super().__init__(symbol=symbol, size=size_px, antialias=True)
        self._colour, self._fill = colour, fill
        lane.hold(self)

    def set(self, times_s: Any, values: Any) -> None:
        self.setVisible(len(times_s) > 0)
        if len(times_s):
            self.setData(x=times_s, y=np.broadcast_to(values, len(times_s)))

    def restyle(self, look: Look) -> None:
        self.setPen(look.pen(self._colour))
        self.setBrush(self._fill and theme.colour(self._fill))


class Bars(pg.BarGraphItem, Themed):  # type: ignore[misc]
    """Pale boxes, each over a stretch of time and a range of values."""

    def __init__(self, lane: Lane, colour: str) -> None:
        super().__init__(x0=[0], x1=[0], y0=[0], y1=[0], pen=QPen(Qt.PenStyle.NoPen))
        self._colour = colour
        self.highs: Floats = np.empty(0)
        lane.hold(self)

    def set(self, starts_s: Floats, ends_s: Floats, lows: Floats, highs: Floats) -> None:
        self.highs = highs
        self.setVisible(len(highs) > 0)
        if len(highs):
            self.setPos(starts_s[0], 0)
            self.setOpts(x0=starts_s - starts_s[0], x1=ends_s - starts_s[0], y0=lows, y1=highs)

    def restyle(self, _: Look) -> None:
        self.setOpts(brush=theme.blend(self._colour, "card", 0.25))
