"""The ECG for reading: RR figures, calipers, and the beat that an edit would change."""

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter

from afstream import wording
from gui import theme, words
from gui.feeds.base import Feed
from gui.feeds.stretch import Span, Stretch, around
from gui.plots import drawing
from gui.plots.canvas import AXIS_PX
from gui.plots.ecg import EcgPlot
from gui.plots.lane import Lane
from gui.review.selecting import Selecting, time_in

BEAT_REACH_S = 0.15
"""The beat this near the cursor is the chosen one."""

_LEAST_RR_PX = 30
_LONGEST_IN_MS_S = 10


class ReviewEcg(EcgPlot, Selecting):
    def __init__(self, feed: Feed) -> None:
        super().__init__(feed)
        self.intervals: list[tuple[float, float]] = []
        """The end and length of each RR interval in view."""
        self._held: tuple[float, Span] | None = None
        self._calipers: tuple[Span | None, float, float] = (None, 0.0, 0.0)
        self.setMinimumHeight(150)
        self.setCursor(Qt.CursorShape.CrossCursor)

    @property
    def measurement(self) -> str:
        """What the calipers read."""
        if self.selection is None:
            return ""
        length_s = self.selection.stop_s - self.selection.start_s
        if length_s >= _LONGEST_IN_MS_S:
            return wording.duration(length_s)
        span, first_y, last_y = self._calipers
        has_height = span == self.selection and self.feed.info.calibrated and first_y != last_y
        return words.joined(
            f"{1000 * length_s:.0f} ms",
            f"{60 / length_s:.0f}/min" if length_s >= 0.1 else "",
            f"{abs(first_y - last_y) / self.px_per_unit:.2f} mV" if has_height else "",
        )

    def span_for(self, cursor_s: float) -> Span:
        """After a click the paper stays where it is, under the mouse."""
        if self._held and abs(self._held[0] - cursor_s) < 0.02:
            start_s = self._held[1].start_s
            if cursor_s <= start_s + self.width_s:
                return Span(start_s, start_s + self.width_s)
        return around(cursor_s, self.width_s, self.feed.info.duration_s, 1 / self.px_per_s)

    def show_stretch(self, stretch: Stretch) -> None:
        beats = self.feed.model.beats_between(stretch.wish.ecg.start_s, stretch.wish.ecg.stop_s + 2)
        self.intervals = beats[~np.isnan(beats["rr_s"])][["time_s", "rr_s"]].tolist()
        super().show_stretch(stretch)

    def time_at(self, point: QPointF) -> float:
        at = self.pressed_at or point
        lanes = [strip.ecg for strip in self.strips if strip.ecg.area.left() <= at.x()]
        return time_in(lanes[-1] if lanes else self.strips[0].ecg, point.x())

    def click(self, point: QPointF) -> None:
        self._held = self.time_at(point), self.strips[0].ecg.span
        super().click(point)

    def drag(self, start: QPointF, end: QPointF) -> None:
        super().drag(start, end)
        heights = (start.y(), end.y()) if start.x() < end.x() else (end.y(), start.y())
        self._calipers = self.selection, *heights

    def lay_out(self) -> None:
        self.place_strips(self.height() - AXIS_PX, self.height() - AXIS_PX)

    def paint_over(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        super().paint_over(painter)
        beat_s = self.feed.model.beat_near(self.cursor_s, BEAT_REACH_S)
        for strip in self.strips:
            lane = strip.ecg
            self._paint_intervals(painter, lane)
            self.paint_selection(painter, lane)
            self.paint_cursor(painter, lane)
            if beat_s is not None and lane.span.start_s <= beat_s <= lane.span.stop_s:
                painter.setPen(self.pen("accent"))
                painter.drawRect(QRectF(round(lane.x(beat_s)) - 7, 0, 14, 12))
            self._paint_calipers(painter, lane)
        drawing.text(painter, 12, self.strips[0].ecg.area.bottom() - 8, "RR, ms")

    def _paint_intervals(self, painter: QPainter, lane: Lane) -> None:
        font, area = theme.font(11, figures=True), lane.area
        for end_s, rr_s in self.intervals:
            x, text = lane.x(end_s - rr_s / 2), f"{1000 * rr_s:.0f}"
            if rr_s * self.px_per_s >= _LEAST_RR_PX and area.left() + 14 < x < area.right() - 14:
                drawing.text(painter, x, area.bottom() - 8, text, font=font, anchor=drawing.CENTRE)

    def _paint_calipers(self, painter: QPainter, lane: Lane) -> None:
        if self.selection is None or not (area := lane.between(*self.selection)).width():
            return
        span, *heights = self._calipers
        if span == self.selection:
            painter.setPen(self.pen("accent", dashed=True))
            for y in heights:
                painter.drawLine(QPointF(area.left(), y), QPointF(area.right(), y))
        drawing.text(
            painter,
            min(max(area.center().x(), lane.area.left() + 90), lane.area.right() - 90),
            area.top() + 11,
            self.measurement,
            colour="on_accent",
            font=theme.font(12, 500, figures=True),
            anchor=drawing.CENTRE,
            backing="accent",
        )
