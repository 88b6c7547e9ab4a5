"""The frames around the plots, which both layouts share."""

from PyQt6.QtWidgets import QFrame, QSplitter, QWidget

from afstream.wording import printable
from gui import theme
from gui.plots.ecg import GAINS, PAPER_SPEEDS, USUAL_GAIN, USUAL_SPEED, EcgPlot
from gui.preferences import Preferences
from gui.widgets import parts


class PaperChoices:
    """The leads, paper speed and gain of an ECG plot."""

    def __init__(self, plot: EcgPlot, preferences: Preferences, *, fitted: bool = False) -> None:
        self._plot, self._preferences, info = plot, preferences, plot.feed.info
        names = [(printable(name)[:24], [index]) for index, name in enumerate(info.leads)]
        leads = [("All leads", list(range(len(names)))), *names]
        self.leads = parts.Choice("Leads on show", leads, "small")
        speeds = [(f"{speed:g} mm/s", speed) for speed in PAPER_SPEEDS]
        self.speed = parts.Choice("Paper speed", speeds, "small")
        self.speed.choose(USUAL_SPEED)
        self.speed.choose(preferences.paper_mm_per_s)
        gains = [(f"{gain:g} mm/mV", gain) for gain in GAINS]
        self.gain = parts.Choice("Gain", [("Fitted gain", None), *gains], "small")
        first_gain = None if fitted or not info.calibrated else USUAL_GAIN
        self.gain.choose(first_gain)
        plot.gain_wanted.connect(lambda gain: self.gain.choose(gain or first_gain))
        self.row = QWidget()
        self.row.setLayout(parts.row(self.leads, self.speed, self.gain, gap=2))
        self.leads.setHidden(len(names) == 1)
        self.gain.setHidden(not info.calibrated)
        for choice in (self.leads, self.speed, self.gain):
            choice.currentIndexChanged.connect(self._restyle)
        self._restyle()

    def _restyle(self) -> None:
        plot = self._plot
        plot.leads, plot.gain = self.leads.currentData(), self.gain.currentData()
        plot.paper_speed = self._preferences.paper_mm_per_s = self.speed.currentData()
        plot.lay_out()
        plot.redraw()


def card(title: str, plot: QWidget, *tools: parts.Item) -> QFrame:
    heading = parts.label(title, font=theme.font(13, 600))
    heading.setFixedHeight(24)
    head = parts.row(heading, *tools, gap=2, margins=(12, 0, 4, 0))
    layout = parts.column(head, plot, gap=4, margins=(2, 6, 4, 4))
    layout.setStretchFactor(plot, 1)
    return parts.frame("card", layout)


def split(
    preferences: Preferences, name: str, first: QWidget, second: QWidget, sizes: tuple[int, int]
) -> QSplitter:
    """Return a splitter whose place is remembered."""
    splitter = QSplitter()
    splitter.setHandleWidth(8)
    splitter.setChildrenCollapsible(False)
    splitter.addWidget(first)
    splitter.addWidget(second)
    saved = preferences.splitters.get(name, ())
    is_usable = len(saved) == 2 and all(0 < size < 100_000 for size in saved)
    # Sizes beyond the window's are shared out in proportion.
    splitter.setSizes([10 * size for size in (saved if is_usable else sizes)])

    def remember() -> None:
        preferences.splitters[name] = tuple(splitter.sizes())

    splitter.splitterMoved.connect(remember)
    return splitter
