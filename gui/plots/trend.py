"""The trend: minute SampEn against its threshold, with rhythm, DAF and heart rate."""

import math
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from afstream.arrays import Bools, Floats, Ints
from afstream.catalog.findings import EVENT_TYPES, FINDINGS, LABELS, SHADED, URGENT, VERDICTS
from afstream.catalog.measures import MEASURES
from afstream.engine.settings import MINUTE_S, THRESHOLD, WINDOW_S
from afstream.engine.tables import WINDOWS, Table
from gui import theme
from gui.feeds.base import Feed
from gui.feeds.stretch import Span
from gui.plots import drawing
from gui.plots.axes import AXIS_PX, Axis, clock, numbers
from gui.plots.items import Bars, Curve, Line, Region, Symbols
from gui.plots.lane import OVER_Z, Lane
from gui.plots.overlays import Band, Label, Points, centred, titled
from gui.plots.plot import GUTTER_PX, TimePlot, pending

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
_PILL_PX = 18
"""The cursor reaches this far below the lanes, to its label."""
_HATCH_PX = 3
_URGENT_PX = 3
"""The least width of an urgent finding, so that a second of it shows in a day."""
_MARKER_PX = 9
"""Minutes get a marker once each has this much room."""
_DOT_PX = 1.5
"""Likewise for the 2-s values."""
_MARKERS = {
    "paroxysmal_like": ("o", 6.6),
    "persistent_like": ("d", 9.6),
    "undetermined": ("s", 5.6),
}


class Series(NamedTuple):
    """One column of the minutes as a line with dots, and of the windows as specks."""

    lane: Lane
    column: str
    line: Curve
    specks: Points
    dots: Points


