"""The trend: minute SampEn against its threshold, with rhythm, DAF and heart rate."""

import math
from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QPainter

from afstream.arrays import Bools, Floats, Ints
from afstream.catalog.findings import EVENT_TYPES, FINDINGS, LABELS, SHADED, URGENT, VERDICTS
from afstream.catalog.measures import MEASURES
from afstream.engine.settings import MINUTE_S, THRESHOLD, WINDOW_S
from afstream.engine.tables import Table
from gui import icons, theme
from gui.feeds.base import Feed
from gui.feeds.stretch import Span
from gui.plots import drawing
from gui.plots.canvas import AXIS_PX, GUTTER_PX, Canvas
from gui.plots.lane import Bars, Curve, Lane
from gui.plots.marks import Marks, Shape

_ZONE_NAMES_PX = 126
_RHYTHM_PX = 16
_MOMENTS_PX = 8
_TICKED = {
    kind.alert: kind
    for kind in reversed(EVENT_TYPES.values())
    if kind.table and kind.alert not in ("flutter_onset", "no_beats")  # Those are shaded.
}
MOMENTS = {kind.table: kind.colour for kind in _TICKED.values()} | {"Notes": "alert"}
"""The colours of the ticks under the rhythm, in the order of painting."""
_GAP_PX = 8
_HATCH_PX = 3
_URGENT_PX = 3
"""The least width of an urgent finding, so that a second of it shows in a day."""
_MARKER_PX = 9
"""Minutes get a marker once each has this much room."""
_DOT_PX = 1.5
"""Likewise for the 2-s values."""
_MARKERS: dict[str, Shape] = {"paroxysmal_like": "circle", "persistent_like": "diamond"}


class Series(NamedTuple):
    """One column of the minutes as a line."""

    lane: Lane
    column: str
    line: Curve


