"""The axes of a lane, and their ticks."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF

from afstream import wording
from afstream.arrays import Floats
from afstream.results.manifest import Source
from gui import theme
from gui.feeds.base import Feed
from gui.plots.items import Look, Themed
from gui.plots.lane import AXES_Z, Lane

AXIS_PX = 22

Ticks = Callable[[float, float, float], dict[float, str]]
"""From the ends of a range and its length in pixels, to the text at each tick."""

_SCALE_PX = 44
_CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600)


class Axis(pg.AxisItem, Themed):  # type: ignore[misc]
    """The mouse zooms and moves the values on a left one. Without ticks, a bottom one is a line."""

    def __init__(
        self,
        lane: Lane,
        side: Literal["left", "bottom"],
        ticks: Ticks | None = None,
        *,
        grid: bool = False,
        line: bool = False,
    ) -> None:
        super().__init__(side)
        self._lane, self._ticks, self._has_line = lane, ticks or (lambda *_: {}), line
        self._texts: dict[float, str] = {}
        self._clear_of: float | None = None
        self.enableAutoSIPrefix(False)
        self.setStyle(tickFont=theme.font(11, figures=True), tickAlpha=255)
        self.setStyle(tickLength=4 * (side == "bottom"), tickTextOffset=7 * (side == "left"))
        self.setGrid(grid and 255)
        if side == "left":
            self.setWidth(_SCALE_PX)
            lane.setMouseEnabled(y=True)
        else:
            self.setHeight(AXIS_PX)
        if ticks or side == "left":
            self.linkToView(lane)
        lane.attach(self, AXES_Z)

    def place(self, area: QRectF) -> None:
        if self.orientation == "left":
            self.setGeometry(area.left() - _SCALE_PX, area.top(), _SCALE_PX, area.height())
        else:
            self.setGeometry(area.left(), area.bottom(), area.width(), AXIS_PX)

    def keep_clear_of(self, value: float) -> None:
        """Leave out the text around a value, which has a label of its own."""
        earlier, self._clear_of = list(map(self._has_room, self._texts)), value
        if earlier != list(map(self._has_room, self._texts)):
            self.setTicks(None)

    def restyle(self, look: Look) -> None:
        self.setPen(look.pen("edge" if self._has_line else None))
        self.setTickPen(look.pen("rule" if self.grid else "edge"))
        self.setTextPen(theme.colour("muted"))

    def boundingRect(self) -> QRectF:
        """With room for the text of a tick at either end, which pyqtgraph would leave out."""
        across, up = (0, 8) if self._lane_is_beside else (40, 0)
        return QRectF(super().boundingRect()).adjusted(-across, -up, across, up)

    def tickValues(self, low: float, high: float, _: float) -> list[tuple[float, list[float]]]:
        area = self._lane.area
        self._texts = self._ticks(
            low, high, area.height() if self._lane_is_beside else area.width()
        )
        return [(1.0, list(self._texts))]

    def tickStrings(self, values: list[float], *_: float) -> list[str | None]:
        return [self._texts[value] if self._has_room(value) else None for value in values]

    @property
    def _lane_is_beside(self) -> bool:
        return bool(self.orientation == "left")

    def _has_room(self, value: float) -> bool:
        lane = self._lane
        if self._lane_is_beside:
            return bool(lane.y_of(value) > 16)
        x, clear_of = lane.x_of(value), self._clear_of
        is_clear = clear_of is None or abs(x - lane.x_of(clear_of)) > 76
        return bool(is_clear and 26 < x < self.getViewWidget().width() - 26)


def clock(feed: Feed) -> Ticks:
    return lambda *view: dict(clock_ticks(feed.source, *view))


def numbers(pitch_px: float, *, decimals: int = 0) -> Ticks:
    """Return round values about `pitch_px` apart, with more decimals where they need them."""

    def ticks(low: float, high: float, length_px: float) -> dict[float, str]:
        values = value_ticks(low, high, length_px / pitch_px)
        places = max(decimals, math.ceil(-math.log10(values[1] - values[0]) - 1e-6))
        return {value: f"{value:.{places}f}" for value in values.tolist()}

    return ticks


def clock_ticks(
    source: Source, start_s: float, stop_s: float, width_px: float
) -> list[tuple[float, str]]:
    """Return round times of day, as seconds from the start and as text."""
    least_s = (stop_s - start_s) * 84 / max(width_px, 1)
    half_days = math.ceil(least_s / (wording.DAY_S / 2))
    longest_s = (half_days + (half_days > 1 and half_days % 2)) * wording.DAY_S // 2
    step_s = next((step for step in _CLOCK_STEPS_S if step >= least_s), longest_s)
    offset_s = wording.start_of_day_s(source)
    first_s = math.ceil((max(start_s, 0) + offset_s) / step_s) * step_s - offset_s
    times_s = range(first_s, math.floor(stop_s) + 1, step_s)
    seconds = step_s < 60 or source.start is None
    return [(time_s, wording.clock(source, time_s, seconds=seconds)) for time_s in times_s]


def value_ticks(low: float, high: float, most: float) -> Floats:
    """Return round values in a range. One alone would give no scale, so there are two or more."""
    least = (high - low) / max(most, 1)
    decade = 10 ** math.floor(math.log10(least))
    step = next(decade * factor for factor in (1, 2, 4, 5, 10) if decade * factor >= least)
    ticks: Floats = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * float(step)
    return ticks if len(ticks) > 1 else value_ticks(low, high, max(most, 1) + 1)[[0, -1]]
