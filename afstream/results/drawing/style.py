"""Colours and Matplotlib settings."""

from contextlib import AbstractContextManager

import matplotlib.style

from afstream.results.lettering import FONT, drawable

MM_PER_INCH = 25.4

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
