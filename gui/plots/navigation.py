"""The trend under the mouse: click to go there, wheel to zoom, drag to pan, hover to read."""

import html
import math
import textwrap

from PyQt6.QtCore import QEvent, QPointF, Qt
from PyQt6.QtGui import QMouseEvent, QWheelEvent
from PyQt6.QtWidgets import QToolTip

from afstream import wording
from afstream.catalog.findings import REASONS
from afstream.engine.settings import MINUTE_S, WINDOW_S
from gui import words
from gui.feeds.base import Feed
from gui.feeds.stretch import Span
from gui.notifier import notifier
from gui.plots.plot import GRIP_PX
from gui.plots.trend import TrendPlot

_SHORTEST_S = 30.0


class Trend(TrendPlot):
    selection_made = notifier()
    """The mouse has let go of a new selection."""

    def __init__(self, feed: Feed, *, compact: bool = False, drag_selects: bool = False) -> None:
        super().__init__(feed, compact=compact)
        self.whole = Span(0.0, MINUTE_S)
        self._drag_selects = drag_selects
        self._is_selecting = False
        self.time.setMouseEnabled(x=True)

    @property
    def whole_s(self) -> float:
        return self.whole.stop_s - self.whole.start_s

    @property
    def is_zoomed(self) -> bool:
        return self._width_s < self.whole_s * (1 - 1e-9)

    def set_whole(self, start_s: float, stop_s: float) -> None:
        """Set the time that the trend spans when it is not zoomed."""
        whole = Span(start_s, max(stop_s, start_s + WINDOW_S))
        if whole != self.whole:
            width_s = self._width_s if self.is_zoomed else math.inf
            self.whole, start_s = whole, self.span.start_s
            least_s = min(_SHORTEST_S, self.whole_s)
            self.time.setLimits(xMin=whole.start_s, xMax=whole.stop_s, minXRange=least_s)
            self.show_span(start_s, width_s)

    def show_span(self, start_s: float, width_s: float) -> None:
        width_s = min(max(width_s, _SHORTEST_S), self.whole_s)
        start_s = min(max(start_s, self.whole.start_s), self.whole.stop_s - width_s)
        self.time.setXRange(start_s, start_s + width_s)

    def show_whole(self) -> None:
        self.show_span(self.whole.start_s, self.whole_s)

    def zoom(self, factor: float) -> None:
        width_s = min(max(self._width_s / factor, _SHORTEST_S), self.whole_s)
        self.show_span(self.cursor_s - width_s / 2, width_s)

    def follow(self, time_s: float) -> None:
        """Move the cursor, and the view with it unless the user has looked away."""
        start_s, stop_s = self.span
        was_seen = start_s <= self.cursor_s <= stop_s
        self.set_cursor(time_s)
        if was_seen and self.pressed_at is None:
            self.reveal(time_s)

    def reveal(self, time_s: float) -> None:
        if not self.span.start_s <= time_s <= self.span.stop_s:
            self.show_span(time_s - self._width_s / 4, self._width_s)

    def describe(self, time_s: float) -> list[str]:
        """Return the lines of the tip for a moment."""
        model = self.feed.model
        minute, window = model.minute_at(time_s), model.window_at(time_s)
        lines = []
        if minute is not None:
            label = wording.label_text(minute["label"], minute["reason"] or None)
            start = self.feed.clock(minute["start_s"])
            span = minute["start_s"], minute["start_s"] + MINUTE_S
            found = model.urgent_between(*span)
            urgent = model.title_of(found, *span) if found else ""
            is_borderline = minute["borderline"] and not minute["reason"]
            lines += [
                words.joined(start, urgent, label, wording.BORDERLINE if is_borderline else "")
            ]
            if math.isfinite(minute["sampen"]):
                used = wording.counted(minute["windows_used"], "window")
                sampen = f"SampEn {minute['sampen']:.4f}"
                lines += [words.joined(sampen, words.interval_text(minute), used)]
            lines += [words.rates_text(minute), *textwrap.wrap(words.f_waves_text(minute), 60)]
            if minute["reason"]:
                lines += textwrap.wrap(REASONS[minute["reason"]].explanation, 70)
        reach_s = GRIP_PX / self.rhythm.area.width() * self._width_s
        lines += [
            f"Note: {text[:80]}" for at_s, text in self.feed.notes if abs(at_s - time_s) < reach_s
        ]
        finding = model.finding_at(time_s)
        if window is not None and finding and (self.shows_windows or minute is None):
            sampen = f"SampEn {window['sampen']:.4f}" if math.isfinite(window["sampen"]) else ""
            rhythm = f"These {WINDOW_S:g} s: {model.title_of(finding, time_s, time_s)}"
            lines += [words.joined(rhythm, sampen, words.reason_text(window))]
        return list(filter(None, lines))

    def time_at(self, point: QPointF) -> float:
        return self.time.time_at(point.x())

    def takes(self, event: QMouseEvent) -> bool:
        """A drag selects or scrubs. Failing that, pyqtgraph pans."""
        x = event.position().x()
        has_shift = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        self._is_selecting = (has_shift or self._drag_selects) and not self.feed.is_live
        is_scrubbing = not self.is_zoomed or self._is_on_cursor(x)
        QToolTip.hideText()
        return self._is_inside(x) and (self._is_selecting or is_scrubbing)

    def click(self, point: QPointF) -> None:
        if self._is_inside(point.x()):
            super().click(point)

    def drag(self, start: QPointF, end: QPointF) -> None:
        if self._is_selecting:
            super().drag(start, end)
        else:
            self.sought.emit(self.time_at(end))

    def drop(self) -> None:
        if self._is_selecting:
            self.selection_made.emit()

    def double_click(self) -> None:
        self.show_whole()

    def turn_wheel(self, event: QWheelEvent) -> None:
        across, up = event.angleDelta().x() / 120, event.angleDelta().y() / 120
        if abs(across) > abs(up):
            self.show_span(self.span.start_s - across * self._width_s / 10, self._width_s)
        else:
            super().turn_wheel(event)

    def hover(self, event: QMouseEvent) -> None:
        x, shapes = event.position().x(), Qt.CursorShape
        shape = shapes.PointingHandCursor if self._is_inside(x) else shapes.ArrowCursor
        self.setCursor(shapes.SplitHCursor if self._is_on_cursor(x) else shape)
        lines = self.describe(self.time.time_at(x)) if self._is_inside(x) else []
        first, *rest = map(html.escape, lines or [""])
        tip = f"<p style='white-space:pre'>{'<br>'.join([f'<b>{first}</b>', *rest])}</p>"
        QToolTip.showText(event.globalPosition().toPoint(), tip if lines else "", self)

    def leaveEvent(self, _: QEvent) -> None:
        QToolTip.hideText()

    @property
    def _width_s(self) -> float:
        return self.span.stop_s - self.span.start_s

    def _is_inside(self, x: float) -> bool:
        return self.time.area.left() - GRIP_PX <= x <= self.time.area.right() + GRIP_PX

    def _is_on_cursor(self, x: float) -> bool:
        return bool(abs(x - self.time.x_of(self.cursor_s)) <= GRIP_PX)
