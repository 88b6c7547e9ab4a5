"""The ECG at the cursor on a calibrated grid, above the atrial signal and main atrial wave."""

import math
from typing import Any

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QMouseEvent, QPainter, QWheelEvent

from afstream.arrays import Floats
from afstream.engine.events import REASONS
from afstream.results.wording import beat_key, printable
from gui import theme, words
from gui.feeds.base import Feed
from gui.feeds.stretch import Span, Stretch, Wish
from gui.plots import drawing
from gui.plots.canvas import AXIS_PX, GUTTER_PX, Canvas, Lane
from gui.plots.strip import FEW_LEADS, MARKS_PX, PX_PER_MM, SQUARE_MM, SQUARE_PX, Strip, row_needs

PAPER_SPEEDS = (6.25, 12.5, 25.0, 50.0)
GAINS = (1.25, 2.5, 5.0, 10.0, 20.0, 40.0)

_LEAST_ROW_PX = 40
_SECOND_GUTTER_PX = 92
_ATRIAL_SCALES_MV = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0)


class SignalPlot(Canvas):
    """Leads that are too many for one column stand in two, which show the same time."""

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Signal at the cursor")
        self.paper_speed = 25.0
        self.gain: float | None = None
        """In mm/mV. None fits the beats into their rows."""
        self.leads = list(range(len(feed.info.leads)))
        self.px_per_unit = 10.0 * PX_PER_MM
        self.stretch: Stretch | None = None
        self._columns = (Strip(self), Strip(self))
        self.strips: tuple[Strip, ...] = self._columns[:1]
        self.atrial, self.main_wave = Lane(self), Lane(self)
        self.waves = {lane: lane.add_curve() for lane in (self.atrial, self.main_wave)}
        self._extents: Floats = np.zeros((len(self.leads), 2))
        self.atrial.show(Span(0, 1), -0.1, 0.1)
        self._grabbed: tuple[float, float] | None = None
        self.setMinimumHeight(136)
        self.viewport().setCursor(Qt.CursorShape.OpenHandCursor)

    @property
    def width_s(self) -> float:
        return self.atrial.area.width() / self.px_per_s

    @property
    def px_per_s(self) -> float:
        return self.paper_speed * PX_PER_MM

    @property
    def scale_text(self) -> str:
        height = f" × {SQUARE_PX / self.px_per_unit:g} mV"
        return words.joined(
            f"Square: {SQUARE_MM / self.paper_speed:g} s"
            + (height if self.feed.info.calibrated else ", amplitude uncalibrated"),
            beat_key(typed=self.feed.findings.has_types),
        )

    def show_stretch(self, stretch: Stretch) -> None:
        self.stretch, self.cursor_s = stretch, stretch.wish.cursor_s
        self.redraw()

    def lay_out(self) -> None:
        left, right, bottom, count = GUTTER_PX, self.width() - 4, self.height() - 4, len(self.leads)
        wave_px = min(max(0.15 * bottom, 32), 70 if count <= FEW_LEADS else 40)
        ecg_bottom = bottom - 2 * wave_px - AXIS_PX
        first, second = self._columns
        if count <= FEW_LEADS or ecg_bottom - MARKS_PX >= count * _LEAST_ROW_PX:
            self.strips, first.leads = (first,), self.leads
            first.place(12, left, right, ecg_bottom)
            second.trace.clear()
            self.atrial.place(left, bottom - 2 * wave_px, right, bottom - wave_px)
            self.main_wave.place(left, bottom - wave_px, right, bottom)
            return
        self.strips, half = self._columns, math.ceil(count / 2)
        first.leads, second.leads = self.leads[:half], self.leads[half:]
        width, top = (right - left - _SECOND_GUTTER_PX) // 2, bottom - wave_px
        first.place(12, left, left + width, top - AXIS_PX)
        second.place(left + width + 14, right - width, right, top - AXIS_PX)
        self.atrial.place(left, top, left + width, bottom)
        self.main_wave.place(right - width, top, right, bottom)

    def redraw(self) -> None:
        if (stretch := self.stretch) is None:
            return
        self._hold_extents(stretch.extents)
        self.px_per_unit = (self.gain or self._fitted_gain) * PX_PER_MM
        for strip in self.strips:
            strip.draw(stretch, self._extents, self.px_per_unit)
        waves, scale = stretch.waves, self._atrial_scale(stretch.waves.atrial)
        for (lane, curve), values in zip(self.waves.items(), waves[1:], strict=True):
            lane.show(stretch.wish.atrial, -scale, scale)
            x, y = _smooth(lane.local(waves.time_s), values)
            self.plot(curve, x, y.clip(-1.1 * scale, 1.1 * scale), "accent")
        self.viewport().update()

    def paint_under(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        drawing.text(painter, 12, MARKS_PX / 2 - 1, "Beats")
        for strip in self.strips:
            strip.paint_under(painter)
        window = self.feed.findings.window_at(sum(self.atrial.span) / 2)
        lead = printable(window["lead"]) if window is not None else ""
        scale = f"±{self.atrial.high * 1000:g} µV" if self.feed.info.calibrated else "no unit"
        titles = (("Atrial signal", lead and f"from {lead}"), ("Main wave", scale))
        for lane, strip, (title, note) in zip(self.waves, self.strips * 2, titles, strict=False):
            self.paint_title(painter, lane.area.center().y(), title, note, strip.names_x)
            drawing.rules(painter, lane.area, "rule", ys=[lane.area.center().y()])

    def paint_over(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        wish, feed = self.stretch.wish, self.feed
        for strip, lane in zip(self.strips, self.waves, strict=False):
            below = QRectF(lane.area)
            below.setBottom(self.main_wave.area.bottom())
            if feed.is_live:
                strip.paint_wait_for_beats(painter, wish.ecg_until_s)
            if wish.atrial != wish.ecg:
                self._paint_delay(painter, below, wish)
            elif feed.results is None:
                waiting = lane.between(feed.findings.analysed_s, math.inf)
                waiting.setBottom(below.bottom())
                drawing.pending(painter, waiting, feed.pending_text)
            if wish.ecg.start_s < self.cursor_s < wish.ecg.stop_s - 0.2:
                x = round(strip.ecg.x(self.cursor_s))
                for area in (strip.ecg.area, below):
                    line = QRectF(x, area.top(), 1, area.height())
                    painter.fillRect(line, theme.colour("accent", 0.6))
        self._explain_blanks(painter, self.stretch)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grabbed = (event.position().x(), self.cursor_s)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grabbed:
            x, time_s = self._grabbed
            self.sought.emit(time_s - (event.position().x() - x) / self.px_per_s)

    def mouseReleaseEvent(self, _: QMouseEvent) -> None:
        self._grabbed = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = (event.angleDelta().x() + event.angleDelta().y()) / 120
        self.sought.emit(self.cursor_s - notches * self.width_s / 8)

    @property
    def _fitted_gain(self) -> float:
        """Return the largest usual gain at which the beats fit."""
        need = max(float(row_needs(self._extents[strip.leads]).sum()) for strip in self.strips)
        if need == 0:
            return 10.0
        gain = self.strips[0].ecg.area.height() / PX_PER_MM / need
        if not self.feed.info.calibrated:
            return 0.8 * gain
        return max((each for each in GAINS[:-1] if each <= gain), default=GAINS[0])

    def _hold_extents(self, extents: Floats) -> None:
        """Follow only a clear change in the beats' size, so that the traces stand still."""
        growth, swing = np.abs(extents) - np.abs(self._extents), np.ptp(self._extents, axis=1).max()
        if extents.any() and (growth.max() > 0.1 * swing or growth.min() < -0.3 * swing):
            self._extents = extents

    def _atrial_scale(self, atrial: Any) -> float:
        known, scale = np.abs(atrial[np.isfinite(atrial)]), self.atrial.high
        peak = float(np.percentile(known, 97)) if len(known) else 0.0
        if peak == 0 or 0.3 < peak / scale < 1.0:
            return scale
        if not self.feed.info.calibrated:
            return 1.5 * peak
        return next(
            (each for each in _ATRIAL_SCALES_MV if each >= 1.2 * peak), _ATRIAL_SCALES_MV[-1]
        )

    def _paint_delay(self, painter: QPainter, area: QRectF, wish: Wish) -> None:
        """The atrial lanes of a live view show an earlier time than the ECG, and must say so."""
        end_s = wish.atrial.stop_s
        delay = f"{wish.ecg.stop_s - end_s:.0f} s behind"
        drawing.text(
            painter,
            area.right() - 6,
            area.top() + 8,
            delay if len(self.strips) > 1 else f"{delay} the ECG, at {self.feed.clock(end_s)}",
            colour="alert",
            font=theme.font(11, 500, figures=True),
            anchor=drawing.RIGHT,
            backing="alert_wash",
        )

    def _explain_blanks(self, painter: QPainter, stretch: Stretch) -> None:
        blanks: dict[Lane, str] = {}
        if not np.isfinite(stretch.ecg).any():
            note = "The recording was not found" if self.feed.loss else "No signal"
            blanks = {strip.ecg: note for strip in self.strips}
        window = self.feed.findings.window_at(sum(stretch.wish.atrial) / 2)
        if window is not None and not np.isfinite(stretch.waves.main_wave).any():
            is_unreadable = window["rhythm"] == "unreadable" and window["finding"] != "no_beats"
            reason = REASONS["unreadable"] if is_unreadable else words.reason_text(window)
            blanks[self.main_wave] = f"Withheld: {reason}" if reason else "Measured only in AF"
        for lane, note in blanks.items():
            x, y, room = lane.area.left() + 16, lane.area.center().y(), lane.area.width() - 24
            drawing.text(painter, x, y, note, room=room, backing="card")


def _smooth(time_s: Floats, wave: Any) -> tuple[Floats, Floats]:
    """Add a cubic's point between samples: at 50 Hz, straight lines would roughen a pure wave."""
    if len(wave) < 4:
        return time_s, wave
    middles = (9 * (wave[1:-2] + wave[2:-1]) - wave[:-3] - wave[3:]) / 16
    values = np.column_stack([wave[1:-2], middles]).ravel()
    return np.linspace(time_s[1], time_s[-2], len(values), endpoint=False), values
