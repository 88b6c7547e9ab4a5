"""The atrial signal's spectrum over time, with the frequency that the Viterbi path chose."""

from collections.abc import Iterator

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF

from afstream.engine.settings import WINDOW_S
from gui import theme
from gui.feeds.base import Feed
from gui.feeds.stretch import BAND_HZ, Span, Stretch
from gui.plots import drawing
from gui.plots.axes import AXIS_PX, Axis, clock, numbers
from gui.plots.items import Curve, Look, Themed
from gui.plots.lane import OVER_Z
from gui.plots.overlays import Band, Label, centred
from gui.plots.plot import TimePlot, pending

SPECTRA_S = 120.0


class _Spectra(pg.ImageItem, Themed):  # type: ignore[misc]
    def restyle(self, _: Look) -> None:
        faint, strong = (theme.colour(name).getRgb()[:3] for name in ("page", "spectrum"))
        self.setLookupTable(np.linspace(np.array(faint), np.array(strong), 256).astype(np.uint8))


class Spectrogram(TimePlot):
    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Atrial spectrogram")
        self.stretch: Stretch | None = None
        self.lane = self.add_lane()
        self.lane.set_limits(*BAND_HZ)
        self.lane.setLimits(yMin=BAND_HZ[0], yMax=BAND_HZ[1])
        Axis(self.lane, "left", numbers(24))
        Axis(self.lane, "bottom", clock(feed))
        self._image = _Spectra(axisOrder="row-major")
        self.lane.hold(self._image)
        self.track = Curve(self.lane, "ink", 1.5)
        self._unanalysed = pending(self.lane)
        self.shading.setZValue(OVER_Z)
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
            self.annotate()

    def lay_out(self) -> None:
        self.lane.place(34, 14, self.width() - 10, self.height() - AXIS_PX - 2)

    def redraw(self) -> None:
        if self.stretch is None or (span := self.stretch.wish.spectra) is None:
            return
        (start_s, stop_s), (low_hz, high_hz) = span, BAND_HZ
        self.lane.set_span(span)
        self._image.setImage(self.stretch.spectra, levels=(0, 1))
        self._image.setRect(QRectF(start_s, low_hz, stop_s - start_s, high_hz - low_hz))
        windows = self.feed.model.windows_between(start_s, stop_s)
        edges_s = np.column_stack([windows["start_s"], windows["start_s"] + WINDOW_S]).ravel()
        self.track.set(edges_s, windows["daf_hz"].repeat(2))
        self.annotate()

    def annotate(self) -> None:
        if self.stretch is not None:
            lane, unreadable_s = self.lane, self.feed.model.spans_s["unreadable"]
            shown = lane.columns(np.array([self.stretch.wish.atrial]))
            hatched = Band.over(lane, lane.columns(unreadable_s), drawing.hatching())
            self.shading.set([hatched, Band(shown, 9, 3, theme.colour("accent"))])
            self._unanalysed.set(self._unanalysed_span)
        super().annotate()

    def labels(self) -> Iterator[Label]:
        yield Label(self.lane.area.left() - 6, 6, "Hz", anchor=drawing.RIGHT)
        if self.stretch is not None and (span := self._unanalysed_span):
            yield from centred(self.lane.between(*span), self.feed.pending_text)

    def time_at(self, point: QPointF) -> float:
        return self.lane.time_at(point.x())

    @property
    def _unanalysed_span(self) -> Span | None:
        feed = self.feed
        return None if feed.results else Span(feed.model.analysed_s, feed.info.duration_s)
