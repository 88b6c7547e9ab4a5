"""The beats that a key would retype, and the buttons that say how many it would change."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PyQt6.QtWidgets import QWidget

from afstream.arrays import Floats
from afstream.catalog.findings import BEAT_TYPES
from afstream.results.folder import ResultFolder
from afstream.review.edits import retyping_counts
from afstream.review.templates import Template
from gui import theme
from gui.widgets import parts


class Choice(NamedTuple):
    times_s: Floats
    template: Template | None = None
    """Set if they were chosen as a whole template."""


class TypeBar(QWidget):
    def __init__(self, retype: Callable[[str], object]) -> None:
        super().__init__()
        self.buttons = {t: parts.button(t, partial(retype, t), "small") for t in BEAT_TYPES}
        for letter, button in self.buttons.items():
            button.setFont(theme.font(12, figures=True))
            button.setFocusPolicy(self.focusPolicy())
            button.setStyleSheet("padding: 2px 6px")
            button.setToolTip(f"Make them {BEAT_TYPES[letter].title}  (Shift+{letter})")
        self.setLayout(parts.row(*self.buttons.values(), gap=3))
        self._shown: tuple[object, object] = None, None
        self.hide()

    def follow(self, results: ResultFolder | None, choice: Choice | None) -> None:
        if self._shown[0] is results and self._shown[1] is choice:
            return
        self._shown = results, choice
        if results and choice:
            for letter, count in retyping_counts(results, choice.times_s).items():
                self.buttons[letter].setText(
                    f"{count:,} to {letter}" if count else f"Keep {letter}"
                )
        self.setVisible(bool(results and choice))
