"""What the trend means, and the keys."""

from collections.abc import Iterable

from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QGridLayout, QWidget

from afstream._version import __version__
from afstream.engine.settings import THRESHOLD
from afstream.results.manifest import NOTICE
from gui import theme
from gui.dialogs.form import Form
from gui.widgets import parts

_READING = (
    "In AF, the beats are cancelled from the ECG, which leaves the atrial signal. Its dominant "
    "frequency is the DAF, and the band around that is the main atrial wave. SampEn says how "
    f"irregular this wave is. A minute at or below {THRESHOLD} is paroxysmal-like (organized), and "
    "one above is persistent-like. A minute whose f-waves cannot be trusted is withheld."
)
_MOUSE = (
    "On the trend: click to see the signal there, hover for the figures, scroll to zoom, drag to "
    "pan, double-click for the whole recording, and drag with Shift for a range's statistics. On "
    "the signal: drag or scroll to move along. On a value axis or the leads' names: scroll to "
    "zoom, and double-click to reset."
)

_REVIEWING = (
    "Accept or reject the chosen finding, and the next open one comes up. Drag on the ECG for "
    "calipers. Drag on any plot (on the trend, with Shift) to select a stretch or some beats, then "
    "mark or retype them. The right button offers every edit. Each is saved at once."
)


class HelpDialog(Form):
    def __init__(self, parent: QWidget, actions: Iterable[QAction], *, reviewing: bool) -> None:
        super().__init__(
            parent, f"afstream {__version__}", "Close", width=1000 if reviewing else 640
        )
        texts = {"Reading the trend": _READING, "Mouse": _MOUSE}
        for heading, text in ({"Reviewing": _REVIEWING} if reviewing else texts).items():
            self.add_heading(heading)
            self.add_note(text, "")
        columns = 4 if reviewing else 2
        self.add_heading("Keys")
        keyed = [action for action in actions if action.shortcuts()]
        grid, rows = QGridLayout(), -(-len(keyed) // columns)
        grid.setVerticalSpacing(4)
        grid.setHorizontalSpacing(14)
        for names_column in range(1, 2 * columns, 2):
            grid.setColumnStretch(names_column, 1)
        for index, action in enumerate(keyed):
            side, row = divmod(index, rows)
            key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            grid.addWidget(parts.label(key, font=theme.font(12, 600)), row, 2 * side)
            name = action.iconText().rstrip("…")
            grid.addWidget(parts.label(name, font=theme.font(12)), row, 2 * side + 1)
        self.rows.addRow(grid)
        self.add_heading("Use")
        self.add_note(NOTICE, "")