class TrendPlot(Canvas):
    """Draws only what is in view, thinned to the pixels, so its cost is bounded.

    A compact one has only the rhythm and the heart rate.
    """

    keeps_picture = True

    def __init__(self, feed: Feed, *, compact: bool) -> None:
        super().__init__(feed, "Trend")
        self.is_compact = compact
        self.span = Span(0.0, MINUTE_S)
        self.rhythm = Lane()
        lane = Lane()
        self.intervals = {label: Bars(lane, label) for label in VERDICTS}
        self.sampen = self._add_series(lane, "sampen")
        self._by_label = {label: self.add_curve(lane, label) for label in VERDICTS}
        self._moments_s: dict[str, Floats] = {}
        self.marks: list[Marks] = []
        self.daf = self._add_series(Lane(), "daf_hz")
        self.heart_rate = self._add_series(Lane(), "hr_bpm")
        self._series = (self.sampen, self.daf, self.heart_rate)[-1 if compact else 0 :]
        self._withheld_s: Floats = np.empty((0, 2))
        self._drawn_until_s = 0.0
        self.named: dict[str, Span] = {}
        """The ranges that are being compared."""
        if compact:
            self.setFixedHeight(88)
        else:
            self.setMinimumHeight(176)

    @property
    def shows_windows(self) -> bool:
        return self._px_per_s * WINDOW_S >= _DOT_PX

    @property
    def shows_markers(self) -> bool:
        return self._px_per_s * MINUTE_S >= _MARKER_PX

    @property
    def kinds_of_moments(self) -> list[str]:
        return [name for name, times_s in self._moments_s.items() if len(times_s)]

    def set_cursor(self, time_s: float) -> None:
        if int(time_s) != int(self.cursor_s) or abs(time_s - self.cursor_s) * self._px_per_s > 0.5:
            for each_s in (self.cursor_s, time_s):
                x = min(max(self.rhythm.x(each_s), -200), self.width() + 200)
                self.update(round(x) - 120, 0, 240, self.height())
            self.cursor_s = time_s

    def lay_out(self) -> None:
        left, right, bottom = GUTTER_PX, self.width() - _ZONE_NAMES_PX, self.height() - AXIS_PX
        top = 2 + _RHYTHM_PX + _MOMENTS_PX + 4
        if self.is_compact:
            self.rhythm.place(left, 2, self.width() - 12, 2 + _RHYTHM_PX)
            self.heart_rate.lane.place(left, top, self.width() - 12, bottom)
            return
        small = min(max(0.19 * (bottom - top), 28), 90)
        self.rhythm.place(left, 2, right, 2 + _RHYTHM_PX)
        self.sampen.lane.place(left, top, right, bottom - 2 * (small + _GAP_PX))
        self.daf.lane.place(left, bottom - 2 * small - _GAP_PX, right, bottom - small - _GAP_PX)
        self.heart_rate.lane.place(left, bottom - small, right, bottom)

    def redraw(self) -> None:
        model = self.feed.model
        first, minutes = self._in_view(model.minutes, MINUTE_S)
        windows = self._in_view(model.windows, WINDOW_S)[1][: None if self.shows_windows else 0]
        starts_s = minutes["start_s"]
        ends_s = np.minimum(starts_s + MINUTE_S, model.analysed_s)
        self.rhythm.show(self.span, 0, 1)
        middles_s, self.marks = (starts_s + ends_s) / 2, []
        for series, limits in zip(self._series, self._limits()[-len(self._series) :], strict=True):
            series.lane.show(self.span, *limits)
            times_s, values = windows["start_s"] + WINDOW_S / 2, windows[series.column]
            self.marks.append(Marks(series.lane, times_s, values, "speck", "muted"))
            self._draw_series(series, middles_s, minutes[series.column], first)
        for label in () if self.is_compact else VERDICTS:
            chosen = np.flatnonzero(minutes["label"] == label)
            self._draw_intervals(label, minutes, chosen, ends_s)
            if self.shows_markers:
                self._draw_markers(label, minutes, chosen, middles_s)
        self._withheld_s = np.column_stack([starts_s, ends_s])[minutes["label"] == "undetermined"]
        events = model.events
        moments_s = [events["time_s"][events["kind"] == kind] for kind in _TICKED]
        moments_s.append(np.array([note.time_s for note in self.feed.notes]))
        self._moments_s = dict(zip(MOMENTS, moments_s, strict=True))
        self._drawn_until_s = model.analysed_s
        self.renew()

    def paint_under(self, painter: QPainter) -> None:
        band, lanes = self.rhythm.area, [series.lane for series in self._series]
        self._paint_rhythm(painter, lanes)
        self.paint_title(painter, band.center().y(), "Rhythm")
        titles = [
            (*MEASURES[s.column][:2], ".2f" if s is self.sampen else "g") for s in self._series
        ]
        for lane, (title, unit, spec) in zip(lanes, titles, strict=True):
            self.paint_scale(painter, lane, spec, pitch_px=21 if lane is self.sampen.lane else 14)
            y = lane.area.center().y() if unit else lane.area.top() + 9
            self.paint_title(painter, y, title, unit)
        self._paint_moments(painter)
        kind = "Clock" if self.feed.source.start else "Elapsed"
        drawing.text(painter, 12, lanes[-1].area.bottom() + 12, kind)
        if self.is_compact:
            return
        self._paint_withheld(painter)
        self._name_zones(painter)
        if self.feed.results and self.feed.results.manifest.summary.label == "no_af":
            area, note = self.sampen.lane.area, "No AF was found, so there is no SampEn to show"
            y = area.top() + area.height() / 5
            drawing.text(painter, area.center().x(), y, note, anchor=drawing.CENTRE, backing="card")
        for bars in self.intervals.values():
            bars.paint(painter)

    def paint_over(self, painter: QPainter) -> None:
        feed, lowest = self.feed, self.heart_rate.lane
        if feed.results is None:
            for lane in (self.rhythm, *(series.lane for series in self._series)):
                waiting = lane.between(self._drawn_until_s, feed.info.duration_s)
                drawing.pending(painter, waiting, feed.pending_text if lane is self.rhythm else "")
        for series in self._series:
            self.paint_selection(painter, series.lane)
        self._paint_named(painter)
        if not self.is_compact:
            self._paint_threshold(painter)
        self.paint_clock(painter, lowest, clear_of_x=lowest.x(self.cursor_s))
        if self.span.start_s <= self.cursor_s <= self.span.stop_s:
            x, bottom = round(lowest.x(self.cursor_s)), lowest.area.bottom()
            painter.fillRect(QRectF(x - 1, 0, 2, bottom + 5), theme.colour("accent"))
            drawing.text(
                painter,
                x,
                bottom + 12,
                self.feed.clock(self.cursor_s),
                colour="on_accent",
                font=theme.font(11, 500, figures=True),
                anchor=drawing.CENTRE,
                backing="accent",
            )
        for marks in self.marks:
            marks.paint(painter)

    @property
    def _px_per_s(self) -> float:
        return self.rhythm.area.width() / (self.span.stop_s - self.span.start_s)

    def _add_series(self, lane: Lane, column: str) -> Series:
        return Series(lane, column, self.add_curve(lane, "ink"))

    def _in_view(self, table: Table, step_s: float) -> tuple[int, Table]:
        start_s, stop_s = np.subtract(self.span, table["start_s"][0] if len(table) else 0)
        first = max(int(start_s / step_s) - 1, 0)
        return first, table[first : max(math.ceil(stop_s / step_s) + 1, 0)]

    def _limits(self) -> list[tuple[float, float]]:
        """Scale to the whole recording, so that the axes stand still while it is panned."""
        model = self.feed.model
        minutes, threshold = model.minutes, model.threshold
        reach = 0.045 if self.shows_windows else 0.025
        low, high = _extent(minutes["sampen"], threshold - reach, threshold + reach, reach / 2)
        return [
            (max(low, 0.0), high),
            _extent(minutes["daf_hz"], 3.6, 8.8, 0.8),
            _extent(minutes["hr_bpm"], 36, 125, 15),
        ]

    def _draw_series(self, series: Series, times_s: Floats, values: Floats, first: int) -> None:
        times_s, values = drawing.thinned(times_s, values, series.lane.area.width(), first)
        is_coloured = series is self.sampen and not self.shows_markers
        series.line.show(times_s, values)
        series.line.colour = "edge" if is_coloured else "ink"
        if series is self.sampen:
            self._draw_by_label(times_s, values if is_coloured else values * np.nan)
        if is_coloured:
            return
        # A minute between two gaps makes no line.
        known = np.isfinite(values)
        marked = known & (series is not self.sampen) if self.shows_markers else _alone(known)
        self.marks.append(Marks(series.lane, times_s[marked], values[marked], "dot", "ink"))

    def _draw_by_label(self, times_s: Floats, values: Floats) -> None:
        """Without room for markers, the line itself takes the colour of its side."""
        lane, is_above = self.sampen.lane, values > self.feed.model.threshold
        for label, own in zip(VERDICTS, (~is_above & np.isfinite(values), is_above), strict=True):
            self._by_label[label].show(times_s, np.where(own, values, np.nan))
            alone = _alone(own)
            self.marks.append(Marks(lane, times_s[alone], values[alone], "point", label))

    def _paint_moments(self, painter: QPainter) -> None:
        top = self.rhythm.area.bottom() + 2
        for name in MOMENTS:
            times_s, ink = self._moments_s.get(name, np.empty(0)), theme.colour(MOMENTS[name])
            is_minor = name == EVENT_TYPES["s_run"].table
            height = _MOMENTS_PX / 2 if is_minor else _MOMENTS_PX
            for left, width in self.rhythm.columns(np.column_stack([times_s, times_s + 0.01])):
                painter.fillRect(QRectF(left, top, width + (not is_minor), height), ink)

    def _draw_intervals(self, label: str, minutes: Table, chosen: Ints, ends_s: Floats) -> None:
        """Minutes that share a pixel share a bar."""
        known = chosen[np.isfinite(minutes["sampen_low"][chosen])]
        starts_s, pixel_s = minutes["start_s"][known], 1 / self._px_per_s
        firsts = np.flatnonzero(np.diff(starts_s // pixel_s, prepend=-1))
        self.intervals[label].show(
            starts_s[firsts],
            np.maximum(np.maximum.reduceat(ends_s[known], firsts), starts_s[firsts] + pixel_s),
            np.minimum.reduceat(minutes["sampen_low"][known], firsts),
            np.maximum.reduceat(minutes["sampen_high"][known], firsts),
        )

    def _draw_markers(self, label: str, minutes: Table, chosen: Ints, times_s: Floats) -> None:
        for is_hollow in (False, True):
            own = chosen[minutes["borderline"][chosen] == is_hollow]
            values, shape = minutes["sampen"][own], _MARKERS[label]
            self.marks.append(
                Marks(self.sampen.lane, times_s[own], values, shape, label, is_hollow)
            )

    def _paint_rhythm(self, painter: QPainter, lanes: list[Lane]) -> None:
        model, band = self.feed.model, self.rhythm.area
        painter.fillRect(
            self.rhythm.between(model.start_s, model.analysed_s), theme.colour("hover")
        )
        columns = self.rhythm.columns(model.spans_s["unreadable"])
        drawing.shade(painter, band, columns, theme.colour("edge"))
        for left, width in columns:
            for lane in (self.rhythm, *lanes) if width >= _HATCH_PX else ():
                drawing.hatch(painter, QRectF(left, lane.area.top(), width, lane.area.height()))
        font, middle = theme.font(11, 600), band.center().y()
        for finding in SHADED:
            name, ink = FINDINGS[finding].title, "on_af" if finding == "af" else "card"
            wash = (
                theme.colour("af_wash") if finding == "af" else theme.blend(finding, "card", 0.12)
            )
            columns = self.rhythm.columns(model.spans_s[finding])
            if finding in URGENT:
                columns = [(left, max(width, _URGENT_PX)) for left, width in columns]
            drawing.shade(painter, band, columns, theme.colour(finding))
            for lane in lanes:
                drawing.shade(painter, lane.area, columns, wash)
            least_px = drawing.width_of(name, font) + 8
            for left, width in columns:
                if width > least_px:
                    drawing.text(painter, left + 5, middle, name, colour=ink, font=font)

    def _paint_named(self, painter: QPainter) -> None:
        for name, span in self.named.items():
            area = self.sampen.lane.between(*span)
            area.setBottom(self.heart_rate.lane.area.bottom())
            if area.width():
                painter.fillRect(area, theme.colour("ink", 0.07))
                drawing.rules(painter, area, "ink", xs=[area.left(), area.right()])
                drawing.text(
                    painter, area.left() + 7, area.top() + 9, name, colour="ink", backing="card"
                )

    def _paint_threshold(self, painter: QPainter) -> None:
        lane, threshold = self.sampen.lane, self.feed.model.threshold
        y = round(lane.y(threshold))
        painter.setPen(self.pen("ink" if threshold == THRESHOLD else "alert", dashed=True))
        painter.drawLine(QPointF(lane.area.left(), y), QPointF(lane.area.right() + 6, y))

    def _name_zones(self, painter: QPainter) -> None:
        lane, threshold = self.sampen.lane, self.feed.model.threshold
        is_changed = threshold != THRESHOLD
        colour = "alert" if is_changed else "ink"
        y, x = round(lane.y(threshold)), lane.area.right() + 10
        font = theme.font(12, 600, figures=True)
        width = drawing.text(painter, x, y, f"{threshold:g}", colour=colour, font=font)
        note = "changed" if is_changed else "threshold"
        drawing.text(painter, x + width + 5, y, note, colour="alert" if is_changed else "muted")
        offset = min(max(lane.area.height() / 6, 17), 26)
        for label, middle in zip(VERDICTS, (y + offset, y - offset), strict=True):
            icons.draw(painter, label, QPointF(x + 4, middle), 14, label)
            name, font = LABELS[label], theme.font(12, 500)
            drawing.text(painter, x + 14, middle, name, colour=label, font=font)

    def _paint_withheld(self, painter: QPainter) -> None:
        lane = self.sampen.lane
        y = lane.area.bottom() - 8
        if not self.shows_markers:
            # Below the axis, where it cannot be taken for a value.
            row, columns = QRectF(0, y + 10, 1, 3), lane.columns(self._withheld_s)
            drawing.shade(painter, row, columns, theme.colour("edge"))
            if len(self._withheld_s):
                drawing.text(painter, lane.area.right() + 10, y + 12, "withheld")
            return
        for x in lane.x(self._withheld_s.mean(axis=1)):
            if lane.area.left() <= x <= lane.area.right():
                icons.draw(painter, "undetermined", QPointF(x, y), 14, "muted")


def _alone(marked: Bools) -> Bools:
    padded = np.concatenate([[False], marked, [False]])
    alone: Bools = marked & ~(padded[:-2] | padded[2:])
    return alone


def _extent(values: Floats, low: float, high: float, margin: float) -> tuple[float, float]:
    """Widen a range to hold the values with a margin."""
    return (
        float(np.fmin.reduce(values - margin, initial=low)),
        float(np.fmax.reduce(values + margin, initial=high)),
    )