class TrendPlot(TimePlot):
    """Draws only what is in view, thinned to the pixels, so its cost is bounded.

    A compact one has only the rhythm and the heart rate, and so has one of results without AF.
    """

    def __init__(self, feed: Feed, *, compact: bool) -> None:
        super().__init__(feed, "Trend")
        self.is_compact = compact
        self.time = self.add_lane()
        """It lies over the other lanes, which follow it, and has the cursor and the mouse."""
        self.time.setZValue(OVER_Z + 0.5)
        self.time.setXRange(0, MINUTE_S)
        self.rhythm = self.add_lane(self.time)
        self.sampen, self.daf, self.heart_rate = map(
            self._add_series, ("sampen", "daf_hz", "hr_bpm")
        )
        self._series = self._wanted_series()
        self._clock = Axis(self.heart_rate.lane, "bottom", clock(feed))
        lane = self.sampen.lane
        self.intervals = {label: Bars(lane, label) for label in _MARKERS}
        for bars in self.intervals.values():
            bars.stackBefore(self.sampen.line)
        self._by_label = {
            label: (Curve(lane, label), Points(lane, "point", label)) for label in VERDICTS
        }
        self._markers = {
            (label, is_hollow): Symbols(lane, *look, label, "card" if is_hollow else label)
            for label, look in _MARKERS.items()
            for is_hollow in (False, True)
        }
        self._threshold = Line(lane, "ink", angle=0, dashed=True)
        lanes = [self.heart_rate.lane, *(() if compact else (self.sampen.lane, self.daf.lane))]
        self._unanalysed = [pending(lane) for lane in (self.rhythm, *lanes)]
        for lane in lanes:
            self.add_selection(lane)
        self.named: dict[str, Span] = {}
        """The two ranges that are being compared."""
        self._compared = [Region(self.time, "ink", 0.07, edge=True) for _ in range(2)]
        self.add_cursor(self.time, bold=True)
        self._moments_s: dict[str, Floats] = {}
        self._captions: list[Label] = []
        self.time.sigXRangeChanged.connect(lambda: self.redraw())
        if compact:
            self.setFixedHeight(88)
        else:
            self.setMinimumHeight(176)

    @property
    def span(self) -> Span:
        return self.time.span

    @property
    def shows_sampen(self) -> bool:
        return len(self._series) > 1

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
            self.cursor_s = time_s
            self.annotate()

    def lay_out(self) -> None:
        left, bottom = GUTTER_PX, self.height() - AXIS_PX
        right = self.width() - (_ZONE_NAMES_PX if self.shows_sampen else 12)
        top = 2 + _RHYTHM_PX + _MOMENTS_PX + 4
        self.time.place(left, 0, right, bottom + _PILL_PX)
        self.rhythm.place(left, 2, right, 2 + _RHYTHM_PX)
        small = min(max(0.14 * (bottom - top), 28), 80) if self.shows_sampen else 0
        step = small + _GAP_PX if self.shows_sampen else 0
        self.sampen.lane.place(left, top, right, bottom - 2 * step)
        self.daf.lane.place(left, bottom - step - small if small else top, right, bottom - step)
        self.heart_rate.lane.place(left, bottom - small if small else top, right, bottom)
        for series in (self.sampen, self.daf):
            series.lane.set_shown(self.shows_sampen)
        for region in self._compared:
            region.setSpan(_PILL_PX / (bottom + _PILL_PX), 1 - top / (bottom + _PILL_PX))

    def redraw(self) -> None:
        model = self.feed.model
        if len(wanted := self._wanted_series()) != len(self._series):
            self._series = wanted
            self.lay_out()
        first, minutes = self._minutes_in_view()
        windows = model.windows_between(*self.span) if self.shows_windows else WINDOWS.empty
        starts_s = minutes["start_s"]
        ends_s = np.minimum(starts_s + MINUTE_S, model.analysed_s)
        middles_s, is_measured = (starts_s + ends_s) / 2, np.isfinite(minutes["sampen"])
        for series, limits in zip(self._series, self._limits()[-len(self._series) :], strict=True):
            series.lane.set_limits(*limits)
            series.specks.set(windows["start_s"] + WINDOW_S / 2, windows[series.column])
            self._draw_series(series, middles_s, minutes[series.column], first)
        for label in _MARKERS if self.shows_sampen else ():
            chosen = np.flatnonzero((minutes["label"] == label) & is_measured)
            self._draw_intervals(label, minutes, chosen, ends_s)
            self._draw_markers(
                label, minutes, chosen[: None if self.shows_markers else 0], middles_s
            )
        self._threshold.set(model.threshold, "ink" if model.threshold == THRESHOLD else "alert")
        events = model.events
        moments_s = [events["time_s"][events["kind"] == kind] for kind in _TICKED]
        moments_s.append(np.array([note.time_s for note in self.feed.notes]))
        self._moments_s = dict(zip(MOMENTS, moments_s, strict=True))
        self._captions = list(self._titles())
        bands = [*self._shade_rhythm(), *self._shade_moments()]
        if self.shows_sampen:
            is_withheld = (minutes["label"] == "undetermined") & ~is_measured
            bands += self._mark_withheld(np.column_stack([starts_s, ends_s])[is_withheld])
        self.shading.set(bands)
        self._veil_unanalysed()
        self.annotate()

    def annotate(self) -> None:
        for region, span in zip_longest(self._compared, self.named.values()):
            region.set(span)
        self._clock.keep_clear_of(self.cursor_s)
        super().annotate()

    def labels(self) -> Iterator[Label]:
        yield from self._captions
        for name, span in self.named.items():
            if (area := self.sampen.lane.between(*span)).width():
                yield Label(area.left() + 7, area.top() + 9, name, "ink", backing="card")
        if self.shows_sampen:
            yield from self._zone_names()
        if self.span.start_s <= self.cursor_s <= self.span.stop_s:
            x, y = round(self.time.x_of(self.cursor_s)), self.heart_rate.lane.area.bottom() + 12
            text, font = self.feed.clock(self.cursor_s), theme.font(11, 500, figures=True)
            yield Label(x, y, text, "on_accent", font, drawing.CENTRE, backing="accent")

    @property
    def _px_per_s(self) -> float:
        return self.time.area.width() / (self.span.stop_s - self.span.start_s)

    def _wanted_series(self) -> tuple[Series, ...]:
        """While results come in, AF may still follow, and the lanes stay where they are."""
        lacks_af = self.feed.results is not None and not self.feed.model.af_s
        return (self.sampen, self.daf, self.heart_rate)[-1 if self.is_compact or lacks_af else 0 :]

    def _add_series(self, column: str) -> Series:
        is_shown = column == "hr_bpm" or not self.is_compact
        lane = self.add_lane(self.time if is_shown else None)
        Axis(
            lane, "left", numbers(21, decimals=2) if column == "sampen" else numbers(14), grid=True
        )
        Axis(lane, "bottom", line=True)
        specks, dots = Points(lane, "speck", "muted"), Points(lane, "dot", "ink")
        return Series(lane, column, Curve(lane, "ink"), specks, dots)

    def _minutes_in_view(self) -> tuple[int, Table]:
        """Return the index of the first, and the rows, with one more on either side."""
        minutes = self.feed.model.minutes
        start_s, stop_s = np.subtract(self.span, minutes["start_s"][0] if len(minutes) else 0)
        first = max(int(start_s / MINUTE_S) - 1, 0)
        return first, minutes[first : max(math.ceil(stop_s / MINUTE_S) + 1, 0)]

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
        times_s, values = thinned(times_s, values, series.lane.area.width(), first)
        is_coloured = series is self.sampen and not self.shows_markers
        series.line.set_colour("edge" if is_coloured else "ink")
        series.line.set(times_s, values)
        if series is self.sampen:
            self._draw_by_label(times_s, values if is_coloured else values * np.nan)
        else:
            # A minute between two gaps makes no line.
            marked = np.isfinite(values) if self.shows_markers else _alone(np.isfinite(values))
            series.dots.set(times_s[marked], values[marked])

    def _draw_by_label(self, times_s: Floats, values: Floats) -> None:
        """Without room for markers, the line itself takes the colour of its side."""
        is_above = values > self.feed.model.threshold
        for label, own in zip(VERDICTS, (~is_above & np.isfinite(values), is_above), strict=True):
            (line, points), alone = self._by_label[label], _alone(own)
            line.set(times_s, np.where(own, values, np.nan))
            points.set(times_s[alone], values[alone])

    def _draw_intervals(self, label: str, minutes: Table, chosen: Ints, ends_s: Floats) -> None:
        """Minutes that share a pixel share a bar."""
        known = chosen[np.isfinite(minutes["sampen_low"][chosen])]
        starts_s, pixel_s = minutes["start_s"][known], 1 / self._px_per_s
        firsts = np.flatnonzero(np.diff(starts_s // pixel_s, prepend=-1))
        self.intervals[label].set(
            starts_s[firsts],
            np.maximum(np.maximum.reduceat(ends_s[known], firsts), starts_s[firsts] + pixel_s),
            np.minimum.reduceat(minutes["sampen_low"][known], firsts),
            np.maximum.reduceat(minutes["sampen_high"][known], firsts),
        )

    def _draw_markers(self, label: str, minutes: Table, chosen: Ints, times_s: Floats) -> None:
        for is_hollow in (False, True):
            own = chosen[(minutes["borderline"][chosen] & (label in VERDICTS)) == is_hollow]
            self._markers[label, is_hollow].set(times_s[own], minutes["sampen"][own])

    def _shade_moments(self) -> Iterator[Band]:
        for name, times_s in self._moments_s.items():
            is_minor = name == EVENT_TYPES["s_run"].table
            columns = [(x, width + (not is_minor)) for x, width in self.time.columns_at(times_s)]
            height = _MOMENTS_PX / 2 if is_minor else _MOMENTS_PX
            yield Band(columns, self.rhythm.area.bottom() + 2, height, theme.colour(MOMENTS[name]))

    def _shade_rhythm(self) -> Iterator[Band]:
        """Findings that are wide enough also get their names."""
        model, band, lanes = self.feed.model, self.rhythm, [each.lane for each in self._series]
        analysed = band.columns(np.array([[model.start_s, model.analysed_s]]))
        yield Band.over(band, analysed, theme.colour("hover"))
        columns = band.columns(model.spans_s["unreadable"])
        yield Band.over(band, columns, theme.colour("edge"))
        wide = [(left, width) for left, width in columns if width >= _HATCH_PX]
        yield from (Band.over(lane, wide, drawing.hatching()) for lane in (band, *lanes))
        font, middle = theme.font(11, 600), band.area.center().y()
        for finding in SHADED:
            name, ink = FINDINGS[finding].title, "on_af" if finding == "af" else "card"
            wash = (
                theme.colour("af_wash") if finding == "af" else theme.blend(finding, "card", 0.12)
            )
            columns = band.columns(model.spans_s[finding])
            if finding in URGENT:
                columns = [(left, max(width, _URGENT_PX)) for left, width in columns]
            yield Band.over(band, columns, theme.colour(finding))
            yield from (Band.over(lane, columns, wash) for lane in lanes)
            least_px = drawing.width_of(name, font) + 8
            self._captions += [
                Label(left + 5, middle, name, ink, font)
                for left, width in columns
                if width > least_px
            ]

    def _mark_withheld(self, withheld_s: Floats) -> list[Band]:
        lane, area = self.sampen.lane, self.sampen.lane.area
        if self.shows_markers:
            self._captions += [
                Label(x + 10, area.bottom() - 8, "", icon="undetermined")
                for x in lane.x_of(withheld_s.mean(axis=1)).tolist()
                if area.left() <= x <= area.right()
            ]
            return []
        if len(withheld_s):
            self._captions.append(Label(area.right() + 10, area.bottom() + 4, "not measured"))
        # Below the axis, where it cannot be taken for a value.
        return [Band(lane.columns(withheld_s), area.bottom() + 2, 3, theme.colour("edge"))]

    def _veil_unanalysed(self) -> None:
        feed = self.feed
        span = None if feed.results else Span(feed.model.analysed_s, feed.info.duration_s)
        for region in self._unanalysed:
            region.set(span)
        if span:
            self._captions += centred(self.rhythm.between(*span), feed.pending_text)

    def _titles(self) -> Iterator[Label]:
        yield from titled(self.rhythm.area.center().y(), "Rhythm")
        for series in self._series:
            (title, unit), area = MEASURES[series.column][:2], series.lane.area
            yield from titled(area.center().y() if unit else area.top() + 9, title, unit)
        bottom = self.heart_rate.lane.area.bottom()
        yield Label(12, bottom + 12, "Clock" if self.feed.source.start else "Elapsed")

    def _zone_names(self) -> Iterator[Label]:
        lane, threshold = self.sampen.lane, self.feed.model.threshold
        y, x = round(lane.y_of(threshold)), lane.area.right() + 10
        if not lane.area.top() <= y <= lane.area.bottom():
            return
        is_changed, font = threshold != THRESHOLD, theme.font(12, 600, figures=True)
        yield Label(x, y, f"{threshold:g}", "alert" if is_changed else "ink", font)
        note = ("changed", "alert") if is_changed else ("threshold", "muted")
        yield Label(x + drawing.width_of(f"{threshold:g}", font) + 5, y, *note)
        offset = min(max(lane.area.height() / 6, 17), 26)
        for label, middle in zip(VERDICTS, (y + offset, y - offset), strict=True):
            yield Label(x + 14, middle, LABELS[label], label, theme.font(12, 500), icon=label)


def thinned(x: Floats, y: Floats, most: float, first: int = 0) -> tuple[Floats, Floats]:
    """Keep the extremes of each pixel's points. `first` is the index of x[0] in the whole series.

    Bins are fixed to that index, so that peaks do not flicker while the view moves. pyqtgraph's
    downsampling would drop every bin that has a withheld minute in it.
    """
    size = math.ceil(len(x) / max(most, 1))
    if size <= 2:
        return x, y
    starts = np.maximum(np.arange(-(first % size), len(x), size), 0)
    extremes = np.stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)], axis=1)
    is_falling = y[starts] > y[np.append(starts[1:], len(x)) - 1]
    extremes = np.where(is_falling[:, None], extremes[:, ::-1], extremes)
    middles = np.minimum(starts + size // 2, len(x) - 1)
    return np.stack([x[starts], x[middles]], axis=1).ravel(), extremes.ravel()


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
