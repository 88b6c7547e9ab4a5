"""How well the beats were cancelled: the atrial lead, what is left, a template and a spectrum."""

import math
import textwrap
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QWheelEvent

from afstream.arrays import Floats, Floats32
from afstream.engine.settings import WAVE_FS_HZ
from afstream.results.spans import beat_marks
from afstream.wording import counted, printable
from gui import theme, words
from gui.feeds.base import Feed
from gui.feeds.stretch import BAND_HZ, Span, Stretch, around
from gui.plots.axes import AXIS_PX, Axis, clock
from gui.plots.items import Curve, Line, Region
from gui.plots.lane import Y
from gui.plots.overlays import Band, Label, titled
from gui.plots.plot import GUTTER_PX, TimePlot
from gui.plots.signal import atrial_scale, smooth

_SHOWN_S = 8.0
_READ_S = 24.0
"""The template and the spectrum are of this much signal."""
_BEAT_S = Span(-0.25, 0.5)
_MOST_BEATS_DRAWN = 12
_SPECTRUM_HZ = 1.0, 16.0
_TAPER = np.hanning(4 * WAVE_FS_HZ)


class Cancellation(TimePlot):
    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Cancellation")
        self.stretch: Stretch | None = None
        self.ecg, self.beat, self.spectrum = (self.add_lane() for _ in range(3))
        self.atrial = self.add_lane(self.ecg)
        self.atrial.set_limits(-0.1, 0.1)
        self.beat.set_span(_BEAT_S)
        self.spectrum.set_span(Span(*_SPECTRUM_HZ))
        self.spectrum.set_limits(0, 1.1)
        Axis(self.ecg, "left")
        Axis(self.atrial, "left", self._levels, grid=True)
        Axis(self.atrial, "bottom", clock(feed))
        Axis(self.beat, "bottom", lambda *_: {0: "QRS", 0.2: "0.2 s", 0.4: "0.4 s"}, line=True)
        Axis(
            self.spectrum,
            "bottom",
            lambda *_: {hz: f"{hz} Hz" for hz in range(3, 16, 3)},
            line=True,
        )
        Region(self.spectrum, "hover", 0.7).set(BAND_HZ)
        self.trace, self.residual = Curve(self.ecg, "trace", per_px=3), Curve(self.atrial, "ink")
        self.main_wave, self.power = Curve(self.atrial, "accent"), Curve(self.spectrum, "ink")
        self.beats, self.template = Curve(self.beat, "edge"), Curve(self.beat, "trace")
        self.trace.setClipToView(True)
        self._daf = Line(self.spectrum, "accent")
        self.add_selection(self.atrial)
        self.add_cursor(self.ecg)
        self.add_cursor(self.atrial)
        self._lead = self._beat_count = 0
        self._rms = math.nan

    def span_for(self, cursor_s: float) -> Span:
        return around(cursor_s, _READ_S, self.feed.info.duration_s, 0.02)

    def show_stretch(self, stretch: Stretch) -> None:
        self.stretch, self.cursor_s = stretch, stretch.wish.cursor_s
        self.redraw()

    def time_at(self, point: QPointF) -> float:
        return self.ecg.time_at(point.x())

    def turn_wheel(self, event: QWheelEvent) -> None:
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
        self.ecg.set_span(span)
        self.ecg.set_limits(low, high)
        self.trace.set(stretch.time_s, ecg)
        seen = slice(*np.searchsorted(waves.time_s, span))
        scale = atrial_scale(waves.atrial[seen], self.atrial.fitted[Y][1], feed)
        self.atrial.set_limits(-scale, scale)
        self.residual.set(*smooth(waves.time_s[seen], waves.atrial[seen]))
        self.main_wave.set(*smooth(waves.time_s[seen], waves.main_wave[seen]))
        known = waves.atrial[seen][np.isfinite(waves.atrial[seen])]
        self._rms = float(np.sqrt(np.mean(known**2))) if len(known) else math.nan
        self.beat.set_limits(low, high)
        self._draw_template(stretch, ecg)
        self.power.set(*_spectrum(waves.atrial))
        has_daf = window is not None and math.isfinite(window["daf_hz"])
        self._daf.set(window["daf_hz"] if window is not None and has_daf else None)
        # Residue shows as a kick of the atrial signal at these lines.
        beats = self.ecg.columns_at(feed.model.beats_between(*span)["time_s"])
        area = self.ecg.area.united(self.atrial.area)
        self.shading.set([Band(beats, area.top(), area.height(), theme.colour("grid"))])
        self.annotate()

    def labels(self) -> Iterator[Label]:
        if self.stretch is None:
            return
        lead, calibrated = printable(self.feed.info.leads[self._lead]), self.feed.info.calibrated
        atrial, beat, spectrum = self.atrial.area, self.beat.area, self.spectrum.area
        yield from titled(self.ecg.area.center().y(), "Atrial lead", lead)
        yield from titled(atrial.top() + 26, "Atrial signal", "µV" * calibrated)
        yield Label(12, atrial.top() + 48, "Main wave", "accent")
        yield from titled(beat.top() + 10, "Template")
        beats = f"median of {counted(self._beat_count, 'beat')}"
        yield Label(12, beat.top() + 26, beats, room=GUTTER_PX + 20)
        yield from titled(
            spectrum.top() + 16, "Spectrum", f"over {_READ_S:g} s", spectrum.left() - 80
        )
        x, font = spectrum.right() + 20, theme.font(12)
        letters = max(int((self.width() - x - 8) / 6.2), 8)
        lines = (line for remark in self._remarks() for line in textwrap.wrap(remark, letters))
        for number, line in enumerate(lines):
            yield Label(x, spectrum.top() + 8 + 15 * number, line, font=font)

    def _remarks(self) -> Iterator[str]:
        window = self.feed.model.window_at(self.cursor_s)
        if self.feed.info.calibrated and math.isfinite(self._rms):
            yield f"Atrial signal in view: {1000 * self._rms:.0f} µV RMS"
        if window is not None and math.isfinite(window["daf_hz"]):
            yield f"DAF {window['daf_hz']:.1f} Hz, SampEn {window['sampen']:.3f} here"
        elif window is not None:
            yield words.explanation(window) or "DAF and SampEn are measured only in AF."

    def _levels(self, low: float, high: float, _: float) -> dict[float, str]:
        """The upper one has no text, since the titles stand there."""
        half, calibrated = float(f"{(high - low) / 4:.2g}"), self.feed.info.calibrated
        return {half: ""} | {level: f"{1000 * level:g}" * calibrated for level in (-half, 0)}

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
        self.beats.set(np.tile(np.append(offsets_s, 0), len(drawn)), drawn.ravel())
        self.template.set(offsets_s, np.median(shapes, 0) if len(shapes) else offsets_s * np.nan)


def _spectrum(atrial: Floats32) -> tuple[Floats, Floats]:
    """Return Welch's estimate, scaled to its peak within the band of f-waves."""
    padded = np.pad(np.nan_to_num(atrial), (0, max(len(_TAPER) - len(atrial), 0)))
    frames = sliding_window_view(padded, len(_TAPER))[:: len(_TAPER) // 2] * _TAPER
    power = (np.abs(np.fft.rfft(frames, 10 * WAVE_FS_HZ)) ** 2).mean(axis=0)
    hertz = np.arange(len(power)) / 10
    seen = (hertz >= _SPECTRUM_HZ[0]) & (hertz <= _SPECTRUM_HZ[1])
    peak = power[(hertz >= BAND_HZ[0]) & (hertz <= BAND_HZ[1])].max()
    return hertz[seen], power[seen] / max(peak, 1e-30)
