"""The atrial signal's spectrum over time, with the frequency that the Viterbi path chose."""

import numpy as np
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QImage, QMouseEvent, QPainter

from afstream.arrays import Floats
from afstream.engine.settings import WINDOW_S
from afstream.results.spans import windows_in
from gui import theme
from gui.feeds.base import Feed
from gui.feeds.stretch import BAND_HZ, Stretch
from gui.plots import drawing
from gui.plots.canvas import AXIS_PX, Canvas
from gui.plots.lane import Lane

SPECTRA_S = 120.0


class Spectrogram(Canvas):
    keeps_picture = True

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Atrial spectrogram")
        self.stretch: Stretch | None = None
        self.lane = Lane()
        self.track = self.add_curve(self.lane, "ink", 1.5)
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
            self.update(0, 0, self.width(), round(self.lane.area.top()))

    def lay_out(self) -> None:
        self.lane.place(34, 14, self.width() - 10, self.height() - AXIS_PX - 2)

    def redraw(self) -> None:
        if self.stretch is None or (span := self.stretch.wish.spectra) is None:
            return
        start_s, stop_s = span
        self.lane.show(span, *BAND_HZ)
        windows = self.feed.model.windows
        windows = windows[windows_in(windows, start_s - WINDOW_S / 2, stop_s + WINDOW_S / 2)]
        edges_s = np.column_stack([windows["start_s"], windows["start_s"] + WINDOW_S]).ravel()
        self.track.show(edges_s.clip(*span), windows["daf_hz"].repeat(2))
        self.renew()

    def paint_under(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        lane, font = self.lane, theme.font(11, figures=True)
        x = lane.area.left() - 6
        drawing.text(painter, x, 6, "Hz", anchor=drawing.RIGHT)
        for hertz in range(4, 12, 2):
            drawing.text(painter, x, lane.y(hertz), str(hertz), font=font, anchor=drawing.RIGHT)
        self.paint_clock(painter, lane)
        painter.drawImage(lane.area, _image(self.stretch.spectra))

    def paint_over(self, painter: QPainter) -> None:
        if self.stretch is None:
            return
        lane, feed = self.lane, self.feed
        for left, width in lane.columns(feed.model.spans_s["unreadable"]):
            drawing.hatch(painter, QRectF(left, lane.area.top(), width, lane.area.height()))
        if feed.results is None:
            waiting = lane.between(feed.model.analysed_s, feed.info.duration_s)
            drawing.pending(painter, waiting, feed.pending_text)
        shown = lane.between(*self.stretch.wish.atrial)
        painter.fillRect(QRectF(shown.left(), 9, shown.width(), 3), theme.colour("accent"))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.lane.area.contains(event.position()):
            self.sought.emit(self.lane.time_at(event.position().x()))


def _image(spectra: Floats) -> QImage:
    """Return shades for values from 0 to 1, with the first row at the bottom."""
    faint, strong = (theme.colour(name).getRgb() for name in ("page", "spectrum"))
    shades = np.linspace(np.array(faint), np.array(strong), 256).astype(np.uint8)
    pixels = shades.take((spectra[::-1] * 256).astype(int), axis=0, mode="clip")
    height, width = spectra.shape
    return QImage(pixels.tobytes(), width, height, QImage.Format.Format_RGBX8888).copy()
