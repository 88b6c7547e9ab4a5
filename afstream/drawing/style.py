"""Colours and Matplotlib settings."""

from contextlib import AbstractContextManager

import matplotlib.style
from matplotlib.axes import Axes

from afstream.catalog.findings import BEAT_TYPES, COLOURS
from afstream.drawing.fonts import FONT, drawable

MM_PER_INCH = 25.4
PAGE_WIDTH_MM = 180.0
"""Of a figure across both columns of a journal."""
PRINT_DPI = 300

INK, GREY, RULE, PALE = "#1b2430", "#5d6875", "#c5ccd4", "#f1f3f6"
CAUTION = "#a13d00"
COLOUR = {name: colour.light for name, colour in COLOURS.items()}
"""Of each finding and label."""
BEAT_COLOURS = {letter: COLOUR[kind.colour] for letter, kind in BEAT_TYPES.items() if letter != "N"}

_STYLE = {
    "font.family": FONT,
    "font.size": 7,
    "pdf.fonttype": 42,  # Keeps the text searchable.
    "svg.fonttype": "none",
    "text.color": INK,
    "axes.edgecolor": RULE,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.major.size": 2,
    "ytick.major.size": 2,
    "xtick.major.width": 0.5,
    "ytick.major.width": 0.5,
    "axes.labelcolor": GREY,
    "axes.titlesize": 7.5,
    "axes.titlelocation": "left",
    "figure.titlesize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
}


def house_style(*, formulas: bool = False) -> AbstractContextManager[None]:
    """Within this block matplotlib follows our settings, and none of the user's.

    Logarithmic axes need `formulas`, with which a $ in a user's text must be escaped.
    """
    return matplotlib.style.context(["default", _STYLE | {"text.parse_math": formulas}])


def say_absent(axes: Axes, text: str) -> None:
    axes.tick_params(left=False, labelleft=False)
    axes.grid(axis="y", visible=False)
    axes.text(0.5, 0.5, text, color=GREY, ha="center", va="center", transform=axes.transAxes)


def shortened(text: str, letters: int) -> str:
    text = drawable(text)
    return text if len(text) <= letters else text[: letters - 1] + "…"
