"""The first screen: a file, a device or the demo."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QLayout, QPushButton, QWidget

from afstream.recordings.formats import FORMATS
from afstream.wording import printable
from gui import theme
from gui.notifier import notifier
from gui.widgets import parts

_TILE_SIZE = (264, 160)
_GAP_PX = 16


class StartPage(QWidget):
    recent_chosen = notifier(str)

    def __init__(self, file: QAction, folder: QAction, device: QAction, demo: QAction) -> None:
        super().__init__()
        self.tiles = [
            _tile(
                file,
                f"{', '.join(each.title for each in FORMATS)}. Or drop it on this window.",
            ),
            _tile(device, "Watch and record the ECG of a board on a serial port."),
            _tile(demo, "A simulated Holter with organized and disorganized AF."),
        ]
        self.recent: list[QPushButton] = []
        self._recent_rows = parts.column(gap=0)
        self._nothing = parts.label("Recordings that you open are listed here.", "muted")
        self._nothing.setContentsMargins(0, 6, 0, 0)
        title = parts.label("afstream", font=theme.font(34, 600))
        purpose = "Find atrial fibrillation in an ECG, and follow how organized it is."
        body = QWidget()
        body.setFixedWidth(3 * _TILE_SIZE[0] + 2 * _GAP_PX)
        body.setLayout(
            parts.column(
                parts.row(parts.Glyph("pulse", "accent", 38), title, parts.STRETCH, gap=12),
                parts.label(purpose, "muted", theme.font(15)),
                20,
                parts.row(*self.tiles, gap=_GAP_PX),
                16,
                parts.row(
                    parts.label("Recent", font=theme.font(13, 600)),
                    parts.STRETCH,
                    parts.button(folder.text(), folder.trigger, "small"),
                ),
                self._nothing,
                self._recent_rows,
                gap=6,
            )
        )
        centred = parts.row(parts.STRETCH, body, parts.STRETCH)
        self.setLayout(parts.column(parts.STRETCH, centred, parts.STRETCH, 30))
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    def show_recent(self, paths: Sequence[str]) -> None:
        for button in self.recent:
            button.hide()
            button.deleteLater()
        self.recent = [_recent_row(path, partial(self.recent_chosen.emit, path)) for path in paths]
        for button in self.recent:
            self._recent_rows.addWidget(button)
        self._nothing.setVisible(not paths)


def _tile(action: QAction, explanation: str) -> QPushButton:
    layout = parts.column(
        parts.Glyph(action.data(), "accent", 28),
        8,
        parts.label(action.iconText().rstrip("…"), font=theme.font(16, 600)),
        parts.label(explanation, "muted", wrap=True),
        parts.STRETCH,
        gap=5,
        margins=(22, 22, 18, 12),
    )
    tile = _filled_button(action.text(), action.trigger, "tile", layout)
    tile.setFixedSize(*_TILE_SIZE)
    return tile


def _recent_row(path: str, on_click: Callable[[], None]) -> QPushButton:
    name, place = (printable(str(part)) for part in (Path(path).name, Path(path).parent))
    layout = parts.row(
        parts.Glyph("file" if Path(path).suffix else "open", "muted", 16),
        parts.Elided(name, "ink", theme.font(13, 500)),
        parts.Elided(place, path=True),
        parts.STRETCH,
        gap=10,
        margins=(8, 0, 8, 0),
    )
    button = _filled_button(name, on_click, "row", layout)
    button.setFixedHeight(32)
    return button


def _filled_button(
    name: str, on_click: Callable[[], None], role: str, layout: QLayout
) -> QPushButton:
    button = parts.button("", on_click, role)
    button.setAccessibleName(name)
    button.setCursor(Qt.CursorShape.PointingHandCursor)
    button.setLayout(layout)
    return button
