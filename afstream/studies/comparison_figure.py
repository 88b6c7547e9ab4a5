"""The figure of a comparison: the course of SampEn, and each measure with every person."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from afstream.arrays import Floats
from afstream.comparing.ranges import COMPARED, RangeStatistics, estimate_text
from afstream.drawing.style import GREY, INK, PALE
from afstream.drawing.trends import draw_threshold
from afstream.engine.settings import MINUTE_S
from afstream.results.folder import ResultFolder
from afstream.studies import figures
from afstream.studies.cohort import PHASES, Member
from afstream.studies.contrasts import CHANGE, CHANGES, GROUPS, Cells, difference_of, pairs
from afstream.studies.output import Row

_HOUR_S = 3600.0


class Course(NamedTuple):
    """The minutes of one range."""

    member: Member
    phase: str
    range: RangeStatistics
    middles_s: Floats
    sampen: Floats
    threshold: float


def course_of(member: Member, phase: str, results: ResultFolder, own: RangeStatistics) -> Course:
    middles_s = np.minimum(results.minutes["start_s"] + MINUTE_S / 2, results.manifest.end_s)
    inside = (own.start_s <= middles_s) & (middles_s <= own.end_s)
    threshold = results.manifest.settings.threshold
    sampen = results.minutes["sampen"][inside]
    return Course(member, phase, own, middles_s[inside], sampen, threshold)


def draw(
    rows: Sequence[Row], cells: Cells, groups: Sequence[str], courses: Sequence[Course]
) -> Figure:
    figure = figures.blank(150)
    grid = figure.add_gridspec(3, 3)
    _draw_courses(figure.add_subplot(grid[0, :]), courses, groups)
    panels = [figure.add_subplot(grid[1 + place // 3, place % 3]) for place in range(len(COMPARED))]
    for axes, (name, measure) in zip(panels, COMPARED.items(), strict=True):
        own = [row for row in rows if row["measure"] == name]
        if own[0]["contrast"] == GROUPS:
            _draw_groups(axes, own[0], cells, groups)
        else:
            _draw_changes(axes, own, cells, groups)
        titles = {CHANGE: "Change", GROUPS: "Difference", CHANGES: "Changes differ by"}
        text = estimate_text(measure, difference_of(own[-1]), signed=True)
        axes.set_title(f"{titles[own[-1]['contrast']]}:\n{text}")
        axes.set_ylabel(measure.label)
        if name == "sampen":
            for threshold in {course.threshold for course in courses}:
                axes.axhline(threshold, color=INK, linewidth=0.7, linestyle=(0, (4, 2)))
        if name == "af_burden":
            axes.set_ylim(top=min(axes.get_ylim()[1], 103), bottom=-0.03 * axes.get_ylim()[1])
        if not any(row["people_1"] or row["people_2"] for row in own):
            figures.say_empty(axes)
    one = max(max(row["people_1"], row["people_2"]) for row in rows) == 1
    figure.suptitle(
        "Values with 95 % intervals" if one else "Each person, and means with 95 % intervals"
    )
    return figure


def _draw_courses(axes: Axes, courses: Sequence[Course], groups: Sequence[str]) -> None:
    """Time counts from the end of "before". Only ranges of one recording keep their gap."""
    ends_s = {c.member.location: c.range.end_s for c in courses if c.phase == "before"}
    is_long = max(c.range.end_s - c.range.start_s for c in courses) > 3 * _HOUR_S
    unit, unit_s = ("Hours", _HOUR_S) if is_long else ("Minutes", MINUTE_S)
    is_one = len({course.member.patient for course in courses}) == 1
    for member, phase, own, middles_s, sampen, _ in courses:
        origin_s = ends_s.get(member.location, own.start_s)
        origin_s = origin_s if phase == "before" else min(origin_s, own.start_s)
        colour = figures.GROUP_COLOURS[groups.index(member.group)]
        times = (middles_s - origin_s) / unit_s
        axes.plot(times, sampen, ".-", color=colour, lw=0.6, ms=2, alpha=1 if is_one else 0.45)
        if is_one:
            start, end = (own.start_s - origin_s) / unit_s, (own.end_s - origin_s) / unit_s
            axes.axvspan(start, end, color=PALE, linewidth=0, zorder=0)
            if (mean := own.estimates["sampen"].value) is not None:
                axes.hlines(mean, start, end, color=INK)
    if ends_s:
        axes.axvline(0, color=GREY, linewidth=0.6)
    origin = "the end of “before”" if ends_s else "the start"
    axes.set(xlabel=f"{unit} from {origin}", ylabel="SampEn")
    axes.set_title("SampEn of each minute" + ", and the mean of each range" * is_one)
    if not any(np.isfinite(course.sampen).any() for course in courses):
        figures.say_empty(axes)
        return
    for threshold in {course.threshold for course in courses}:
        draw_threshold(axes, threshold)
    axes.margins(y=0.25)


def _draw_groups(axes: Axes, row: Row, cells: Cells, groups: Sequence[str]) -> None:
    rng, scale = np.random.default_rng(0), COMPARED[row["measure"]].scale
    for place, (group, colour) in enumerate(zip(groups, figures.GROUP_COLOURS, strict=True)):
        values = scale * np.array(list(cells[row["measure"], group, ""].values()))
        axes.plot(
            place + rng.uniform(-0.2, -0.05, values.size), values, ".", color=colour, alpha=0.5
        )
        _draw_mean(axes, place + 0.1, row, place + 1, colour)
    axes.set_xticks([0, 1], [figures.plain(group) for group in groups])
    axes.set_xlim(-0.6, 1.6)


def _draw_changes(axes: Axes, rows: Sequence[Row], cells: Cells, groups: Sequence[str]) -> None:
    for number, (group, row) in enumerate(zip(groups, rows, strict=False)):
        colour, left = figures.GROUP_COLOURS[number], 2 * number
        values = np.array([list(each.values()) for each in pairs(cells, row["measure"], group)])
        if values.size:
            scaled = values * COMPARED[row["measure"]].scale
            axes.plot([left, left + 1], scaled, color=colour, alpha=0.35, linewidth=1)
        aside = 0.12 if values.shape[1] > 1 else 0
        _draw_mean(axes, left - aside, row, 1, colour)
        _draw_mean(axes, left + 1 + aside, row, 2, colour)
    labels = [f"{phase}\n{figures.plain(group)}".strip() for group in groups for phase in PHASES]
    axes.set_xticks(range(len(labels)), labels)
    axes.set_xlim(-0.5, len(labels) - 0.5)


def _draw_mean(axes: Axes, x: float, row: Row, side: int, colour: str) -> None:
    scale = COMPARED[row["measure"]].scale
    mean, low, high = (scale * row[f"{name}_{side}"] for name in ("mean", "low", "high"))
    axes.plot([x, x], [low, high], color=colour, linewidth=2)
    axes.plot(x, mean, "o", color=colour)
