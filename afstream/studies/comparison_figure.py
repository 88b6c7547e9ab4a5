"""The figure of a comparison: a panel for each measure, with every person and the means."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from afstream.comparing.ranges import COMPARED, estimate_text
from afstream.studies import figures
from afstream.studies.cohort import PHASES
from afstream.studies.contrasts import CHANGE, CHANGES, GROUPS, Cells, difference_of, pairs
from afstream.studies.output import Row


def draw(rows: Sequence[Row], cells: Cells, groups: Sequence[str]) -> Figure:
    figure, panels = figures.panels(3, 2, width_in=4.0)
    for axes, (name, measure) in zip(panels, COMPARED.items(), strict=True):
        own = [row for row in rows if row["measure"] == name]
        if own[0]["contrast"] == GROUPS:
            _draw_groups(axes, own[0], cells, groups)
        else:
            _draw_changes(axes, own, cells, groups)
        lead = {CHANGE: "Change", GROUPS: "Difference", CHANGES: "Changes differ by"}
        text = estimate_text(measure, difference_of(own[-1]), signed=True)
        axes.set_title(f"{lead[own[-1]['contrast']]}: {text}", fontsize="medium")
        axes.set_ylabel(measure.label)
        if name == "af_burden":
            axes.set_ylim(top=min(axes.get_ylim()[1], 103), bottom=-0.03 * axes.get_ylim()[1])
        if not any(row["people_1"] or row["people_2"] for row in own):
            figures.say_empty(axes)
    one = max(max(row["people_1"], row["people_2"]) for row in rows) == 1
    figure.suptitle(
        "Values with 95 % intervals" if one else "Each person, and means with 95 % intervals"
    )
    return figure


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
