"""SampEn against DAF, with a mark for each recording that has a verdict."""

import math
from collections.abc import Iterator

import numpy as np
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QToolTip

from afstream import wording
from afstream.catalog.findings import VERDICTS
from afstream.cohort.members import Member
from gui.feeds.stretch import Span
from gui.notifier import notifier
from gui.plots import drawing
from gui.plots.axes import Axis, numbers
from gui.plots.items import Curve, Line, Symbols
from gui.plots.overlays import Label, centred
from gui.plots.plot import Plot
from gui.widgets import parts

_GRIP_PX, _SIZE_PX = 9, 8


class Scatter(Plot):
    chosen = notifier(Member)

    def __init__(self) -> None:
        super().__init__("SampEn against DAF")
        self._members: list[Member] = []
        self._pointed: Member | None = None
        self._thresholds: dict[float, Line] = {}
        self.lane = lane = self.add_lane()
        lane.setMouseEnabled(x=True)
        Axis(lane, "left", numbers(50), grid=True)
        Axis(lane, "bottom", numbers(50), grid=True)
        self._intervals = {label: Curve(lane, label) for label in VERDICTS}
        self._marks = {
            (label, is_hollow): Symbols(lane, "o", _SIZE_PX, label, "card" if is_hollow else label)
            for label in VERDICTS
            for is_hollow in (False, True)
        }
        self.setMinimumWidth(280)

    def show_members(self, members: list[Member]) -> None:
        self._members = [member for member in members if member.point]
        self.redraw()

    def point_at(self, member: Member | None) -> None:
        if member is not self._pointed:
            self._pointed = member
            self.redraw()

    def place_of(self, daf_hz: float, sampen: float) -> QPointF:
        return QPointF(self.lane.x_of(daf_hz), self.lane.y_of(sampen))

    def lay_out(self) -> None:
        self.lane.place(48, 22, self.width() - 12, self.height() - 40)

    def redraw(self) -> None:
        points = np.reshape([member.point or () for member in self._members], (-1, 2))
        margin = np.array([0.4, 0.008])
        corners = np.vstack([points - margin, points + margin, (3.5, 0.05), (8.5, 0.12)])
        self.lane.set_span(Span(corners[:, 0].min(), corners[:, 0].max()))
        self.lane.set_limits(corners[:, 1].min(), corners[:, 1].max())
        manifests = [member.manifest for member in self._members if member.manifest]
        summaries = [manifest.summary for manifest in manifests]
        labels = np.array([each.label for each in summaries], str)
        is_borderline = np.array([each.borderline for each in summaries], bool)
        ends = np.array([(each.sampen_low, each.sampen_high, None) for each in summaries], float)
        sizes = np.array([_SIZE_PX * (1.7 if m is self._pointed else 1) for m in self._members])
        for label, curve in self._intervals.items():
            curve.set(points[labels == label, 0].repeat(3), ends[labels == label].ravel())
        for (label, is_hollow), marks in self._marks.items():
            own = (labels == label) & (is_borderline == is_hollow)
            marks.set(*points[own].T)
            if own.any():
                marks.setSize(sizes[own])
        thresholds = {manifest.settings.threshold for manifest in manifests}
        for threshold in thresholds - self._thresholds.keys():
            self._thresholds[threshold] = Line(self.lane, "ink", angle=0, dashed=True)
            self.restyle()
        for threshold, line in self._thresholds.items():
            line.set(threshold if threshold in thresholds else None)
        self.annotate()

    def labels(self) -> Iterator[Label]:
        area, (low, high) = self.lane.area, self.lane.limits
        yield Label(12, 8, f"SampEn, with its 95 % interval; hollow: {wording.BORDERLINE}")
        yield Label(area.center().x(), area.bottom() + 28, "DAF (Hz)", anchor=drawing.CENTRE)
        for threshold, line in self._thresholds.items():
            if line.isVisible() and low < threshold < high:
                y = self.lane.y_of(threshold) + 9
                yield Label(area.right(), y, f"{threshold:g}", anchor=drawing.RIGHT)
        if not self._members:
            yield from centred(area, "No recording has a verdict")

    def takes(self, _: QMouseEvent) -> bool:
        return False

    def click(self, point: QPointF) -> None:
        if member := self._near(point):
            self.chosen.emit(member)

    def hover(self, event: QMouseEvent) -> None:
        self.point_at(member := self._near(event.position()))
        self.setCursor(Qt.CursorShape.PointingHandCursor if member else Qt.CursorShape.ArrowCursor)
        cells = member.cells() if member else None
        tip = parts.tip(f"{cells[0].text}\n{cells[-1].text}") if cells else ""
        QToolTip.showText(event.globalPosition().toPoint(), tip, self)

    def _near(self, point: QPointF) -> Member | None:
        def away_px(member: Member) -> float:
            offset = self.place_of(*member.point or ()) - point
            return math.hypot(offset.x(), offset.y())

        nearest = min(self._members, key=away_px, default=None)
        return nearest if nearest and away_px(nearest) <= _GRIP_PX else None
