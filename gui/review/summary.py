"""The headline and the figures of the whole recording. A click on a figure goes there."""

from collections import Counter
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QAbstractButton, QGridLayout, QWidget

from afstream import wording
from afstream.results.manifest import Manifest
from afstream.review.figures import Figure
from gui import theme, words
from gui.notifier import notifier
from gui.plots import drawing
from gui.widgets import parts

_TILES_A_ROW = 5


class Tile(QAbstractButton):
    def __init__(self, figure: Figure) -> None:
        super().__init__()
        self.figure = figure
        self.setAccessibleName(figure.title)
        self.setFixedHeight(38)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def show_figure(self, figure: Figure) -> None:
        self.figure = figure
        self.setEnabled(bool(figure.times_s))
        more = "; again for the next" if len(figure.times_s) > 1 else ""
        self.setToolTip(f"Go to the {figure.place}{more}" if figure.times_s else "")
        self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            if self.isEnabled() and (self.underMouse() or self.hasFocus()):
                painter.fillRect(self.rect(), theme.colour("hover"))
            ink, font = "accent" if self.isEnabled() else "ink", theme.font(14, 600, figures=True)
            drawing.text(painter, 4, 9, self.figure.title, room=self.width() - 4)
            drawing.text(painter, 4, 26, self.figure.text, colour=ink, font=font)


class Summary(QWidget):
    sought = notifier(float)

    def __init__(self) -> None:
        super().__init__()
        self.headline = parts.label(font=theme.font(14, 600), wrap=True)
        self.state = parts.label(role="muted", font=theme.font(11), wrap=True)
        self.tiles: dict[str, Tile] = {}
        self._visits: Counter[str] = Counter()
        self._grid = QGridLayout()
        self._grid.setSpacing(0)
        top = parts.column(self.headline, self.state, gap=2, margins=(4, 0, 0, 0))
        self.setLayout(parts.column(top, self._grid, gap=6, margins=(10, 10, 6, 4)))

    def show_results(self, manifest: Manifest, figures: list[Figure]) -> None:
        statements = wording.statements(manifest)
        self.headline.setText(words.joined(*(each.title for each in statements)))
        parts.set_role(self.headline, "error" if statements[0].is_urgent else "")
        part = wording.span_text(manifest.recording, manifest.start_s, manifest.end_s)
        state = words.sentence(wording.review_state(manifest))
        self.state.setText(words.joined(f"Only {part}" if manifest.range else "", state))
        for place, figure in enumerate(figures):
            if figure.title not in self.tiles:
                tile = self.tiles[figure.title] = Tile(figure)
                tile.clicked.connect(partial(self._visit, tile))
                self._grid.addWidget(tile, *divmod(place, _TILES_A_ROW))
            self.tiles[figure.title].show_figure(figure)
        self._visits.clear()

    def _visit(self, tile: Tile) -> None:
        title, times_s = tile.figure.title, tile.figure.times_s
        self._visits = Counter({title: self._visits[title] + 1})
        self.sought.emit(times_s[(self._visits[title] - 1) % len(times_s)])
