"""Ticks, thinning and small pieces of painting that all plots share."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt6 import sip
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QBrush, QColor, QFont, QPainter, QPen, QStaticText

from afstream import wording
from afstream.arrays import Floats
from afstream.results.manifest import Source
from gui import theme

LEFT, CENTRE, RIGHT = 0.0, 0.5, 1.0

_CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600)


def pen(colour: str, width: float = 1.0, *, dashed: bool = False) -> QPen:
    result = QPen(theme.colour(colour), width)
    result.setCosmetic(True)
    if dashed:
        result.setDashPattern([4, 3])
    return result


def text(
    painter: QPainter,
    x: float,
    y: float,
    words: str,
    *,
    colour: str = "muted",
    font: QFont | None = None,
    anchor: float = LEFT,
    room: float = math.inf,
    backing: str | None = None,
) -> float:
    """Write plain text with its middle at `y`, and return its width."""
    font = font or theme.font(11)
    laid_out, width, ascent, cap = _laid_out(words, font)
    if width > room:
        words = theme.metrics(font).elidedText(words, Qt.TextElideMode.ElideRight, room)
        laid_out, width = _laid_out(words, font)[0], room
    left = round(x - anchor * width)
    if backing:
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.colour(backing))
        painter.drawRoundedRect(QRectF(left - 5, round(y) - 8, width + 10, 16), 4, 4)
        painter.restore()
    painter.setFont(font)
    painter.setPen(theme.colour(colour))
    painter.drawStaticText(QPointF(left, round(y + cap / 2) - ascent), laid_out)
    return width


def width_of(words: str, font: QFont) -> float:
    return _laid_out(words, font)[1]


@lru_cache(1024)
def _laid_out(words: str, font: QFont) -> tuple[QStaticText, float, float, float]:
    """Return text with its width, ascent and capitals' height. Shaping it is most of its cost."""
    laid_out, metrics = QStaticText(words), theme.metrics(font)
    laid_out.setTextFormat(Qt.TextFormat.PlainText)
    laid_out.prepare(font=font)
    return laid_out, laid_out.size().width(), metrics.ascent(), metrics.capHeight()


def rules(painter: QPainter, area: QRectF, colour: str, xs: Any = (), ys: Any = ()) -> None:
    """Draw vertical and horizontal lines across an area."""
    (left, top, width, height), ink = area.toRect().getRect(), theme.colour(colour)
    for x in xs:
        painter.fillRect(round(x), top, 1, height, ink)
    for y in ys:
        painter.fillRect(left, round(y), width, 1, ink)


def shade(painter: QPainter, area: QRectF, columns: list[tuple[int, int]], ink: QColor) -> None:
    """Fill columns, each a left edge and a width, over the height of an area."""
    top, height = round(area.top()), round(area.height())
    for left, width in columns:
        painter.fillRect(left, top, width, height, ink)


def lines(ends: Floats) -> Any:
    """Return rows of x, y, x, y in the form that Qt draws in one call."""
    return _packed(QLineF, ends)


def rectangles(boxes: Floats) -> Any:
    """Likewise for rows of left, top, width and height."""
    return _packed(QRectF, boxes)


def _packed(kind: type, rows: Floats) -> Any:
    packed: Any = sip.array(kind, len(rows))  # type: ignore[call-arg]
    np.frombuffer(packed, np.float64)[:] = rows.ravel()
    return packed


def hatch(painter: QPainter, area: QRectF, opacity: float = 0.45) -> None:
    """Mark unreadable signal."""
    painter.fillRect(area, QBrush(theme.colour("muted", opacity), Qt.BrushStyle.BDiagPattern))


def pending(painter: QPainter, area: QRectF, words: str) -> None:
    """Mark time that a stage has not reached yet, and say so if there is room."""
    if area.width() > 0:
        painter.fillRect(area, theme.colour("hover", 0.75))
        if width_of(words, theme.font(11)) < area.width() - 8:
            text(painter, area.center().x(), area.center().y(), words, anchor=CENTRE)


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


def thinned(x: Floats, y: NDArray[Any], most: float, first: int = 0) -> tuple[Floats, NDArray[Any]]:
    """Keep the extremes of each pixel's points. `first` is the index of x[0] in the whole series.

    Bins are fixed to that index, so that peaks do not flicker while the view moves.
    """
    size = math.ceil(len(x) / max(most, 1))
    if size <= 2:
        return x, y
    starts = np.maximum(np.arange(-(first % size), len(x), size), 0)
    extremes = np.stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)], axis=1)
    is_falling = y[starts] > y[np.append(starts[1:], len(x)) - 1]
    extremes = np.where(is_falling[:, None], extremes[:, ::-1], extremes)
    middles = np.minimum(starts + size // 2, len(x) - 1)
    return np.stack([x[starts], x[middles]], axis=1).ravel(), extremes.reshape(-1, *y.shape[1:])
