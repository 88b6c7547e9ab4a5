"""A4 pages that are filled from the top down. Lengths are in mm, from the top left corner."""

import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from afstream.results.lettering import FONT, drawable

PAGE_WIDTH, PAGE_HEIGHT = 210.0, 297.0
LEFT, WIDTH = 15.0, 180.0
TOP, BOTTOM = 22.0, 279.0

INK, GREY, RULE, PALE = "#1b2430", "#5d6875", "#c5ccd4", "#f1f3f6"
CAUTION = "#a13d00"
FINDING_COLOURS = {
    "ventricular": "#c62828",
    "no_beats": "#5b3aa8",
    "af": "#e8a33d",
    "flutter": "#2b7f9b",
    "unreadable": GREY,
}
BEAT_COLOURS = {"S": "#0b6fa4", "V": FINDING_COLOURS["ventricular"], "P": INK, "Q": GREY}
LABEL_COLOURS = {
    "paroxysmal_like": "#0b6fa4",
    "persistent_like": "#9c2f7f",
    "no_af": INK,
    "undetermined": GREY,
}

_MM_PER_INCH = 25.4
_MM_PER_POINT = _MM_PER_INCH / 72
_MEAN_LETTER_EM = 0.56
_ROW_HEIGHT = 4.4
_HEADING_HEIGHT = 11.0
_STYLE = {
    "font.family": FONT,
    "font.size": 7,
    "pdf.fonttype": 42,  # Keeps the text searchable.
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": RULE,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
}


def report_style() -> AbstractContextManager[None]:
    """Within this block matplotlib follows our settings, and none of the user's."""
    return matplotlib.style.context(["default", _STYLE])


def shortened(text: str, letters: int) -> str:
    text = drawable(text)
    return text if len(text) <= letters else text[: letters - 1] + "…"


class Pages:
    """The pages so far, and `y`, the place on the last one where the next thing goes."""

    def __init__(self) -> None:
        self.figures: list[Figure] = []
        self.y = TOP
        self.new_page()

    def new_page(self) -> None:
        self.figures.append(Figure((PAGE_WIDTH / _MM_PER_INCH, PAGE_HEIGHT / _MM_PER_INCH)))
        self.y = TOP

    def make_room(self, height: float) -> None:
        if self.y + height > BOTTOM:
            self.new_page()

    def text(self, x: float, y: float, text: str, *, page: int = -1, **style: Any) -> None:
        """Put one line with its baseline at `y`."""
        self.figures[page].text(x / PAGE_WIDTH, 1 - y / PAGE_HEIGHT, drawable(text), **style)

    def rule(self, y: float, *, page: int = -1) -> None:
        ends = [LEFT / PAGE_WIDTH, (LEFT + WIDTH) / PAGE_WIDTH]
        line = Line2D(ends, [1 - y / PAGE_HEIGHT] * 2, color=RULE, linewidth=0.6)
        self.figures[page].add_artist(line)

    def axes(self, height: float, *, indent: float = 0.0) -> Axes:
        """Return axes that reach to the right margin, and move below them."""
        axes = self.figures[-1].add_axes(self._box(height, indent))
        self.y += height
        return axes

    def heading(self, title: str, *, keep_with: float) -> None:
        self.make_room(_HEADING_HEIGHT + keep_with)
        if self.y > TOP:
            self.y += 4
        self.paragraph(title, size=11, weight="bold")
        self.y += 1

    def paragraph(self, text: str, *, size: float = 7.5, indent: float = 0, **style: Any) -> None:
        em = size * _MM_PER_POINT
        letter = _MEAN_LETTER_EM * em * (1.13 if style.get("weight") == "bold" else 1)
        for line in textwrap.wrap(drawable(text), int((WIDTH - indent) / letter), max_lines=12):
            self.make_room(1.5 * em)
            self.text(LEFT + indent, self.y + em, line, size=size, **style)
            self.y += 1.5 * em

    def fact(self, heading: str, text: str) -> None:
        size = 8.5
        self.make_room(_ROW_HEIGHT + 1)
        self.text(LEFT, self.y + size * _MM_PER_POINT, heading, size=size, color=GREY)
        self.paragraph(text, size=size, indent=30)

    def table(self, columns: Sequence[tuple[str, float]], rows: Sequence[Sequence[str]]) -> None:
        """Draw rows under (title, width) columns. A negative width aligns to the left."""
        self.y += 1
        for index, row in enumerate(rows):
            if index == 0 or self.y + _ROW_HEIGHT > BOTTOM:
                self.make_room(3 * _ROW_HEIGHT)
                self._row(columns, [title for title, _ in columns], color=GREY)
                self.rule(self.y)
            if index % 2:
                x, y, width, height = self._box(_ROW_HEIGHT, 0)
                stripe = Rectangle((x, y), width, height, color=PALE, linewidth=0)
                self.figures[-1].add_artist(stripe)
            self._row(columns, row)
        self.y += 1.5

    def _row(
        self, columns: Sequence[tuple[str, float]], cells: Sequence[str], **style: Any
    ) -> None:
        x = LEFT
        for (_, width), cell in zip(columns, cells, strict=True):
            anchor, side = (x + 1, "left") if width < 0 else (x + width - 3, "right")
            self.text(anchor, self.y + 3.1, cell, ha=side, **style)
            x += abs(width)
        self.y += _ROW_HEIGHT

    def _box(self, height: float, indent: float) -> tuple[float, float, float, float]:
        left, bottom = (LEFT + indent) / PAGE_WIDTH, 1 - (self.y + height) / PAGE_HEIGHT
        return left, bottom, (WIDTH - indent) / PAGE_WIDTH, height / PAGE_HEIGHT
