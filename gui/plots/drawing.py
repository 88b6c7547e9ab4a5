"""Text, pens and hatching in the theme's colours, for plots and widgets alike."""

import math
from functools import lru_cache

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QBrush, QFont, QPainter, QPen, QStaticText

from gui import theme

LEFT, CENTRE, RIGHT = 0.0, 0.5, 1.0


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


def hatching(opacity: float = 0.45) -> QBrush:
    """Return the mark of unreadable signal."""
    return QBrush(theme.colour("muted", opacity), Qt.BrushStyle.BDiagPattern)
