"""The row of large figures."""

from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QFrame, QWidget

from afstream.catalog.findings import LABELS
from gui import icons, theme
from gui.plots import drawing
from gui.readings import Reading, Readings
from gui.widgets import parts
from gui.words import DASH, sentence

# The share of the width that each gets, and what it means.
_READOUTS = {
    "Rhythm": (165, "What these 2 s hold. “No AF” is any other rhythm, not only a normal one."),
    "Heart rate": (135, "The ventricular rate over 10 s."),
    "DAF": (125, "Dominant atrial frequency: the minute's median rate of the f-waves."),
    "SampEn": (160, "Sample entropy of the main atrial wave: higher is less organized."),
    "Verdict": (275, "The minute's urgent finding, or its SampEn class. It is no diagnosis."),
    "Signal quality": (160, "The state of the best lead."),
    "AF burden": (160, "The share of all readable time that is AF."),
}
_INSET_PX = 10
_CORNER_PX = 8
"""Tiles keep clear of the card's corners, so that they are painted without it."""


class Readout(QWidget):
    def __init__(self, title: str, meaning: str) -> None:
        super().__init__()
        self.reading, self._meaning = Reading(), meaning
        self.setAccessibleName(title)
        self.setToolTip(meaning)
        self.setFixedHeight(80)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_reading(self, reading: Reading) -> None:
        if reading != self.reading:
            self.reading = reading
            self.setAccessibleDescription(f"{reading.value} {reading.unit}, {reading.note}")
            self.setToolTip(parts.tip(f"{self._meaning}\n{sentence(reading.note)}".strip()))
            self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        value, unit, note, colour, mark = self.reading
        x, room = float(_INSET_PX), self.width() - _INSET_PX - 4
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colour("card"))
            drawing.text(painter, x, 15, self.accessibleName(), font=theme.font(12, 500))
            drawing.text(painter, x, 66, note, room=room)
            if mark and mark != "no_af":
                icons.draw(painter, mark, QPointF(x + 7, 41), 16 if mark in LABELS else 22, colour)
                x, room = x + 21, room - 21
            is_number = not value[0].isalpha()
            # A minute's class must not outshout the recording's headline.
            size = 28 if is_number else 14 if mark in LABELS else 24
            font = theme.font(size, 600, figures=is_number)
            if (width := drawing.width_of(value, font)) > room > 0:
                font = theme.font(max(int(font.pixelSize() * room / width), 9), 600)
            if value == DASH:
                font, colour = theme.font(24), "edge"
            x += drawing.text(painter, x, 41, value, colour=colour, font=font)
            drawing.text(painter, x + 5, 46, unit, font=theme.font(13))


class Readouts(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.tiles = {title: Readout(title, meaning) for title, (_, meaning) in _READOUTS.items()}
        row = parts.row(gap=0, margins=(_CORNER_PX, 0, _CORNER_PX, 0))
        for title, tile in self.tiles.items():
            if row.count():
                rule = parts.frame("rule")
                rule.setFixedSize(1, 52)
                row.addWidget(rule)
                row.addSpacing(_CORNER_PX)
            row.addWidget(tile, _READOUTS[title][0])
        self.setLayout(row)
        self.setFixedHeight(82)

    def show_readings(self, readings: Readings) -> None:
        for title, tile in self.tiles.items():
            tile.show_reading(readings[title])
