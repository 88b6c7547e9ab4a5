"""Pages that are filled from the top down. Lengths are in mm, from the top of the left margin."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from afstream._version import __version__
from afstream.drawing.fonts import drawable
from afstream.drawing.options import PAPERS, PaperName
from afstream.drawing.style import CAUTION, GREY, MM_PER_INCH, PALE, RULE, shortened
from afstream.recordings.base import Progress
from afstream.results.manifest import NOTICE
from afstream.writing import replacing

WIDTH, TOP = 180.0, 22.0

Column = tuple[str, float]
"""A title and a width. A negative width aligns to the left."""

_MM_PER_POINT = MM_PER_INCH / 72
_MEAN_LETTER_EM = 0.56
_ROW_HEIGHT = 4.4
_HEADING_HEIGHT = 11.0


class Pages:
    """The pages so far, and `y`, the place on the last one where the next thing goes."""

    def __init__(self, paper: PaperName = "a4") -> None:
        self._width, self._height = PAPERS[paper]
        self.bottom = self._height - 18
        self.figures: list[Figure] = []
        self.y = TOP
        self.new_page()

    def new_page(self) -> None:
        self.figures.append(Figure((self._width / MM_PER_INCH, self._height / MM_PER_INCH)))
        self.y = TOP

    def make_room(self, height: float) -> None:
        if self.y + height > self.bottom and self.y > TOP:
            self.new_page()

    def text(self, x: float, y: float, text: str, *, page: int = -1, **style: Any) -> None:
        """Put one line with its baseline at `y`."""
        if text:
            self.figures[page].text(*self._place(x, y), drawable(text), **style)

    def rule(self, y: float, *, page: int = -1) -> None:
        (left, up), (right, _) = self._place(0, y), self._place(WIDTH, y)
        self.figures[page].add_artist(Line2D([left, right], [up, up], color=RULE, linewidth=0.6))

    def shade(self, top: float, height: float, colour: str, width: float = WIDTH) -> None:
        size = width / self._width, height / self._height
        patch = Rectangle(self._place(0, top + height), *size, color=colour, linewidth=0, zorder=0)
        self.figures[-1].add_artist(patch)

    def axes(self, height: float, *, indent: float = 0.0) -> Axes:
        """Return axes that reach to the right margin, and move below them."""
        self.y += height
        size = (WIDTH - indent) / self._width, height / self._height
        return self.figures[-1].add_axes((*self._place(indent, self.y), *size))

    def heading(self, title: str, *, keep_with: float) -> None:
        self.make_room(_HEADING_HEIGHT + keep_with)
        if self.y > TOP:
            self.y += 3
        self.paragraph(title, size=10.5, weight="bold")
        self.y += 0.5

    def paragraph(self, text: str, *, size: float = 7.5, indent: float = 0, **style: Any) -> None:
        em = size * _MM_PER_POINT
        letter = _MEAN_LETTER_EM * em * (1.13 if style.get("weight") == "bold" else 1)
        letter *= 1.25 if sum(map(str.isupper, text)) > len(text) / 3 else 1
        for typed in text.expandtabs(4).splitlines():
            for line in textwrap.wrap(drawable(typed), int((WIDTH - indent) / letter)) or [""]:
                self.make_room(1.45 * em)
                self.text(indent, self.y + em, line, size=size, **style)
                self.y += 1.45 * em

    def fact(self, heading: str, text: str, *, size: float = 8.5, **style: Any) -> None:
        self.make_room(_ROW_HEIGHT + 1)
        self.text(0, self.y + size * _MM_PER_POINT, heading, size=size, color=GREY)
        self.paragraph(text, size=size, indent=30, **style)

    def table(self, columns: Sequence[Column], rows: Sequence[Sequence[str]]) -> None:
        """Draw rows under their titles. A column of nothing but dashes is left out."""
        kept = [at for at in range(len(columns)) if any(row[at] not in ("", "-") for row in rows)]
        columns = [columns[at] for at in kept]
        self.y += 1
        for index, row in enumerate(rows):
            if index == 0 or self.y + _ROW_HEIGHT > self.bottom:
                self.make_room(3 * _ROW_HEIGHT)
                self._row(columns, [title for title, _ in columns], color=GREY)
                self.rule(self.y)
            if index % 2:
                self.shade(self.y, _ROW_HEIGHT, PALE)
            self._row(columns, [row[at] for at in kept])
        self.y += 1.5

    def frame(self, name: str, *, warning: str, state: str) -> None:
        """Give every page its head and foot, once all are there."""
        head, foot = TOP - 7, self.bottom + 7
        for page in range(len(self.figures)):
            self.text(0, head, shortened(name, 60), page=page, size=9, weight="bold")
            self.text(WIDTH, head, warning, page=page, size=9, color=CAUTION, ha="right")
            self.rule(head + 2, page=page)
            self.rule(foot - 4, page=page)
            self.text(0, foot, state, page=page, size=6.5, color=GREY)
            self.text(0, foot + 3, NOTICE, page=page, size=6.5, color=GREY)
            count = f"page {page + 1} of {len(self.figures)}"
            self.text(WIDTH, foot, count, page=page, size=6.5, color=GREY, ha="right")

    def save(self, path: Path, title: str, progress: Progress = lambda stage, share: None) -> None:
        metadata = {"Title": title, "Creator": f"afstream {__version__}"}
        with replacing(path) as draft, PdfPages(draft, metadata=metadata) as pdf:
            for done, figure in enumerate(self.figures):
                progress("Drawing the pages", done / len(self.figures))
                pdf.savefig(figure)

    def _row(self, columns: Sequence[Column], cells: Sequence[str], **style: Any) -> None:
        x = 0.0
        for (_, width), cell in zip(columns, cells, strict=True):
            anchor, side = (x + 1, "left") if width < 0 else (x + width - 3, "right")
            self.text(anchor, self.y + 3.1, cell, ha=side, **style)
            x += abs(width)
        self.y += _ROW_HEIGHT

    def _place(self, x: float, y: float) -> tuple[float, float]:
        return ((self._width - WIDTH) / 2 + x) / self._width, 1 - y / self._height
