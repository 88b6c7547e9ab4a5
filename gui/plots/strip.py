"""Some ECG leads on ruled paper, under their beat marks."""

from collections.abc import Iterable, Iterator

import numpy as np

from afstream.arrays import Floats
from afstream.catalog.findings import BEAT_TYPES, SHADED, URGENT
from afstream.results.spans import beat_marks
from afstream.wording import SIGNALS, printable
from gui import theme
from gui.feeds.stretch import Stretch
from gui.plots import drawing
from gui.plots.axes import Axis, clock
from gui.plots.items import Curve, Symbols
from gui.plots.overlays import Band, Label
from gui.plots.paper import Paper
from gui.plots.plot import TimePlot

MARKS_PX = 14
FEW_LEADS = 3


class Strip:
    """The values of its ECG lane are pixels, down from 0 at the top."""

    def __init__(self, plot: TimePlot, most_leads: int) -> None:
        self._plot, self._feed = plot, plot.feed
        self.leads: list[int] = []
        self.ecg = plot.add_lane()
        self.beats = plot.add_lane(self.ecg)
        Paper(self.ecg, is_calibrated=plot.feed.info.calibrated)
        Axis(self.ecg, "bottom", clock(plot.feed))
        self.traces = [Curve(self.ecg, "trace") for _ in range(most_leads)]
        colour = BEAT_TYPES["N"].colour
        self._normal = Symbols(self.beats, "t", 5, colour, colour)
        self.beats_s: Floats = np.empty(0)
        self.names_x = 0.0
        self._letters: list[Label] = []
        self._middles_px: Floats = np.empty(0)

    def place(self, names_x: float, left: float, right: float, bottom: float) -> None:
        self.names_x = names_x
        self.ecg.place(left, MARKS_PX, right, bottom)
        self.beats.place(left, 0, right, MARKS_PX)

    def set_shown(self, is_shown: bool) -> None:
        self.ecg.set_shown(is_shown)
        self.beats.set_shown(is_shown)

    def draw(self, stretch: Stretch, extents: Floats, px_per_unit: float) -> None:
        span, height, extents = stretch.wish.ecg, self.ecg.area.height(), extents[self.leads]
        self.ecg.set_span(span)
        self.ecg.set_limits(-height, 0)
        needs = row_needs(extents)
        shares = needs if needs.any() else np.ones(len(needs))
        rows_px = height * shares / shares.sum()
        self._middles_px = rows_px.cumsum() - rows_px / 2
        # Beats are centred in their row, whichever way they point.
        shifts = (extents.mean(axis=1) * px_per_unit).clip(-0.4 * rows_px, 0.4 * rows_px)
        rises = (stretch.ecg[:, self.leads] * px_per_unit).clip(-2 * rows_px, 2 * rows_px)
        for trace, ys in zip(self.traces, (rises - self._middles_px - shifts).T, strict=False):
            trace.per_px = 3 if len(self.leads) <= FEW_LEADS else 1
            trace.set(stretch.time_s, ys)
        for trace in self.traces[len(self.leads) :]:
            trace.empty()
        beats = self._feed.model.beats_between(*span)
        self.beats_s, types = beats["time_s"], beat_marks(beats)
        self._normal.set(self.beats_s[types == "N"], 0.625)
        self._letters = list(
            beat_letters(self.ecg.x_of(self.beats_s), self.beats.y_of(0.625), types)
        )

    def bands(self) -> Iterator[Band]:
        lane, feed = self.ecg, self._feed
        for finding in SHADED:
            columns = lane.columns(feed.spans_s(finding))
            yield Band(columns, MARKS_PX - 3, 3, theme.colour(finding))
            if finding in URGENT:
                yield Band.over(lane, columns, theme.colour(finding, 0.08))
        yield Band.over(lane, lane.columns(feed.spans_s("unreadable")), drawing.hatching(0.25))
        notes_s = np.array([note.time_s for note in feed.notes])
        yield Band.over(lane, lane.columns_at(notes_s), theme.colour("alert"))

    def labels(self) -> Iterator[Label]:
        lane, feed, span, top = self.ecg, self._feed, self.ecg.span, self.ecg.area.top()
        yield from self._letters
        for finding in SHADED:
            for left, width in () if finding == "af" else lane.columns(feed.spans_s(finding)):
                name = feed.model.title_of(finding, *span)
                if finding == "no_beats":
                    name = feed.model.silence_between(*span).full_title
                if width > 60:
                    yield Label(
                        left + 4, top + 9, name, finding, theme.font(11, 600), room=width - 8
                    )
        for time_s, text in feed.notes:
            if span.start_s <= time_s <= span.stop_s:
                x = lane.x_of(time_s)
                room = min(lane.area.right() - x - 8, 300)
                yield Label(
                    x + 7, top + 26, printable(text), "alert", room=room, backing="alert_wash"
                )
        yield from self._names()

    def _names(self) -> Iterator[Label]:
        """Yield each lead's name and, if its signal is bad, the fault."""
        window = self._feed.model.window_at(self._plot.cursor_s)
        states = dict(enumerate(window["lead_signals"].split() if window is not None else []))
        area, names = self.ecg.area, self._feed.info.leads
        font = theme.font(min(max(int(area.height() / len(self.leads)), 7), 12), 500)
        x, right = self.names_x, area.left() - 6
        for lead, y in zip(self.leads, area.top() + self._middles_px, strict=False):
            room = right - x
            if (state := states.get(lead, "good")) != "good":
                fault = SIGNALS.get(state, "").lower()
                room -= 4 + drawing.width_of(fault, theme.font(11))
                yield Label(right, y, fault, anchor=drawing.RIGHT)
            yield Label(x, y, printable(names[lead]), "ink", font, room=room)


def beat_letters(xs: Floats, y: float, types: Iterable[str]) -> Iterator[Label]:
    """Yield the letters of the beats that are not normal."""
    for x, letter in zip(xs.tolist(), types, strict=True):
        if letter != "N":
            colour = BEAT_TYPES[letter].colour
            yield Label(x, y, str(letter), colour, theme.font(11, 700), drawing.CENTRE)


def row_needs(extents: Floats) -> Floats:
    """Return the amplitude that each row should hold.

    A few leads get rows to suit their beats. Many get equal ones, and may overlap a little.
    """
    swings = np.ptp(extents, axis=1)
    if len(swings) > FEW_LEADS:
        return np.full(len(swings), max(swings.mean(), swings.max() / 2))
    needs: Floats = np.maximum(swings, 0.45 * swings.max())
    return needs
