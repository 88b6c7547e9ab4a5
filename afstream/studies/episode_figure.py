"""The figure of the episodes study: a row for each measure, and onset, end and hour across."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from afstream.arrays import Floats
from afstream.comparing.ranges import COMPARED
from afstream.studies import figures
from afstream.studies.figures import column
from afstream.studies.output import Row

ANCHORS = {"onset": 1, "end": -1}
"""The direction in which the episode lies from each."""
_SHOWN = ("sampen", "daf_hz", "f_wave_uv")
_FEWEST_FOR_A_BAR = 3
"""The interval of two is thirteen standard errors, and would flatten the trend."""


def draw(trend: Sequence[Row], hours: Sequence[Row], groups: Sequence[str]) -> Figure:
    figure = figures.blank(160)
    grid = figure.subplots(len(_SHOWN) + 1, 3, sharex="col", height_ratios=(3, 3, 3, 2))
    for onset, end, _ in grid:
        end.sharey(onset)
    for number, group in enumerate(groups):
        colour = figures.group_colour(number)
        for place, anchor in enumerate(ANCHORS):
            rows = [row for row in trend if (row["group"], row["anchor"]) == (group, anchor)]
            for axes, name in zip(grid[:, place], _SHOWN, strict=False):
                own = [row for row in rows if row["measure"] == name]
                _draw_means(
                    axes, own, column(own, "offset_s") / 60, ("change", "low", "high"), colour
                )
                axes.set_ylabel(f"Change in {COMPARED[name].label}")
            minutes, counts = (
                column(rows, c, measure="sampen") for c in ("offset_s", "change_count")
            )
            grid[-1, place].plot(minutes / 60, counts, "o", color=colour)
        for axes, name in zip(grid[:, 2], (*_SHOWN, "af_burden"), strict=True):
            own = [row for row in hours if (row["group"], row["measure"]) == (group, name)]
            _draw_means(
                axes, own, column(own, "hour") + 0.5, ("mean", "mean_low", "mean_high"), colour
            )
            axes.set_ylabel(COMPARED[name].label)
        if group:
            grid[-1, 0].plot([], [], "o", color=colour, label=figures.plain(group))
    for axes in grid.flat:
        if not any(np.isfinite(np.asarray(line.get_ydata(), float)).any() for line in axes.lines):
            figures.say_empty(axes)
    for place, title in enumerate(("Minutes from the onset", "Minutes to the end")):
        for axes in grid[:-1, place]:
            axes.axhline(0, color="grey", linestyle=":")
        grid[-1, place].set(
            xlabel=title, ylabel="Number averaged", ylim=(0, 1.2 * grid[-1, place].get_ylim()[1])
        )
        grid[-1, place].locator_params(axis="y", integer=True)
    grid[-1, 2].set(xlabel="Hour of the day", xlim=(0, 24), xticks=range(0, 25, 3))
    if any(groups):
        figure.legend(loc="outside lower center", ncols=len(groups))
    figure.suptitle("Means with 95 % intervals. A change counts from the step at the onset or end.")
    return figure


def _draw_means(axes: Axes, rows: list[Row], x: Floats, names: Sequence[str], colour: str) -> None:
    if not rows:
        return
    values, lows, highs = (
        column(rows, name) * COMPARED[rows[0]["measure"]].scale for name in names
    )
    enough = column(rows, "change_count" if names[0] == "change" else "count") >= _FEWEST_FOR_A_BAR
    axes.plot(x, values, "o", color=colour, markersize=5)
    axes.vlines(x[enough], lows[enough], highs[enough], color=colour, alpha=0.6)
