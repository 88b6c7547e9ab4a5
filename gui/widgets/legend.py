"""The key to the trend's marks."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from gui import icons, theme
from gui.plots import drawing

_ENTRIES = ("AF", "Unreadable", "95 % interval", "Borderline", "Withheld", "2-s values")
_ROOM_PX = 100


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._shows_windows = False
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.setToolTip("Hover over a minute for its figures, or for why it is withheld.")

    def show_windows(self, shown: bool) -> None:
        if shown != self._shows_windows:
            self._shows_windows = shown
            self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            self.paint_at(painter, 14, self.height() // 2, self.width())

    def paint_at(self, painter: QPainter, x: int, y: int, right: int) -> None:
        for entry in _ENTRIES[: None if self._shows_windows else -1]:
            if x + _ROOM_PX <= right:
                _paint_swatch(painter, entry, QRectF(x, y - 5, 12, 10))
                x = round(x + 33 + drawing.text(painter, x + 17, y, entry))


def _paint_swatch(painter: QPainter, entry: str, area: QRectF) -> None:
    centre = area.center()
    if entry == "AF":
        painter.fillRect(area, theme.colour("af"))
    elif entry == "Unreadable":
        painter.fillRect(area, theme.colour("hover"))
        drawing.hatch(painter, area, 0.9)
    elif entry == "95 % interval":
        painter.fillRect(area, theme.blend("paroxysmal_like", "card", 0.25))
    elif entry == "Withheld":
        icons.draw(painter, "undetermined", centre, 14, "muted")
    else:
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(drawing.pen("muted", 1.3))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        radius = 3.5 if entry == "Borderline" else 0.8
        painter.drawEllipse(centre + QPointF(1, 0), radius, radius)
        painter.restore()
