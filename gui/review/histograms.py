"""Histograms of the RR intervals and of earliness. A drag chooses the beats of some bars."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import QPointF

from afstream.arrays import Bools, Floats, Ints
from afstream.catalog.findings import BEAT_TYPES
from afstream.engine.settings import NO_ECTOPY_IN
from afstream.results.folder import ResultFolder
from afstream.results.spans import beat_marks, window_of
from afstream.review.templates import earliness
from gui import theme
from gui.feeds.stretch import Span
from gui.notifier import notifier
from gui.plots import drawing
from gui.plots.axes import AXIS_PX, Axis, numbers
from gui.plots.items import Bars, Region
from gui.plots.overlays import Label, centred
from gui.plots.plot import Plot
from gui.widgets import parts

_MAY_BE_S, _ALL = "N beats outside AF", "All beats"
_HEAD_PX, _SCALE_PX = 24, 56
_FLOOR = -0.3
"""Counts are drawn by their logarithm, and one beat must still have a bar."""


class _Measure(NamedTuple):
    title: str
    edges: Floats
    """The first and last bars take what lies beyond them."""


_MEASURES = (
    _Measure("RR, ms", np.arange(200.0, 2501, 20)),
    _Measure("Earliness, % of the usual RR", np.arange(-60.0, 71, 2)),
)


class Histograms(Plot):
    beats_chosen = notifier(object)

    def __init__(self) -> None:
        super().__init__("Histograms of RR and earliness")
        kinds = [(_MAY_BE_S, _MAY_BE_S), (_ALL, _ALL), *((f"{t} beats", t) for t in BEAT_TYPES)]
        self.among = parts.Choice("Beats that are counted", kinds, "small")
        self.among.currentIndexChanged.connect(self._count_others)
        self.lanes = [self.add_lane() for _ in _MEASURES]
        self._all, self._own = ([Bars(lane, c) for lane in self.lanes] for c in ("edge", "accent"))
        self._regions = [Region(lane, "accent", 0.14, edge=True) for lane in self.lanes]
        for lane, measure in zip(self.lanes, _MEASURES, strict=True):
            lane.set_span(Span(measure.edges[0], measure.edges[-1]))
            Axis(lane, "left", _decades, grid=True)
            Axis(lane, "bottom", numbers(56), line=True)
        self._results: ResultFolder | None = None
        self._bars = [np.empty(0, np.int64) for _ in _MEASURES]
        """For each beat, its bar, or -1."""
        self._is_counted: Bools = np.zeros(0, bool)
        self.setMinimumHeight(110)

    def follow(self, results: ResultFolder | None) -> None:
        if results is not self._results:
            self._results = results
            self.redraw()

    def mark_beats(self, times_s: Floats) -> None:
        if len(times_s) == 0 and self.pressed_at is None:
            for region in self._regions:
                region.set(None)

    def click(self, point: QPointF) -> None:
        self.drag(point, point)

    def drag(self, start: QPointF, end: QPointF) -> None:
        which = int(start.x() > self.lanes[0].area.right() + 10)
        lane, edges, bars = self.lanes[which], _MEASURES[which].edges, self._bars[which]
        first, last = _bars_of(np.sort([lane.time_at(each.x()) for each in (start, end)]), edges)
        if self._results:
            is_inside = self._is_counted & (first <= bars) & (bars <= last)
            self.beats_chosen.emit(self._results.beats["time_s"][is_inside])
        self._regions[1 - which].set(None)
        self._regions[which].set(edges[[first, last + 1]].tolist())

    def lay_out(self) -> None:
        width = self.width() / len(self.lanes)
        for place, lane in enumerate(self.lanes):
            left = place * width
            lane.place(left + _SCALE_PX, _HEAD_PX, left + width - 12, self.height() - AXIS_PX)

    def redraw(self) -> None:
        if results := self._results:
            self._is_counted = self._counted(results)
            values = 1000 * results.beats["rr_s"], 100 * earliness(results.beats)
            self._bars = [_bars_of(x, m.edges) for x, m in zip(values, _MEASURES, strict=True)]
        for place, (bars, (_, edges)) in enumerate(zip(self._bars, _MEASURES, strict=True)):
            for item, own in ((self._own[place], bars[self._is_counted]), (self._all[place], bars)):
                at, counts = np.unique(own[own >= 0], return_counts=True)
                item.set(edges[at], edges[at + 1], np.full(len(at), _FLOOR), np.log10(counts))
            self.lanes[place].set_limits(_FLOOR, np.log10(counts.max(initial=10)) + 0.2)
        self.annotate()

    def labels(self) -> Iterator[Label]:
        for lane, measure in zip(self.lanes, _MEASURES, strict=True):
            yield Label(lane.area.left(), 11, measure.title, "ink", theme.font(12, 500))
            if not self._is_counted.any():
                yield from centred(lane.area, "There are no such beats")
        key = "Grey: the other beats"
        yield Label(self.lanes[0].area.right(), 11, key, anchor=drawing.RIGHT)

    def _counted(self, results: ResultFolder) -> Bools:
        among, beats, windows = self.among.currentData(), results.beats, results.windows
        if among == _ALL:
            return np.ones(len(beats), bool)
        is_counted: Bools = beat_marks(beats) == among[0]
        if among == _MAY_BE_S and len(windows):
            in_af = np.isin(windows["finding"], NO_ECTOPY_IN)
            is_counted &= ~in_af[window_of(windows, beats["time_s"])]
        return is_counted

    def _count_others(self) -> None:
        self.beats_chosen.emit(np.empty(0))
        self.redraw()


def _bars_of(values: Floats, edges: Floats) -> Ints:
    return np.where(np.isnan(values), -1, edges[1:-1].searchsorted(values, side="right"))


def _decades(low: float, high: float, _: float) -> dict[float, str]:
    return {power: f"{10**power:,}" for power in range(max(int(np.ceil(low)), 0), int(high) + 1)}
