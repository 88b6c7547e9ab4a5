"""The ECG for reading: RR figures, calipers, and the beats that an edit would change."""

from collections.abc import Iterator

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt

from afstream import wording
from afstream.arrays import Floats
from gui import theme, words
from gui.feeds.base import Feed
from gui.feeds.stretch import Span, Stretch, around
from gui.plots import drawing
from gui.plots.axes import AXIS_PX
from gui.plots.ecg import EcgPlot
from gui.plots.items import Line, Symbols
from gui.plots.lane import Lane
from gui.plots.overlays import Label

BEAT_REACH_S = 0.15
"""The beat this near the cursor is the chosen one."""

_LEAST_RR_PX = 30
_LONGEST_IN_MS_S = 10


class ReviewEcg(EcgPlot):
    def __init__(self, feed: Feed) -> None:
        super().__init__(feed)
        self.intervals: list[tuple[float, float]] = []
        """The end and length of each RR interval in view."""
        self._chosen_s: Floats = np.empty(0)
        self._held: tuple[float, Span] | None = None
        self._calipers: tuple[Span | None, float, float] = (None, 0.0, 0.0)
        for strip in self.columns:
            self.add_selection(strip.ecg)
            self.add_cursor(strip.ecg)
        self._jaws = {
            strip: [Line(strip.ecg, "accent", angle=0, dashed=True) for _ in range(2)]
            for strip in self.columns
        }
        self._chosen = [Symbols(strip.beats, "s", 12, "accent", None) for strip in self.columns]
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

    def mark_beats(self, times_s: Floats) -> None:
        self._chosen_s = times_s
        self.annotate()

    def time_at(self, point: QPointF) -> float:
        at = self.pressed_at or point
        lanes = [strip.ecg for strip in self.strips if strip.ecg.area.left() <= at.x()]
        return (lanes[-1] if lanes else self.strips[0].ecg).time_at(point.x())

    def click(self, point: QPointF) -> None:
        self._held = self.time_at(point), self.strips[0].ecg.span
        super().click(point)

    def drag(self, start: QPointF, end: QPointF) -> None:
        super().drag(start, end)
        heights = (start.y(), end.y()) if start.x() < end.x() else (end.y(), start.y())
        self._calipers = self.selection, *heights
        self.annotate()

    def lay_out(self) -> None:
        self.place_strips(self.height() - AXIS_PX, self.height() - AXIS_PX)

    def annotate(self) -> None:
        beat_s = self.feed.model.beat_near(self.cursor_s, BEAT_REACH_S)
        in_view_s = self._chosen_s[np.abs(self._chosen_s - self.cursor_s) <= self.width_s]
        for box in self._chosen:
            box.set(in_view_s if len(self._chosen_s) or beat_s is None else [beat_s], 0.55)
        span, *heights = self._calipers
        for strip, jaws in self._jaws.items():
            area = strip.ecg.area
            part = strip.ecg.between(*span) if span and span == self.selection else QRectF()
            for jaw, y in zip(jaws, heights, strict=True):
                jaw.setSpan(
                    *((x - area.left()) / area.width() for x in (part.left(), part.right()))
                )
                jaw.set(area.top() - y if part.width() else None)
        super().annotate()

    def labels(self) -> Iterator[Label]:
        if self.stretch is None:
            return
        yield from super().labels()
        yield Label(12, self.strips[0].ecg.area.bottom() - 8, "RR, ms")
        for strip in self.strips:
            yield from self._interval_figures(strip.ecg)
            yield from self._reading(strip.ecg)

    def _interval_figures(self, lane: Lane) -> Iterator[Label]:
        font, area = theme.font(11, figures=True), lane.area
        for end_s, rr_s in self.intervals:
            x, text = lane.x_of(end_s - rr_s / 2), f"{1000 * rr_s:.0f}"
            if rr_s * self.px_per_s >= _LEAST_RR_PX and area.left() + 14 < x < area.right() - 14:
                yield Label(x, area.bottom() - 8, text, font=font, anchor=drawing.CENTRE)

    def _reading(self, lane: Lane) -> Iterator[Label]:
        if self.selection and (area := lane.between(*self.selection)).width():
            x = min(max(area.center().x(), lane.area.left() + 90), lane.area.right() - 90)
            y, font = area.top() + 11, theme.font(12, 500, figures=True)
            yield Label(x, y, self.measurement, "on_accent", font, drawing.CENTRE, backing="accent")
