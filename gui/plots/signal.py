"""The ECG at the cursor on a calibrated grid, above the atrial signal and main atrial wave."""

import math
from typing import Any

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QMouseEvent, QPainter

from afstream.arrays import Floats
from afstream.catalog.findings import REASONS
from afstream.wording import printable
from gui import theme, words
from gui.feeds.base import Feed
from gui.feeds.stretch import Span, Stretch, Wish
from gui.plots import drawing
from gui.plots.canvas import AXIS_PX
from gui.plots.ecg import EcgPlot
from gui.plots.lane import Lane
from gui.plots.strip import FEW_LEADS

_ATRIAL_SCALES_MV = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0)


class SignalPlot(EcgPlot):
    def __init__(self, feed: Feed) -> None:
        super().__init__(feed)
        lanes = self.atrial, self.main_wave = Lane(), Lane()
        self.waves = {lane: self.add_curve(lane, "accent") for lane in lanes}
        self.atrial.show(Span(0, 1), -0.1, 0.1)
        self._grabbed: tuple[float, float] | None = None
        self.setMinimumHeight(136)
        self.setCursor(Qt.CursorShape.OpenHandCursor)

    def lay_out(self) -> None:
        bottom = self.height() - 4
        wave_px = min(max(0.15 * bottom, 32), 70 if len(self.leads) <= FEW_LEADS else 40)
        self.place_strips(bottom - 2 * wave_px - AXIS_PX, bottom - wave_px - AXIS_PX)
        first, last = self.strips[0].ecg.area, self.strips[-1].ecg.area
        top = first.bottom() + AXIS_PX
        self.atrial.place(first.left(), top, first.right(), top + wave_px)
        self.main_wave.place(last.left(), bottom - wave_px, last.right(), bottom)

    def redraw(self) -> None:
        super().redraw()
        if (stretch := self.stretch) is None:
            return
        waves, scale = (
            stretch.waves,
            atrial_scale(stretch.waves.atrial, self.atrial.high, self.feed),
        )
        for (lane, curve), values in zip(self.waves.items(), waves[1:], strict=True):
            lane.show(stretch.wish.atrial, -scale, scale)
            x, y = smooth(waves.time_s, values)
            curve.show(x, y.clip(-1.1 * scale, 1.1 * scale))

    def paint_under(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        super().paint_under(painter)
        window = self.feed.model.window_at(sum(self.atrial.span) / 2)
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
                waiting = lane.between(feed.model.analysed_s, math.inf)
                waiting.setBottom(below.bottom())
                drawing.pending(painter, waiting, feed.pending_text)
            if wish.ecg.start_s < self.cursor_s < wish.ecg.stop_s - 0.2:
                x = round(strip.ecg.x(self.cursor_s))
                for area in (strip.ecg.area, below):
                    line = QRectF(x, area.top(), 1, area.height())
                    painter.fillRect(line, theme.colour("accent", 0.6))
        super().paint_over(painter)
        self._explain_blanks(painter, self.stretch)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grabbed = (event.position().x(), self.cursor_s)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grabbed:
            x, time_s = self._grabbed
            self.sought.emit(time_s - (event.position().x() - x) / self.px_per_s)

    def mouseReleaseEvent(self, _: QMouseEvent) -> None:
        self._grabbed = None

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
        window = self.feed.model.window_at(sum(stretch.wish.atrial) / 2)
        if window is not None and not np.isfinite(stretch.waves.main_wave).any():
            is_unreadable = window["rhythm"] == "unreadable" and window["finding"] != "no_beats"
            reason = REASONS["unreadable"].text if is_unreadable else words.reason_text(window)
            note = f"Withheld: {reason}" if reason else "Measured only in AF"
            self.paint_blank(painter, self.main_wave, note)


def smooth(time_s: Floats, wave: Any) -> tuple[Floats, Floats]:
    """Add a cubic's point between samples: at 50 Hz, straight lines would roughen a pure wave."""
    if len(wave) < 4:
        return time_s, wave
    middles = (9 * (wave[1:-2] + wave[2:-1]) - wave[:-3] - wave[3:]) / 16
    values = np.column_stack([wave[1:-2], middles]).ravel()
    return np.linspace(time_s[1], time_s[-2], len(values), endpoint=False), values


def atrial_scale(atrial: Any, scale: float, feed: Feed) -> float:
    """Return the half height of an atrial lane: `scale`, for as long as that suits the signal."""
    known = np.abs(atrial[np.isfinite(atrial)])
    peak = float(np.percentile(known, 97)) if len(known) else 0.0
    if peak == 0 or 0.3 < peak / scale < 1.0:
        return scale
    if not feed.info.calibrated:
        return 1.5 * peak
    return next((each for each in _ATRIAL_SCALES_MV if each >= 1.2 * peak), _ATRIAL_SCALES_MV[-1])
