"""The ECG at the cursor on a calibrated grid, above the atrial signal and main atrial wave."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QMouseEvent

from afstream.arrays import Floats
from afstream.catalog.findings import REASONS
from afstream.engine.settings import BEAT_DELAY_S
from afstream.wording import printable
from gui import theme, words
from gui.feeds.base import Feed
from gui.feeds.stretch import Span, Wish
from gui.plots import drawing
from gui.plots.axes import AXIS_PX, Axis
from gui.plots.ecg import EcgPlot, blank
from gui.plots.items import Curve, Line
from gui.plots.lane import Lane, Y
from gui.plots.overlays import Label, centred, titled
from gui.plots.plot import pending
from gui.plots.strip import FEW_LEADS

_ATRIAL_SCALES_MV = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0)


class SignalPlot(EcgPlot):
    def __init__(self, feed: Feed) -> None:
        super().__init__(feed)
        self.atrial = self.add_lane()
        self.main_wave = self.add_lane(self.atrial)
        self.waves: dict[Lane, Curve] = {}
        for lane in (self.atrial, self.main_wave):
            Axis(lane, "left")
            Line(lane, "rule", angle=0).set(0)
            self.waves[lane] = Curve(lane, "accent")
            lane.set_limits(-0.1, 0.1)
        self._unanalysed = [pending(lane) for lane in self.waves]
        self._undetected = [pending(strip.beats) for strip in self.columns]
        for lane in (*self.waves, *(strip.ecg for strip in self.columns)):
            self.add_cursor(lane)
        self._grabbed_s = 0.0
        self.setMinimumHeight(136)
        self.setCursor(Qt.CursorShape.OpenHandCursor)

    @property
    def shows_cursor(self) -> bool:
        span = self.strips[0].ecg.span
        return span.start_s < self.cursor_s < span.stop_s - 0.2

    def lay_out(self) -> None:
        bottom = self.height() - 4
        wave_px = min(max(0.15 * bottom, 32), 70 if len(self.leads) <= FEW_LEADS else 40)
        self.place_strips(bottom - 2 * wave_px - AXIS_PX, bottom - wave_px - AXIS_PX)
        first, last = self.strips[0].ecg.area, self.strips[-1].ecg.area
        top = first.bottom() + AXIS_PX
        self.atrial.place(first.left(), top, first.right(), top + wave_px)
        self.main_wave.place(last.left(), bottom - wave_px, last.right(), bottom)

    def redraw(self) -> None:
        if (stretch := self.stretch) is None:
            return
        waves = stretch.waves
        scale = atrial_scale(waves.atrial, self.atrial.fitted[Y][1], self.feed)
        self.atrial.set_span(stretch.wish.atrial)
        for (lane, curve), values in zip(self.waves.items(), waves[1:], strict=True):
            lane.set_limits(-scale, scale)
            curve.set(*smooth(waves.time_s, values))
        super().redraw()
        for region in self._unanalysed:
            region.set(self._unanalysed_span(stretch.wish))
        for region in self._undetected:
            region.set(self._undetected_span(stretch.wish))

    def labels(self) -> Iterator[Label]:
        if self.stretch is None:
            return
        yield from super().labels()
        wish, feed = self.stretch.wish, self.feed
        window = feed.model.window_at(sum(wish.atrial) / 2)
        lead = printable(window["lead"]) if window is not None else ""
        reach_uv = float(f"{500 * np.ptp(self.main_wave.limits):.3g}")
        scale = f"±{reach_uv:g} µV" if feed.info.calibrated else "no unit"
        titles = (("Atrial signal", lead and f"from {lead}"), ("Main wave", scale))
        for lane, strip, (title, note) in zip(self.waves, self.strips * 2, titles, strict=False):
            yield from titled(lane.area.center().y(), title, note, strip.names_x)
        for strip, lane in zip(self.strips, self.waves, strict=False):
            if feed.outage:
                yield from _outage(strip.ecg.between(feed.info.duration_s, math.inf), feed.outage)
            if span := self._undetected_span(wish):
                note = f"beats follow within {BEAT_DELAY_S:g} s"
                yield from centred(strip.beats.between(*span), note)
            if span := self._unanalysed_span(wish):
                yield from centred(lane.between(*span), feed.pending_text)
            if wish.atrial != wish.ecg:
                yield self._delay(lane.area, wish)
        if window is not None and not np.isfinite(self.stretch.waves.main_wave).any():
            is_unreadable = window["rhythm"] == "unreadable" and window["finding"] != "no_beats"
            reason = REASONS["unreadable"].text if is_unreadable else words.reason_text(window)
            yield blank(self.main_wave, f"Withheld: {reason}" if reason else "Measured only in AF")

    def takes(self, _: QMouseEvent) -> bool:
        self._grabbed_s = self.cursor_s
        return True

    def click(self, _: QPointF) -> None:
        """Only a drag moves this paper."""

    def drag(self, start: QPointF, end: QPointF) -> None:
        self.sought.emit(self._grabbed_s - (end.x() - start.x()) / self.px_per_s)

    def _unanalysed_span(self, wish: Wish) -> Span | None:
        is_waiting = wish.atrial == wish.ecg and self.feed.results is None
        return Span(self.feed.model.analysed_s, math.inf) if is_waiting else None

    def _undetected_span(self, wish: Wish) -> Span | None:
        last_s, now_s = float(self.strips[0].beats_s.max(initial=0.0)), wish.ecg_until_s
        is_waiting = self.feed.is_live and not self.feed.outage
        return Span(max(now_s - BEAT_DELAY_S, last_s + 0.1), now_s) if is_waiting else None

    def _delay(self, area: QRectF, wish: Wish) -> Label:
        """The atrial lanes of a live view show an earlier time than the ECG, and must say so."""
        end_s = wish.atrial.stop_s
        delay = f"{wish.ecg.stop_s - end_s:.0f} s behind"
        text = delay if len(self.strips) > 1 else f"{delay} the ECG, at {self.feed.clock(end_s)}"
        x, y, font = area.right() - 6, area.top() + 8, theme.font(11, 500, figures=True)
        return Label(x, y, text, "alert", font, drawing.RIGHT, backing="alert_wash")


def _outage(area: QRectF, words: str) -> Iterator[Label]:
    font, middle = theme.font(15, 600), area.center()
    if drawing.width_of(words, font) < area.width() - 16:
        yield Label(
            middle.x(), middle.y(), words, "alert", font, drawing.CENTRE, backing="alert_wash"
        )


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
