"""The ECG at the cursor, on a calibrated grid."""

import math
from collections.abc import Iterator

import numpy as np
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QMouseEvent, QWheelEvent

from afstream.arrays import Floats
from afstream.wording import beat_key
from gui import words
from gui.feeds.base import Feed
from gui.feeds.stretch import Stretch
from gui.notifier import notifier
from gui.plots.lane import Lane
from gui.plots.overlays import Label
from gui.plots.paper import PX_PER_MM, SQUARE_MM, SQUARE_PX
from gui.plots.plot import GUTTER_PX, TimePlot
from gui.plots.strip import FEW_LEADS, MARKS_PX, Strip, row_needs

PAPER_SPEEDS = (6.25, 12.5, 25.0, 50.0)
GAINS = (1.25, 2.5, 5.0, 10.0, 20.0, 40.0)
USUAL_SPEED, USUAL_GAIN = 25.0, 10.0

_LEAST_ROW_PX = 40
_SECOND_GUTTER_PX = 92


class EcgPlot(TimePlot):
    """Leads that are too many for one column stand in two, which show the same time."""

    gain_wanted = notifier(object)
    """From the wheel over the leads' names; a double click sends None, for the initial gain."""

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Signal at the cursor")
        self.paper_speed = USUAL_SPEED
        self.gain: float | None = None
        """In mm/mV. None fits the beats into their rows."""
        self.leads = list(range(len(feed.info.leads)))
        self.px_per_unit = USUAL_GAIN * PX_PER_MM
        self.stretch: Stretch | None = None
        self.columns = (Strip(self, len(self.leads)), Strip(self, len(self.leads) // 2))
        self.strips: tuple[Strip, ...] = self.columns[:1]
        self._extents: Floats = np.zeros((len(self.leads), 2))

    @property
    def width_s(self) -> float:
        return self.strips[0].ecg.area.width() / self.px_per_s

    @property
    def px_per_s(self) -> float:
        return self.paper_speed * PX_PER_MM

    @property
    def scale_text(self) -> str:
        height = f" × {SQUARE_PX / self.px_per_unit:g} mV"
        return words.joined(
            f"Square: {SQUARE_MM / self.paper_speed:g} s"
            + (height if self.feed.info.calibrated else ", amplitude uncalibrated"),
            beat_key(typed=self.feed.model.has_types),
        )

    def show_stretch(self, stretch: Stretch) -> None:
        self.stretch, self.cursor_s = stretch, stretch.wish.cursor_s
        self.redraw()

    def place_strips(self, bottom: float, bottom_of_two: float) -> None:
        left, right, count = GUTTER_PX, self.width() - 4, len(self.leads)
        first, second = self.columns
        if count <= FEW_LEADS or bottom - MARKS_PX >= count * _LEAST_ROW_PX:
            self.strips, first.leads = (first,), self.leads
            first.place(12, left, right, bottom)
            second.set_shown(False)
            return
        self.strips, half = self.columns, math.ceil(count / 2)
        first.leads, second.leads = self.leads[:half], self.leads[half:]
        width = (right - left - _SECOND_GUTTER_PX) // 2
        first.place(12, left, left + width, bottom_of_two)
        second.place(left + width + 14, right - width, right, bottom_of_two)
        second.set_shown(True)

    def redraw(self) -> None:
        if (stretch := self.stretch) is None:
            return
        self._hold_extents(stretch.extents)
        self.px_per_unit = (self.gain or self._fitted_gain) * PX_PER_MM
        for strip in self.strips:
            strip.draw(stretch, self._extents, self.px_per_unit)
        self.shading.set(band for strip in self.strips for band in strip.bands())
        self.annotate()

    def labels(self) -> Iterator[Label]:
        if self.stretch is None:
            return
        yield Label(12, MARKS_PX / 2 - 1, "Beats")
        note = "The recording was not found" if self.feed.loss else "No signal"
        for strip in self.strips:
            yield from strip.labels()
            if not np.isfinite(self.stretch.ecg).any():
                yield blank(strip.ecg, note)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        super().mouseDoubleClickEvent(event)
        if self.is_on_names(event.position()):
            self.gain_wanted.emit(None)

    def is_on_names(self, point: QPointF) -> bool:
        return point.x() < GUTTER_PX and point.y() < self.strips[0].ecg.area.bottom()

    def turn_wheel(self, event: QWheelEvent) -> None:
        """The gain goes by its usual steps, so that the paper stays calibrated."""
        if self.is_on_names(event.position()) and self.feed.info.calibrated:
            gain = self.px_per_unit / PX_PER_MM * 2.0 ** np.sign(event.angleDelta().y())
            self.gain_wanted.emit(min(GAINS, key=lambda each: abs(each - gain)))
            return
        notches = (event.angleDelta().x() + event.angleDelta().y()) / 120
        self.sought.emit(self.cursor_s - notches * self.width_s / 8)

    @property
    def _fitted_gain(self) -> float:
        """Return the largest usual gain at which the beats fit."""
        need = max(float(row_needs(self._extents[strip.leads]).sum()) for strip in self.strips)
        if need == 0:
            return USUAL_GAIN
        gain = self.strips[0].ecg.area.height() / PX_PER_MM / need
        if not self.feed.info.calibrated:
            return 0.8 * gain
        return max((each for each in GAINS[:-1] if each <= gain), default=GAINS[0])

    def _hold_extents(self, extents: Floats) -> None:
        """Follow only a clear change in the beats' size, so that the traces stand still."""
        growth, swing = np.abs(extents) - np.abs(self._extents), np.ptp(self._extents, axis=1).max()
        if extents.any() and (growth.max() > 0.1 * swing or growth.min() < -0.3 * swing):
            self._extents = extents


def blank(lane: Lane, note: str) -> Label:
    """Return the note that says why a lane is empty."""
    area = lane.area
    return Label(area.left() + 16, area.center().y(), note, room=area.width() - 24, backing="card")
