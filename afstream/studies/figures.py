"""The plots that the studies share. They use no pyplot, and so no window system."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import ParamSpec

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from afstream.arrays import Floats
from afstream.drawing.fonts import drawable
from afstream.drawing.style import MM_PER_INCH, PAGE_WIDTH_MM, house_style, say_absent
from afstream.studies.output import Row, Study
from afstream.studies.statistics import Grouping, roc

GROUP_COLOURS = ("#0072b2", "#d55e00")
_MOST_DOTS = 2000
Options = ParamSpec("Options")


def in_house_style(run: Callable[Options, Study]) -> Callable[Options, Study]:
    """Let a study draw and save its figures as the report does."""

    @wraps(run)
    def styled(*arguments: Options.args, **options: Options.kwargs) -> Study:
        with house_style(formulas=True):
            return run(*arguments, **options)

    return styled


def blank(height_mm: float, width_mm: float = PAGE_WIDTH_MM) -> Figure:
    return Figure((width_mm / MM_PER_INCH, height_mm / MM_PER_INCH), layout="constrained")


def panels(
    columns: int, rows: int = 1, width_mm: float = PAGE_WIDTH_MM
) -> tuple[Figure, list[Axes]]:
    figure = blank(62 * rows, width_mm)
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(rows * columns)]


def plain(text: str) -> str:
    """Return a user's text as a label that Matplotlib neither takes for a formula nor hides."""
    return " " + drawable(text).replace("$", r"\$")


def group_colour(number: int) -> str:
    return GROUP_COLOURS[number] if number < len(GROUP_COLOURS) else f"C{number}"


def say_empty(axes: Axes) -> None:
    say_absent(axes, "Not measured")


def column(rows: Sequence[Row], name: str, **where: object) -> Floats:
    """Return one column of the rows that have the given values."""
    chosen = (row for row in rows if all(row[key] == value for key, value in where.items()))
    return np.array([row[name] for row in chosen], dtype=np.float64)


def draw_groups(axes: Axes, values: Floats, grouping: Grouping, label: str) -> None:
    """Draw a box for each group, over its values."""
    groups = grouping.split(values)
    labels = [plain(name) for name in grouping.names]
    axes.boxplot(groups, tick_labels=labels, showfliers=False, widths=0.5, medianprops={"c": "k"})
    rng = np.random.default_rng(0)
    for place, (group, colour) in enumerate(zip(groups, GROUP_COLOURS, strict=True), start=1):
        dots = rng.permutation(group)[:_MOST_DOTS]
        axes.plot(place + rng.uniform(-0.18, 0.18, dots.size), dots, ".", color=colour, alpha=0.5)
    axes.set_ylabel(label)


def draw_roc(axes: Axes, measures: Mapping[str, Floats], grouping: Grouping) -> None:
    axes.plot([0, 1], [0, 1], ":", color="grey")
    for name, values in measures.items():
        curve = roc(values, grouping)
        rates = column(curve, "false_positive_rate"), column(curve, "true_positive_rate")
        axes.plot(*rates, label=name)
    axes.set(xlabel="False positive rate", ylabel="True positive rate")
    axes.legend(loc="lower right")


def draw_map(axes: Axes, rows: Sequence[Row], across: str, up: str, value: str) -> None:
    """Draw an accuracy for each pair of two parameters."""
    xs, ys = (sorted({row[name] for row in rows}) for name in (across, up))
    cells = np.full((len(ys), len(xs)), np.nan)
    for row in rows:
        cells[ys.index(row[up]), xs.index(row[across])] = row[value]
    image = axes.imshow(cells, origin="lower", aspect="auto", vmin=0.5, vmax=1)
    axes.set_xticks(range(len(xs)), [f"{x:g}" for x in xs], rotation=90)
    axes.set_yticks(range(len(ys)), [f"{y:g}" for y in ys])
    axes.figure.colorbar(image, ax=axes, extend="min")
