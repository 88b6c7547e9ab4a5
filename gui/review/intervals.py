"""The RR intervals around the cursor: over time, and each against the one before it."""

import numpy as np
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QPainter, QWheelEvent

from afstream.arrays import Floats
from afstream.catalog.findings import SHADED
from afstream.results.spans import beat_marks
from gui import theme
from gui.feeds.base import Feed
from gui.feeds.stretch import Span, around
from gui.plots import drawing
from gui.plots.canvas import AXIS_PX, GUTTER_PX
from gui.plots.lane import Lane
from gui.plots.marks import Marks
from gui.plots.strip import BEAT_MARKS
from gui.review.selecting import Selecting, time_in

_WIDTHS_S = (60, 120, 300, 600, 1800)
_LONGEST_RR_S = 2.0
"""Longer ones are drawn at the edge."""
_TICKS_S = (0.5, 1.0, 1.5)
_POINCARE_FROM_S = 60
"""A selection this long is what the Poincaré plot shows."""
_LOW_S, _HIGH_S = 0.15, _LONGEST_RR_S + 0.05


class Intervals(Selecting):
    """A tachogram, and beside it the Poincaré plot of the same beats."""

    keeps_picture = True

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Tachogram and Poincaré plot")
        self.width_s = 300
        self.tachogram, self.poincare = Lane(), Lane()
        self.marks: list[Marks] = []
        self._pairs: Floats = np.empty((0, 3))
        self._drawn: object = None
        self.setMinimumHeight(110)

    def follow(self, cursor_s: float) -> None:
        if self._state(cursor_s) != self._drawn and self.pressed_at is None:
            self.cursor_s = cursor_s
            self.redraw()
        elif abs(self.tachogram.x(cursor_s) - self.tachogram.x(self.cursor_s)) > 0.5:
            self.cursor_s = cursor_s
            self.update()

    def time_at(self, point: QPointF) -> float:
        return time_in(self.tachogram, point.x())

    def click(self, point: QPointF) -> None:
        if point.x() < self.poincare.area.left():
            super().click(point)
        elif len(self._pairs):
            times_s, before_s, rr_s = self._pairs.T
            far = np.hypot(self.poincare.x(before_s) - point.x(), self.poincare.y(rr_s) - point.y())
            self.sought.emit(times_s[far.argmin()])

    def drag(self, start: QPointF, end: QPointF) -> None:
        if start.x() < self.poincare.area.left():
            super().drag(start, end)

    def wheelEvent(self, event: QWheelEvent) -> None:
        place = _WIDTHS_S.index(self.width_s) - int(np.sign(event.angleDelta().y()))
        self.width_s = _WIDTHS_S[min(max(place, 0), len(_WIDTHS_S) - 1)]

    def lay_out(self) -> None:
        bottom, right = self.height() - AXIS_PX, self.width() - 12
        side = min(bottom - 2, self.width() / 3)
        self.poincare.place(right - side, bottom - side, right, bottom)
        self.tachogram.place(GUTTER_PX, 2, right - side - 92, bottom)

    def redraw(self) -> None:
        _, span, paired = self._drawn = self._state(self.cursor_s)
        self.tachogram.show(span, _LOW_S, _HIGH_S)
        self.poincare.show(Span(_LOW_S, _HIGH_S), _LOW_S, _HIGH_S)
        beats, pairs = (self.feed.model.beats_between(*each) for each in (span, paired))
        rr_s, pairs_s = (np.minimum(each["rr_s"], _LONGEST_RR_S) for each in (beats, pairs))
        known = np.column_stack([pairs["time_s"][1:], pairs_s[:-1], pairs_s[1:]])
        self._pairs, self.marks = known[np.isfinite(known).all(axis=1)], []
        types, later_types = beat_marks(beats), beat_marks(pairs)[1:]
        for letter, (_, colour) in BEAT_MARKS.items():
            ink, own, later = (
                "ink" if letter == "N" else colour,
                types == letter,
                later_types == letter,
            )
            self.marks += [
                Marks(self.tachogram, beats["time_s"][own], rr_s[own], "point", ink),
                Marks(self.poincare, known[later, 1], known[later, 2], "point", ink),
            ]
        self.renew()

    def paint_under(self, painter: QPainter) -> None:
        lane, square, font = self.tachogram, self.poincare, theme.font(11, figures=True)
        area, spans_s = lane.area, self.feed.model.spans_s
        for finding in SHADED:
            for left, width in lane.columns(spans_s[finding]):
                column = QRectF(left, area.top(), width, area.height())
                painter.fillRect(column, theme.blend(finding, "card", 0.12))
                painter.fillRect(QRectF(left, area.top(), width, 3), theme.colour(finding))
        for left, width in lane.columns(spans_s["unreadable"]):
            drawing.hatch(painter, QRectF(left, area.top(), width, area.height()))
        for each in (lane, square):
            drawing.rules(painter, each.area, "rule", ys=each.y(np.array(_TICKS_S)))
            drawing.rules(painter, each.area, "edge", ys=[each.area.bottom()])
            for tick_s in _TICKS_S:
                x, text = each.area.left() - 6, f"{tick_s:.1f}"
                drawing.text(painter, x, each.y(tick_s), text, font=font, anchor=drawing.RIGHT)
        drawing.rules(painter, square.area, "rule", xs=square.x(np.array(_TICKS_S)))
        drawing.rules(painter, square.area, "edge", xs=[square.area.left()])
        painter.setPen(self.pen("rule"))
        painter.drawLine(square.area.bottomLeft(), square.area.topRight())
        self.paint_title(painter, area.top() + 16, "Tachogram", "RR, s")
        self.paint_title(painter, area.top() + 16, "Poincaré", "RR, s", area.right() + 14)
        x, y = square.area.center().x(), area.bottom() + 12
        drawing.text(painter, x, y, "the RR before", anchor=drawing.CENTRE)
        self.paint_clock(painter, lane)
        for marks in self.marks:
            marks.paint(painter)

    def paint_over(self, painter: QPainter) -> None:
        self.paint_selection(painter, self.tachogram)
        self.paint_cursor(painter, self.tachogram)

    def _state(self, cursor_s: float) -> tuple[object, Span, Span]:
        length_s, chosen = self.feed.info.duration_s, self.selection
        span = around(cursor_s, min(self.width_s, max(length_s, 1)), length_s, self.width_s / 20)
        is_long = chosen is not None and chosen.stop_s - chosen.start_s >= _POINCARE_FROM_S
        return self.feed.model, span, chosen if chosen and is_long else span
