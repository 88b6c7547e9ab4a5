"""How well the beats were cancelled: the atrial lead, what is left, a template and a spectrum."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QWheelEvent

from afstream.arrays import Floats, Floats32
from afstream.engine.settings import WAVE_FS_HZ
from afstream.results.spans import beat_marks
from afstream.wording import counted, printable
from gui import theme, words
from gui.feeds.base import Feed
from gui.feeds.stretch import BAND_HZ, Span, Stretch, around
from gui.plots import drawing
from gui.plots.canvas import AXIS_PX, GUTTER_PX
from gui.plots.lane import Lane
from gui.plots.signal import atrial_scale, smooth
from gui.review.selecting import Selecting, time_in

_SHOWN_S = 8.0
_READ_S = 24.0
"""The template and the spectrum are of this much signal."""
_BEAT_S = Span(-0.25, 0.5)
_MOST_BEATS_DRAWN = 12
_SPECTRUM_HZ = Span(1.0, 16.0)
_TAPER = np.hanning(4 * WAVE_FS_HZ)


class Cancellation(Selecting):
    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Cancellation")
        self.stretch: Stretch | None = None
        self.ecg, self.atrial, self.beat, self.spectrum = (Lane() for _ in range(4))
        add = self.add_curve
        self.trace, self.residual = add(self.ecg, "trace"), add(self.atrial, "ink")
        self.main_wave, self.power = add(self.atrial, "accent"), add(self.spectrum, "ink")
        self.beats, self.template = add(self.beat, "edge"), add(self.beat, "trace")
        self.atrial.show(Span(0, 1), -0.1, 0.1)
        self._lead = self._beat_count = 0
        self._rms = math.nan

    def span_for(self, cursor_s: float) -> Span:
        return around(cursor_s, _READ_S, self.feed.info.duration_s, 0.02)

    def show_stretch(self, stretch: Stretch) -> None:
        self.stretch, self.cursor_s = stretch, stretch.wish.cursor_s
        self.redraw()

    def time_at(self, point: QPointF) -> float:
        return time_in(self.ecg, point.x())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.sought.emit(self.cursor_s - event.angleDelta().y() / 120)

    def lay_out(self) -> None:
        right, height = self.width() - 12, self.height()
        self.ecg.place(GUTTER_PX, 2, right, 0.22 * height)
        self.atrial.place(GUTTER_PX, 0.22 * height + 6, right, 0.58 * height)
        top, bottom, third = 0.58 * height + AXIS_PX + 8, height - AXIS_PX, (right - GUTTER_PX) / 3
        self.beat.place(GUTTER_PX, top, GUTTER_PX + 0.7 * third, bottom)
        self.spectrum.place(GUTTER_PX + 0.7 * third + 96, top, right - 0.9 * third, bottom)

    def redraw(self) -> None:
        if (stretch := self.stretch) is None:
            return
        feed, waves = self.feed, stretch.waves
        window, leads = feed.model.window_at(self.cursor_s), feed.info.leads
        if window is not None and window["lead"] in leads:
            self._lead = leads.index(window["lead"])
        ecg, extent = stretch.ecg[:, self._lead], stretch.extents[self._lead]
        low, high = extent + np.ptp(extent) * np.array([-0.15, 0.15]) if extent.any() else (-1, 1)
        span = around(self.cursor_s, _SHOWN_S, feed.info.duration_s, 0.02)
        self.ecg.show(span, low, high)
        seen = slice(*np.searchsorted(stretch.time_s, span))
        x, y = drawing.thinned(stretch.time_s[seen], ecg[seen], self.ecg.area.width())
        self.trace.show(x, y)
        seen = slice(*np.searchsorted(waves.time_s, span))
        scale = atrial_scale(waves.atrial[seen], self.atrial.high, feed)
        self.atrial.show(span, -scale, scale)
        self.residual.show(*smooth(waves.time_s[seen], waves.atrial[seen]))
        self.main_wave.show(*smooth(waves.time_s[seen], waves.main_wave[seen]))
        known = waves.atrial[seen][np.isfinite(waves.atrial[seen])]
        self._rms = float(np.sqrt(np.mean(known**2))) if len(known) else math.nan
        self.beat.show(_BEAT_S, low, high)
        self._draw_template(stretch, ecg)
        self.spectrum.show(_SPECTRUM_HZ, 0, 1.1)
        self.power.show(*_spectrum(waves.atrial))
        self.renew()

    def paint_under(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        lead, calibrated = printable(self.feed.info.leads[self._lead]), self.feed.info.calibrated
        atrial, spectrum = self.atrial, self.spectrum
        self.paint_title(painter, self.ecg.area.center().y(), "Atrial lead", lead)
        self.paint_title(painter, atrial.area.top() + 26, "Atrial signal", "µV" * calibrated)
        drawing.text(painter, 12, atrial.area.top() + 48, "Main wave", colour="accent")
        beats = f"median of {counted(self._beat_count, 'beat')}"
        drawing.text(painter, 12, self.beat.area.top() + 26, beats, room=GUTTER_PX + 20)
        self.paint_title(painter, self.beat.area.top() + 10, "Template")
        x = spectrum.area.left() - 80
        self.paint_title(painter, spectrum.area.top() + 16, "Spectrum", f"over {_READ_S:g} s", x)
        levels = atrial.high * np.array([-0.5, 0, 0.5])
        drawing.rules(painter, atrial.area, "rule", ys=atrial.y(levels))
        for level in levels[:2] if calibrated else ():
            x, text = atrial.area.left() - 6, f"{1000 * level:.3g}"
            drawing.text(painter, x, atrial.y(level), text, anchor=drawing.RIGHT)
        # Residue shows as a kick of the atrial signal at these lines.
        beats_s = self.feed.model.beats_between(*atrial.span)["time_s"]
        drawing.rules(painter, atrial.area.united(self.ecg.area), "grid", xs=atrial.x(beats_s))
        self.paint_clock(painter, atrial)
        painter.fillRect(spectrum.between(*BAND_HZ), theme.colour("hover", 0.7))
        _paint_axis(painter, spectrum, {hertz: f"{hertz} Hz" for hertz in (3, 6, 9, 12, 15)})
        _paint_axis(painter, self.beat, {0: "QRS", 0.2: "0.2 s", 0.4: "0.4 s"})

    def paint_over(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        self.paint_selection(painter, self.atrial)
        self.paint_cursor(painter, self.atrial, self.atrial.area.united(self.ecg.area))
        window, area = self.feed.model.window_at(self.cursor_s), self.spectrum.area
        lines = []
        if self.feed.info.calibrated and math.isfinite(self._rms):
            lines.append(f"Atrial signal in view: {1000 * self._rms:.0f} µV RMS")
        if window is not None and math.isfinite(window["daf_hz"]):
            drawing.rules(painter, area, "accent", xs=[self.spectrum.x(window["daf_hz"])])
            lines.append(f"DAF {window['daf_hz']:.1f} Hz, SampEn {window['sampen']:.3f} here")
        elif window is not None:
            lines.append(words.explanation(window) or "DAF and SampEn are measured only in AF.")
        painter.setFont(theme.font(12))
        painter.setPen(theme.colour("muted"))
        room = QRectF(area.right() + 20, area.top(), self.width() - area.right() - 28, 200)
        painter.drawText(room, Qt.TextFlag.TextWordWrap, "\n".join(lines))

    def _draw_template(self, stretch: Stretch, ecg: Floats) -> None:
        """The canceller fits a template to each beat and keeps none, so this one is made here."""
        start_s, stop_s = stretch.wish.ecg
        beats = self.feed.model.beats_between(start_s - _BEAT_S.start_s, stop_s - _BEAT_S.stop_s)
        times_s = beats["time_s"][(beats["kind"] == "normal") & (beat_marks(beats) != "V")]
        offsets_s = np.arange(*_BEAT_S, 0.004)
        shapes = np.empty((0, len(offsets_s)))
        if len(ecg):
            shapes = np.interp(times_s[:, None] + offsets_s, stretch.time_s, ecg)
            shapes = shapes[np.isfinite(shapes).all(axis=1)]
        self._beat_count = len(shapes)
        drawn = shapes[:_MOST_BEATS_DRAWN]
        drawn = np.column_stack([drawn, np.full(len(drawn), np.nan)])
        self.beats.show(np.tile(np.append(offsets_s, 0), len(drawn)), drawn.ravel())
        self.template.show(offsets_s, np.median(shapes, 0) if len(shapes) else offsets_s * np.nan)


def _spectrum(atrial: Floats32) -> tuple[Floats, Floats]:
    """Return Welch's estimate, scaled to its peak within the band of f-waves."""
    padded = np.pad(np.nan_to_num(atrial), (0, max(len(_TAPER) - len(atrial), 0)))
    frames = sliding_window_view(padded, len(_TAPER))[:: len(_TAPER) // 2] * _TAPER
    power = (np.abs(np.fft.rfft(frames, 10 * WAVE_FS_HZ)) ** 2).mean(axis=0)
    hertz = np.arange(len(power)) / 10
    seen = (hertz >= _SPECTRUM_HZ.start_s) & (hertz <= _SPECTRUM_HZ.stop_s)
    peak = power[(hertz >= BAND_HZ[0]) & (hertz <= BAND_HZ[1])].max()
    return hertz[seen], power[seen] / max(peak, 1e-30)


def _paint_axis(painter: QPainter, lane: Lane, ticks: dict[float, str]) -> None:
    drawing.rules(painter, lane.area, "edge", ys=[lane.area.bottom()])
    for value, text in ticks.items():
        drawing.text(painter, lane.x(value), lane.area.bottom() + 12, text, anchor=drawing.CENTRE)
