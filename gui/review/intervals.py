"""The RR intervals around the cursor: over time, and each against the one before it."""

from collections.abc import Iterator

import numpy as np
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QWheelEvent

from afstream.arrays import Floats
from afstream.catalog.findings import BEAT_TYPES, SHADED
from afstream.results.spans import beat_marks
from gui import theme
from gui.feeds.base import Feed
from gui.feeds.stretch import Span, around
from gui.notifier import notifier
from gui.plots import drawing
from gui.plots.axes import AXIS_PX, Axis, clock, numbers
from gui.plots.items import Curve, Line
from gui.plots.overlays import Band, Label, Points, titled
from gui.plots.plot import GUTTER_PX, TimePlot

_WIDTHS_S = (60, 120, 300, 600, 1800)
_USUAL_RR_S = 2.0
"""The scale grows by whole seconds while a longer one is in view."""
_POINCARE_FROM_S = 60
"""A selection this long is what the Poincaré plot shows."""
_LOW_S = 0.15
_BOX_FROM_PX = 12
"""On the tachogram, a flatter drag takes the beats at every height."""


class Intervals(TimePlot):
    """A tachogram, and beside it the Poincaré plot of the same beats."""

    beats_chosen = notifier(object)

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Tachogram and Poincaré plot")
        self.width_s = 300
        self.tachogram, self.poincare = lanes = self.add_lane(), self.add_lane()
        ticks = numbers(32, decimals=1)
        for lane in lanes:
            Axis(lane, "left", ticks, grid=True, line=lane is self.poincare)
        Axis(self.tachogram, "bottom", clock(feed), line=True)
        Axis(
            self.poincare,
            "bottom",
            lambda *view: dict.fromkeys(ticks(*view), ""),
            grid=True,
            line=True,
        )
        self.poincare.setMouseEnabled(x=True)
        Line(self.poincare, "rule", angle=45).set((0, 0))
        self.points = {
            letter: [
                Points(lane, "point", "ink" if letter == "N" else kind.colour) for lane in lanes
            ]
            for letter, kind in BEAT_TYPES.items()
        }
        """For each type of beat, in the tachogram and in the Poincaré plot."""
        self._marks = [Points(lane, "dot", "accent") for lane in lanes]
        self._boxes = {lane: Curve(lane, "accent") for lane in lanes}
        self._chosen_s: Floats = np.empty(0)
        self.add_selection(self.tachogram)
        self.add_cursor(self.tachogram)
        self._pairs: Floats = np.empty((0, 3))
        self._drawn: object = None
        self.setMinimumHeight(110)

    def follow(self, cursor_s: float) -> None:
        if self._state(cursor_s) != self._drawn and self.pressed_at is None:
            self.cursor_s = cursor_s
            self.redraw()
        elif abs(self.tachogram.x_of(cursor_s) - self.tachogram.x_of(self.cursor_s)) > 0.5:
            self.cursor_s = cursor_s
            self.annotate()

    def time_at(self, point: QPointF) -> float:
        return self.tachogram.time_at(point.x())

    def click(self, point: QPointF) -> None:
        if point.x() < self.poincare.area.left():
            super().click(point)
        elif len(self._pairs):
            times_s, before_s, rr_s = self._pairs.T
            far = np.hypot(
                self.poincare.x_of(before_s) - point.x(), self.poincare.y_of(rr_s) - point.y()
            )
            self.sought.emit(times_s[far.argmin()])

    def drag(self, start: QPointF, end: QPointF) -> None:
        """The beats in the box are chosen. On the tachogram, its stretch is selected too."""
        lane = self.tachogram if start.x() < self.poincare.area.left() else self.poincare
        corners = [lane.mapSceneToView(each) for each in (start, end)]
        left, right = sorted(lane.time_at(each.x()) for each in (start, end))
        low, high = sorted(each.y() for each in corners)
        if lane is self.poincare:
            times_s, xs, rr_s = self._pairs.T
            self.selected.emit(None)
        else:
            super().drag(start, end)
            if abs(start.y() - end.y()) < _BOX_FROM_PX:
                return
            beats = self.feed.model.beats_between(left, right)
            times_s, xs, rr_s = beats["time_s"], beats["time_s"], beats["rr_s"]
        self.beats_chosen.emit(
            times_s[(left <= xs) & (xs <= right) & (low <= rr_s) & (rr_s <= high)]
        )
        outline = np.array([(left, low), (right, low), (right, high), (left, high), (left, low)])
        self._boxes[lane].set(*outline.T)

    def drop(self) -> None:
        for box in self._boxes.values():
            box.empty()

    def mark_beats(self, times_s: Floats) -> None:
        self._chosen_s = times_s
        beats = self.feed.model.beats_between(*self.tachogram.span)
        own, pairs = beats[np.isin(beats["time_s"], times_s)], self._pairs
        self._marks[0].set(own["time_s"], own["rr_s"])
        self._marks[1].set(*pairs[np.isin(pairs[:, 0], times_s), 1:].T)

    def turn_wheel(self, event: QWheelEvent) -> None:
        if self.poincare.area.contains(event.position()):
            super().turn_wheel(event)
            return
        place = _WIDTHS_S.index(self.width_s) - int(np.sign(event.angleDelta().y()))
        self.width_s = _WIDTHS_S[min(max(place, 0), len(_WIDTHS_S) - 1)]

    def lay_out(self) -> None:
        bottom, right = self.height() - AXIS_PX, self.width() - 12
        side = min(bottom - 2, self.width() / 3)
        self.poincare.place(right - side, bottom - side, right, bottom)
        self.tachogram.place(GUTTER_PX, 2, right - side - 92, bottom)

    def redraw(self) -> None:
        _, span, paired = self._drawn = self._state(self.cursor_s)
        self.tachogram.set_span(span)
        beats, pairs = (self.feed.model.beats_between(*each) for each in (span, paired))
        rr_s, pairs_s = beats["rr_s"], pairs["rr_s"]
        self.tachogram.set_limits(*_scale(rr_s))
        self.poincare.set_limits(*_scale(pairs_s))
        self.poincare.set_span(_scale(pairs_s))
        known = np.column_stack([pairs["time_s"][1:], pairs_s[:-1], pairs_s[1:]])
        self._pairs = known[np.isfinite(known).all(axis=1)]
        types, later_types = beat_marks(beats), beat_marks(pairs)[1:]
        for letter, (in_time, in_pairs) in self.points.items():
            own, later = types == letter, later_types == letter
            in_time.set(beats["time_s"][own], rr_s[own])
            in_pairs.set(known[later, 1], known[later, 2])
        self.mark_beats(self._chosen_s)
        self.shading.set(self._bands())
        self.annotate()

    def labels(self) -> Iterator[Label]:
        area = self.tachogram.area
        yield from titled(area.top() + 16, "Tachogram", "RR, s")
        yield from titled(area.top() + 16, "Poincaré", "RR, s", area.right() + 14)
        x, y = self.poincare.area.center().x(), area.bottom() + 12
        yield Label(x, y, "the RR before", anchor=drawing.CENTRE)

    def _bands(self) -> Iterator[Band]:
        lane, spans_s = self.tachogram, self.feed.model.spans_s
        for finding in SHADED:
            columns = lane.columns(spans_s[finding])
            yield Band.over(lane, columns, theme.blend(finding, "card", 0.12))
            yield Band(columns, lane.area.top(), 3, theme.colour(finding))
        yield Band.over(lane, lane.columns(spans_s["unreadable"]), drawing.hatching())

    def _state(self, cursor_s: float) -> tuple[object, Span, Span]:
        length_s, chosen = self.feed.info.duration_s, self.selection
        span = around(cursor_s, min(self.width_s, max(length_s, 1)), length_s, self.width_s / 20)
        is_long = chosen is not None and chosen.stop_s - chosen.start_s >= _POINCARE_FROM_S
        return self.feed.model, span, chosen if chosen and is_long else span


def _scale(rr_s: Floats) -> Span:
    return Span(_LOW_S, 1.025 * np.ceil(np.nanmax(1.1 * rr_s, initial=_USUAL_RR_S)))
