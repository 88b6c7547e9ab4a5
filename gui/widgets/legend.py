"""The key to the trend's marks."""

from collections.abc import Iterable

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from afstream.catalog.findings import FINDINGS
from gui import icons, theme
from gui.plots import drawing
from gui.plots.trend import MOMENTS

_ROOM_PX = 100
_COLOURS = {finding.title: name for name, finding in FINDINGS.items()}


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._entries: list[str] = []
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.setToolTip("Hover over a minute for its figures, or for why it is withheld.")

    def follow(
        self,
        findings: Iterable[str],
        moments: list[str],
        *,
        sampen: bool,
        markers: bool,
        windows: bool,
    ) -> None:
        """List only the marks that the trend has at its present zoom."""
        entries = [
            *(FINDINGS[each].title for each in findings),
            *moments,
            "Unreadable",
        ]
        entries += ["95 % interval"] if sampen else []
        entries += ["Borderline", "No verdict", "Not measured"] if sampen and markers else []
        entries += ["2-s values"] if windows else []
        if entries != self._entries:
            self._entries = entries
            self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            self.paint_at(painter, 14, self.height() // 2, self.width())

    def paint_at(self, painter: QPainter, x: int, y: int, right: int) -> None:
        for entry in self._entries:
            if x + _ROOM_PX <= right:
                _paint_swatch(painter, entry, QRectF(x, y - 5, 12, 10))
                x = round(x + 33 + drawing.text(painter, x + 17, y, entry))


def _paint_swatch(painter: QPainter, entry: str, area: QRectF) -> None:
    centre = area.center()
    if entry == "Unreadable":
        painter.fillRect(area, theme.colour("hover"))
        painter.fillRect(area, drawing.hatching(0.9))
    elif entry in _COLOURS:
        painter.fillRect(area, theme.colour(_COLOURS[entry]))
    elif entry == "95 % interval":
        painter.fillRect(area, theme.blend("paroxysmal_like", "card", 0.25))
    elif entry == "Not measured":
        icons.draw(painter, "undetermined", centre, 14, "muted")
    elif entry == "No verdict":
        painter.fillRect(area.adjusted(4, 2, -2, -2), theme.colour("undetermined"))
    elif entry in MOMENTS:
        painter.fillRect(area.adjusted(7, 1, -3, -1), theme.colour(MOMENTS[entry]))
    else:
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(drawing.pen("muted", 1.3))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        radius = 3.5 if entry == "Borderline" else 0.8
        painter.drawEllipse(centre + QPointF(1, 0), radius, radius)
        painter.restore()
