"""Colours and Matplotlib settings."""

from contextlib import AbstractContextManager

import matplotlib.style

from afstream.catalog.findings import BEAT_TYPES, COLOURS
from afstream.drawing.fonts import FONT, drawable

MM_PER_INCH = 25.4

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
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": RULE,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
}


def house_style() -> AbstractContextManager[None]:
    """Within this block matplotlib follows our settings, and none of the user's."""
    return matplotlib.style.context(["default", _STYLE])


def shortened(text: str, letters: int) -> str:
    text = drawable(text)
    return text if len(text) <= letters else text[: letters - 1] + "…"
