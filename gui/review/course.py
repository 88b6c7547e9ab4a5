"""The course of one AF episode, from its onset to its end."""

import numpy as np
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QPainter

from afstream import wording
from afstream.comparing.course import COURSE_MEASURES, Course, episode_course
from afstream.comparing.ranges import COMPARED
from gui import theme, words
from gui.feeds.base import Feed
from gui.feeds.stretch import Span
from gui.plots import drawing
from gui.plots.canvas import AXIS_PX, GUTTER_PX
from gui.plots.lane import Lane
from gui.plots.marks import Marks
from gui.review.selecting import Selecting, time_in

_HEAD_PX, _GAP_PX = 66, 10
_LEAST_SPREAD = {"sampen": 0.02, "daf_hz": 1.5, "f_wave_uv": 20.0, "hr_bpm": 30.0}
"""So that a flat course looks flat."""


class EpisodeCourse(Selecting):
    """It shows the episode at the cursor, or else the nearest one."""

    keeps_picture = True

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed, "Course of the episode")
        self.lanes = {name: Lane() for name in COURSE_MEASURES}
        self.curves = {name: self.add_curve(lane, "ink") for name, lane in self.lanes.items()}
        self.course: Course | None = None
        self.lines: list[str] = []
        self._shown: object = None
        self._span = Span(0, 1)
        self._marks: list[Marks] = []

    def follow(self, cursor_s: float) -> None:
        results, model = self.feed.results, self.feed.model
        if cursor_s != self.cursor_s:
            self.cursor_s = cursor_s
            self.update()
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
        return time_in(self.lanes["sampen"], point.x()) if self.course else self.cursor_s

    def lay_out(self) -> None:
        pitch = (self.height() - _HEAD_PX - AXIS_PX + _GAP_PX) / len(self.lanes)
        for place, lane in enumerate(self.lanes.values()):
            top = _HEAD_PX + place * pitch
            lane.place(GUTTER_PX + 44, top, self.width() - 12, top + pitch - _GAP_PX)

    def redraw(self) -> None:
        self._marks = []
        for name, lane in self.lanes.items():
            self.curves[name].clear()
            if course := self.course:
                values, known = course.values[name], np.isfinite(course.values[name])
                ends = [*values[known], *[self.feed.model.threshold] * (name == "sampen")] or [0]
                margin = max(_LEAST_SPREAD[name] - np.ptp(ends), 0.3 * np.ptp(ends)) / 2
                lane.show(self._span, max(min(ends) - margin, 0), max(ends) + margin)
                self.curves[name].show(course.time_s, values)
                self._marks.append(Marks(lane, course.time_s, values, "dot", "ink"))
        self.renew()

    def paint_under(self, painter: QPainter) -> None:
        for place, line in enumerate(self.lines):
            colour, font = ("muted", theme.font(12)) if place else ("ink", theme.font(13, 600))
            room = self.width() - 24
            drawing.text(painter, 12, 12 + 18 * place, line, colour=colour, font=font, room=room)
        if self.course is None:
            return
        threshold = self.feed.model.threshold
        for name, lane in self.lanes.items():
            area, measure = lane.area, COMPARED[name]
            unit = f"dashed: {threshold:g}" if name == "sampen" else measure.unit
            self.paint_title(painter, area.center().y(), measure.title, unit)
            drawing.rules(painter, area, "edge", ys=[area.bottom()])
            if np.isfinite(self.course.values[name]).any():
                self.paint_scale(painter, lane, ".3f" if name == "sampen" else "g", pitch_px=24)
            else:
                drawing.text(painter, area.left() + 8, area.center().y(), "not measured")
        lane = self.lanes["sampen"]
        y, right = round(lane.y(threshold)), lane.area.right()
        painter.setPen(self.pen("ink", dashed=True))
        painter.drawLine(QPointF(lane.area.left(), y), QPointF(right, y))
        self.paint_clock(painter, self.lanes[COURSE_MEASURES[-1]])

    def paint_data(self, painter: QPainter) -> None:
        super().paint_data(painter)
        for marks in self._marks:
            marks.paint(painter)

    def paint_over(self, painter: QPainter) -> None:
        for marks in self._marks:
            self.paint_selection(painter, marks.lane)
            self.paint_cursor(painter, marks.lane)

    def _describe(self, episode: np.void, which: str) -> list[str]:
        assert self.course is not None
        start_s, end_s = self._span
        sampen = f"SampEn {episode['sampen']:.4f}" if np.isfinite(episode["sampen"]) else ""
        unseen = {"onset": self.course.has_onset, "end": self.course.has_end}
        return [
            words.joined(which, wording.duration(end_s - start_s), wording.row_label(episode)),
            words.joined(
                sampen or words.sentence(words.reason_text(episode)),
                words.interval_text(episode),
                words.rates_text(episode),
                f"means of {wording.duration(self.course.step_s)}",
                *(f"its {edge} was not seen" for edge, was_seen in unseen.items() if not was_seen),
            ),
            words.f_waves_text(episode),
        ]
