"""The course of one AF episode, from its onset to its end."""

from collections.abc import Iterator

import numpy as np
from PyQt6.QtCore import QPointF

from afstream import wording
from afstream.comparing.course import COURSE_MEASURES, Course, episode_course
from afstream.comparing.ranges import COMPARED
from gui import theme, words
from gui.feeds.base import Feed
from gui.feeds.stretch import Span
from gui.plots.axes import AXIS_PX, Axis, clock, numbers
from gui.plots.items import Curve, Line
from gui.plots.overlays import Label, Points, titled
from gui.plots.plot import GUTTER_PX, TimePlot

_HEAD_PX, _GAP_PX = 66, 10
_LEAST_SPREAD = {"sampen": 0.02, "daf_hz": 1.5, "f_wave_uv": 20.0, "hr_bpm": 30.0}
"""So that a flat course looks flat."""


class EpisodeCourse(TimePlot):
    """It shows the episode at the cursor, or else the nearest one."""

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Course of the episode")
        first = self.add_lane()
        lanes = [first, *(self.add_lane(first) for _ in COURSE_MEASURES[1:])]
        self.lanes = dict(zip(COURSE_MEASURES, lanes, strict=True))
        self.curves = {name: Curve(lane, "ink") for name, lane in self.lanes.items()}
        self._dots = {name: Points(lane, "dot", "ink") for name, lane in self.lanes.items()}
        self._scales = {
            name: Axis(lane, "left", numbers(24, decimals=3 * (name == "sampen")), grid=True)
            for name, lane in self.lanes.items()
        }
        self._threshold = Line(self.lanes["sampen"], "ink", angle=0, dashed=True)
        for lane in lanes:
            Axis(lane, "bottom", line=True)
            self.add_selection(lane)
            self.add_cursor(lane)
        Axis(lanes[-1], "bottom", clock(feed))
        self.course: Course | None = None
        self.lines: list[str] = []
        self._shown: object = None
        self._span = Span(0, 1)

    def follow(self, cursor_s: float) -> None:
        results, model = self.feed.results, self.feed.model
        if cursor_s != self.cursor_s:
            self.cursor_s = cursor_s
            self.annotate()
        episodes = model.episodes[model.episodes["sustained"]]
        away_s = np.maximum(episodes["start_s"] - cursor_s, cursor_s - episodes["end_s"])
        number = int(away_s.argmin()) if len(episodes) else None
        if self._shown == (results, model, model.revision, number):
            return
        self._shown, self.course = (results, model, model.revision, number), None
        self.lines = ["No AF episode to follow" if results else "Waiting for the analysis"]
        if results and number is not None:
            episode = episodes[number]
            self._span = Span(float(episode["start_s"]), float(episode["end_s"]))
            self.course = episode_course(results, *self._span)
            self.lines = self._describe(episode, f"Episode {number + 1} of {len(episodes)}")
        self.redraw()

    def time_at(self, point: QPointF) -> float:
        return self.lanes["sampen"].time_at(point.x()) if self.course else self.cursor_s

    def lay_out(self) -> None:
        pitch = (self.height() - _HEAD_PX - AXIS_PX + _GAP_PX) / len(self.lanes)
        for place, lane in enumerate(self.lanes.values()):
            top = _HEAD_PX + place * pitch
            lane.place(GUTTER_PX + 44, top, self.width() - 12, top + pitch - _GAP_PX)

    def redraw(self) -> None:
        threshold = self.feed.model.threshold
        self.lanes[COURSE_MEASURES[0]].set_span(self._span)
        self._threshold.set(threshold)
        for name, lane in self.lanes.items():
            lane.set_shown(self.course is not None)
            if course := self.course:
                values, known = course.values[name], np.isfinite(course.values[name])
                ends = [*values[known], *[threshold] * (name == "sampen")] or [0]
                margin = max(_LEAST_SPREAD[name] - np.ptp(ends), 0.3 * np.ptp(ends)) / 2
                lane.set_limits(max(min(ends) - margin, 0), max(ends) + margin)
                self.curves[name].set(course.time_s, values)
                self._dots[name].set(course.time_s, values)
                self._scales[name].setVisible(bool(known.any()))
        self.annotate()

    def labels(self) -> Iterator[Label]:
        for place, line in enumerate(self.lines):
            colour, font = ("muted", theme.font(12)) if place else ("ink", theme.font(13, 600))
            yield Label(12, 12 + 18 * place, line, colour, font, room=self.width() - 24)
        if self.course is None:
            return
        for name, lane in self.lanes.items():
            area, measure = lane.area, COMPARED[name]
            unit = f"dashed: {self.feed.model.threshold:g}" if name == "sampen" else measure.unit
            yield from titled(area.center().y(), measure.title, unit)
            if not np.isfinite(self.course.values[name]).any():
                yield Label(area.left() + 8, area.center().y(), "not measured")

    def _describe(self, episode: np.void, which: str) -> list[str]:
        assert self.course is not None
        start_s, end_s = self._span
        sampen = f"SampEn {episode['sampen']:.4f}" if np.isfinite(episode["sampen"]) else ""
        edges = {"onset": self.course.has_onset, "end": self.course.has_end}
        return [
            words.joined(which, wording.duration(end_s - start_s), wording.row_label(episode)),
            words.joined(
                sampen or words.sentence(words.reason_text(episode)),
                words.interval_text(episode),
                words.rates_text(episode),
                f"means of {wording.duration(self.course.step_s)}",
                *(f"its {edge} was not seen" for edge, was_seen in edges.items() if not was_seen),
            ),
            words.f_waves_text(episode),
        ]
