"""The ECG at the cursor on a calibrated grid, above the atrial signal and main atrial wave."""

import math
from typing import Any

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QMouseEvent, QPainter, QWheelEvent

from afstream.arrays import Floats
from afstream.engine.events import REASONS
from afstream.engine.settings import BEAT_DELAY_S
from afstream.results.wording import printable
from gui import theme, words
from gui.feeds.base import Feed
from gui.feeds.stretch import Span, Stretch
from gui.plots import drawing, paper
from gui.plots.canvas import AXIS_PX, GUTTER_PX, Canvas, Lane
from gui.plots.marks import Marks
from gui.plots.paper import PX_PER_MM, SQUARE_MM

PAPER_SPEEDS = (6.25, 12.5, 25.0, 50.0)
GAINS = (1.25, 2.5, 5.0, 10.0, 20.0, 40.0)

_MARKS_PX = 14
_LEAST_ROW_PX = 21
_FIRST_LEADS = ("II", "V1", "V5")
_ATRIAL_SCALES_MV = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0)


class SignalPlot(Canvas):
    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Signal at the cursor")
        self.paper_speed = 25.0
        self.gain: float | None = None
        """In mm/mV. None fits the beats into their rows."""
        self.chosen_leads: list[int] | None = None
        """None shows as many as fit."""
        self.leads = list(range(len(feed.info.leads)))
        self.px_per_unit = 10.0 * PX_PER_MM
        self.stretch: Stretch | None = None
        self.beats, self.ecg = Lane(self), Lane(self)
        self.atrial, self.main_wave = Lane(self), Lane(self)
        self.trace = self.ecg.add_curve()
        """All leads as one curve with gaps between them, which costs less than one each."""
        self.beat_marks: list[Marks] = []
        self.waves = {lane: lane.add_curve() for lane in (self.atrial, self.main_wave)}
        self._extents: Floats = np.zeros((len(self.leads), 2))
        self.atrial.show(Span(0, 1), -0.1, 0.1)
        self._grabbed: tuple[float, float] | None = None
        self.setMinimumHeight(136)
        self.viewport().setCursor(Qt.CursorShape.OpenHandCursor)

    @property
    def width_s(self) -> float:
        return self.ecg.area.width() / self.px_per_s

    @property
    def px_per_s(self) -> float:
        return self.paper_speed * PX_PER_MM

    @property
    def scale_text(self) -> str:
        shown, leads = len(self.leads), len(self.feed.info.leads)
        height = f" × {SQUARE_MM * PX_PER_MM / self.px_per_unit:g} mV"
        return words.joined(
            f"{shown} of {leads} leads" if shown < leads else "",
            f"Square: {SQUARE_MM / self.paper_speed:g} s"
            + (height if self.feed.info.calibrated else ", amplitude uncalibrated"),
            "▼ usual beat   ■ other shape",
        )

    def show_stretch(self, stretch: Stretch) -> None:
        self.stretch = stretch
        self.redraw()

    def lay_out(self) -> None:
        left, right, bottom = GUTTER_PX, self.width() - 4, self.height() - 4
        small = min(max(0.16 * bottom, 32), 34 if len(self.feed.info.leads) > 3 else 70)
        self.beats.place(left, 0, right, _MARKS_PX)
        self.ecg.place(left, _MARKS_PX, right, bottom - 2 * small - AXIS_PX)
        self.atrial.place(left, bottom - 2 * small, right, bottom - small)
        self.main_wave.place(left, bottom - small, right, bottom)
        names = self.feed.info.leads
        by_use = sorted(range(len(names)), key=lambda lead: names[lead] not in _FIRST_LEADS)
        fitting = max(int(self.ecg.area.height() / _LEAST_ROW_PX), len(_FIRST_LEADS))
        self.leads = self.chosen_leads or sorted(by_use[:fitting])

    def redraw(self) -> None:
        if (stretch := self.stretch) is None:
            return
        span, height = stretch.wish.ecg, self.ecg.area.height()
        self._hold_extents(stretch.extents)
        self.px_per_unit = (self.gain or self._fitted_gain) * PX_PER_MM
        self.ecg.show(span, -height, 0)
        first = round(stretch.time_s[0] * stretch.wish.fs_hz) if len(stretch.time_s) else 0
        time_s, ecg = drawing.thinned(stretch.time_s, stretch.ecg, self.ecg.area.width(), first)
        reach, baselines = 2 * self._row_px, [self._baseline_px(lead) for lead in self.leads]
        rises = (ecg[:, self.leads] * self.px_per_unit).clip(-reach, reach)
        ys = np.vstack([(rises - baselines).clip(-height - 1, 1), np.full(len(baselines), np.nan)])
        xs = np.tile(np.append(self.ecg.local(time_s), 0), len(baselines))
        self.plot(self.trace, xs, ys.T.ravel(), "trace")
        self._draw_beats(span)
        waves, scale = stretch.waves, self._atrial_scale(stretch.waves.atrial)
        for (lane, curve), values in zip(self.waves.items(), waves[1:], strict=True):
            lane.show(stretch.wish.atrial, -scale, scale)
            x, y = _smooth(lane.local(waves.time_s), values)
            self.plot(curve, x, y.clip(-1.1 * scale, 1.1 * scale), "accent")
        self.viewport().update()

    def paint_under(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        self._paint_grid(painter)
        findings, area = self.feed.findings, self.ecg.area
        for left, width in self.beats.columns(findings.af_spans_s):
            painter.fillRect(QRectF(left, _MARKS_PX - 3, width, 3), theme.colour("af"))
        for left, width in self.ecg.columns(findings.unreadable_spans_s):
            drawing.hatch(painter, QRectF(left, area.top(), width, area.height()), 0.25)
        for marks in self.beat_marks:
            marks.paint(painter)
        drawing.text(painter, 12, _MARKS_PX / 2 - 1, "Beats")
        self._paint_lead_names(painter)
        self.paint_clock(painter, self.ecg)
        window = findings.window_at(sum(self.atrial.span) / 2)
        lead = printable(window["lead"]) if window is not None else ""
        scale = f"±{self.atrial.high * 1000:g} µV" if self.feed.info.calibrated else "no unit"
        titles = (("Atrial signal", lead and f"from {lead}"), ("Main wave", scale))
        for lane, (title, note) in zip(self.waves, titles, strict=True):
            self.paint_title(painter, lane.area.center().y(), title, note)
            drawing.rules(painter, lane.area, "rule", ys=[lane.area.center().y()])

    def paint_over(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        wish, feed = self.stretch.wish, self.feed
        both = self.atrial.area.united(self.main_wave.area)
        if feed.is_live:
            now_s = wish.ecg_until_s
            waiting = self.beats.between(max(now_s - BEAT_DELAY_S, self._last_beat_s + 0.1), now_s)
            drawing.pending(painter, waiting, f"beats follow within {BEAT_DELAY_S:g} s")
        if wish.atrial != wish.ecg:
            self._paint_delay(painter, both)
        elif feed.results is None:
            waiting = self.atrial.between(feed.findings.analysed_s, math.inf)
            waiting.setBottom(both.bottom())
            drawing.pending(painter, waiting, feed.pending_text)
        self._explain_blanks(painter, self.stretch)
        if wish.ecg.start_s < self.cursor_s < wish.ecg.stop_s - 0.2:
            x = round(self.ecg.x(self.cursor_s))
            for area in (self.ecg.area, both):
                line = QRectF(x, area.top(), 1, area.height())
                painter.fillRect(line, theme.colour("accent", 0.6))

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
    def _last_beat_s(self) -> float:
        return max(float(marks.times_s.max(initial=0.0)) for marks in self.beat_marks)

    @property
    def _row_px(self) -> float:
        return self.ecg.area.height() / len(self.leads)

    @property
    def _fitted_gain(self) -> float:
        """Return the largest usual gain at which the beats fit. Many leads may overlap a little."""
        swings = np.ptp(self._extents[self.leads], axis=1)
        swing = float(swings.max() if len(swings) <= 3 else max(swings.mean(), swings.max() / 2))
        if swing == 0:
            return 10.0
        gain = self._row_px / PX_PER_MM / swing
        if not self.feed.info.calibrated:
            return 0.8 * gain
        return max((each for each in GAINS[:-1] if each <= 0.95 * gain), default=GAINS[0])

    def _middle_px(self, lead: int) -> float:
        return (self.leads.index(lead) + 0.5) * self._row_px

    def _baseline_px(self, lead: int) -> float:
        """Centre the beats in their row, whichever way they point."""
        shift = float(self._extents[lead].mean()) * self.px_per_unit
        return self._middle_px(lead) + min(max(shift, -0.35 * self._row_px), 0.35 * self._row_px)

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

    def _draw_beats(self, span: Span) -> None:
        beats = self.feed.findings.beats_between(*span)
        self.beats.show(span, -1, 1)
        usual_s, other_s = (beats["time_s"][beats["kind"] == kind] for kind in ("normal", "other"))
        self.beat_marks = [
            Marks(self.beats, usual_s, np.full(len(usual_s), 0.25), "triangle", "muted"),
            Marks(self.beats, other_s, np.full(len(other_s), 0.25), "square", "error"),
        ]

    def _paint_lead_names(self, painter: QPainter) -> None:
        """Under a name stands what is wrong with the lead, if there is room."""
        window = self.feed.findings.window_at(self.cursor_s)
        states = window["lead_signals"].split() if window is not None and self._row_px >= 34 else []
        faults = {
            lead: words.SIGNALS.get(each, "") for lead, each in enumerate(states) if each != "good"
        }
        size_px = min(max(int(self._row_px), 7), 12)
        for lead in self.leads:
            y, name = self.ecg.area.top() + self._middle_px(lead), self.feed.info.leads[lead]
            self.paint_title(painter, y, printable(name), faults.get(lead, "").lower(), size_px)

    def _paint_grid(self, painter: QPainter) -> None:
        area, is_calibrated = self.ecg.area, self.feed.info.calibrated
        shift = round(self.ecg.span.start_s * self.px_per_s) % paper.SQUARE_PX
        sheet = area.adjusted(-shift, 0, paper.SQUARE_PX - shift, 0)
        painter.save()
        painter.setClipRect(area, Qt.ClipOperation.IntersectClip)
        if self.is_exporting:
            paper.rule(painter, area, shift, is_calibrated=is_calibrated)
        else:
            size, ratio = sheet.size().toSize(), self.devicePixelRatioF()
            look = (size.width(), size.height(), ratio, theme.current())
            painter.drawPixmap(sheet.topLeft(), paper.sheet(*look, is_calibrated=is_calibrated))
        painter.restore()
        drawing.rules(painter, area, "grid", ys=[area.top(), area.bottom()])

    def _paint_delay(self, painter: QPainter, area: QRectF) -> None:
        """The atrial lanes of a live view show an earlier time than the ECG, and must say so."""
        end_s = self.atrial.span.stop_s
        behind_s = self.ecg.span.stop_s - end_s
        drawing.text(
            painter,
            area.right() - 6,
            area.top() + 8,
            f"{behind_s:.0f} s behind the ECG, at {self.feed.clock(end_s)}",
            colour="alert",
            font=theme.font(11, 500, figures=True),
            anchor=drawing.RIGHT,
            backing="alert_wash",
        )

    def _explain_blanks(self, painter: QPainter, stretch: Stretch) -> None:
        blanks = {}
        if not np.isfinite(stretch.ecg).any():
            blanks[self.ecg] = "No signal"
        window = self.feed.findings.window_at(sum(stretch.wish.atrial) / 2)
        if window is not None and not np.isfinite(stretch.waves.main_wave).any():
            is_unreadable = window["rhythm"] == "unreadable"
            reason = REASONS["unreadable"] if is_unreadable else words.reason_text(window)
            blanks[self.main_wave] = f"Withheld: {reason}" if reason else "Measured only in AF"
        for lane, note in blanks.items():
            x, y = lane.area.left() + lane.area.width() / 4, lane.area.center().y()
            drawing.text(painter, x, y, note, anchor=drawing.CENTRE, backing="card")


def _smooth(time_s: Floats, wave: Any) -> tuple[Floats, Floats]:
    """Add a cubic's point between samples: at 50 Hz, straight lines would roughen a pure wave."""
    if len(wave) < 4:
        return time_s, wave
    middles = (9 * (wave[1:-2] + wave[2:-1]) - wave[:-3] - wave[3:]) / 16
    values = np.column_stack([wave[1:-2], middles]).ravel()
    return np.linspace(time_s[1], time_s[-2], len(values), endpoint=False), values
