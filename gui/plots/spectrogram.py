"""The atrial signal's spectrum over time, with the frequency that the Viterbi path chose."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QMouseEvent, QPainter

from afstream.engine.settings import WINDOW_S
from afstream.results.stretches import windows_in
from gui import theme
from gui.feeds.base import Feed
from gui.feeds.stretch import BAND_HZ, Stretch
from gui.plots import drawing
from gui.plots.canvas import AXIS_PX, Canvas, Lane

SPECTRA_S = 120.0


class Spectrogram(Canvas):
    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Atrial spectrogram")
        self.stretch: Stretch | None = None
        self.lane = Lane(self)
        self.image = self.lane.add(pg.ImageItem(axisOrder="row-major"))
        self.track = self.lane.add_curve()
        self.setMinimumWidth(200)
        self.setToolTip(
            "The spectrum of the atrial signal, second by second, each scaled to its peak.\n"
            "The line is the DAF: the Viterbi path through these spectra."
        )

    def show_stretch(self, stretch: Stretch) -> None:
        earlier, self.stretch = self.stretch, stretch
        if earlier is None or earlier.spectra is not stretch.spectra:
            self.redraw()
        else:
            self.viewport().update(0, 0, self.width(), round(self.lane.area.top()))

    def lay_out(self) -> None:
        self.lane.place(34, 14, self.width() - 10, self.height() - AXIS_PX - 2)

    def redraw(self) -> None:
        if self.stretch is None or (span := self.stretch.wish.spectra) is None:
            return
        start_s, stop_s = span
        self.lane.show(span, *BAND_HZ)
        faint, strong = (theme.colour(name).getRgb()[:3] for name in ("page", "spectrum"))
        shades = np.linspace(faint, strong, 256).astype(np.uint8)
        self.image.setImage(self.stretch.spectra, levels=(0, 1), lut=shades)
        self.image.setRect(QRectF(0, BAND_HZ[0], stop_s - start_s, BAND_HZ[1] - BAND_HZ[0]))
        windows = self.feed.findings.windows
        windows = windows[windows_in(windows, start_s - WINDOW_S / 2, stop_s + WINDOW_S / 2)]
        edges_s = np.column_stack([windows["start_s"], windows["start_s"] + WINDOW_S]).ravel()
        x, pen = self.lane.local(edges_s.clip(*span)), self.pen("ink", 1.5)
        self.track.setData(x, windows["daf_hz"].repeat(2), pen=pen, connect="finite")
        self.viewport().update()

    def paint_under(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        lane, font = self.lane, theme.font(11, figures=True)
        x = lane.area.left() - 6
        drawing.text(painter, x, 6, "Hz", anchor=drawing.RIGHT)
        for hertz in range(4, 12, 2):
            drawing.text(painter, x, lane.y(hertz), str(hertz), font=font, anchor=drawing.RIGHT)
        self.paint_clock(painter, lane)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)

    def paint_over(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        lane, feed = self.lane, self.feed
        for left, width in lane.columns(feed.findings.spans_s["unreadable"]):
            drawing.hatch(painter, QRectF(left, lane.area.top(), width, lane.area.height()))
        if feed.results is None:
            waiting = lane.between(feed.findings.analysed_s, feed.info.duration_s)
            drawing.pending(painter, waiting, feed.pending_text)
        shown = lane.between(*self.stretch.wish.atrial)
        painter.fillRect(QRectF(shown.left(), 9, shown.width(), 3), theme.colour("accent"))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.lane.area.contains(event.position()):
            self.sought.emit(self.lane.time_at(event.position().x()))
