"""Panels as one figure of a chosen size, for a notebook or a paper."""

import io
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from afstream import wording
from afstream.drawing.ecg import MM_PER_S, SQUARE, Ecg, Paper
from afstream.drawing.options import FIGURE_SIDES_MM, STRIP_PANELS
from afstream.drawing.style import (
    CAUTION,
    GREY,
    MM_PER_INCH,
    PAGE_WIDTH_MM,
    PRINT_DPI,
    house_style,
    shortened,
)
from afstream.drawing.summaries import SUMMARIES
from afstream.drawing.trends import PANELS, View, draw_panel, filled_panels, height_mm
from afstream.errors import AfstreamError
from afstream.recordings.base import Recording
from afstream.results.folder import ResultFolder
from afstream.results.journal import LONGEST_STRIP_S
from afstream.writing import replacing

USUAL_STRIP_S = 7.0

_LEFT, _RIGHT, _BOTTOM, _GAP, _STRIP_MARGIN = 17.0, 9.0, 10.0, 6.5, 2.0
_GAINS = (2, 1, 0.5, 0.25)
_MM_A_TICK = 11
_MOST_TICKS = 8
_SUMMARY_MM = 36.0


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Shows it in a notebook that has not loaded pyplot."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def figure_of(
    results: ResultFolder,
    panels: Sequence[str] = (),
    *,
    start_s: float | None = None,
    end_s: float | None = None,
    size_mm: tuple[float, float] | None = None,
    open_recording: Callable[[], AbstractContextManager[Recording]] | None = None,
) -> Figure:
    """Return trends stacked on one time axis, or one of STRIP_PANELS. By default, all trends."""
    _check(panels, size_mm)
    whole, is_strip = View.whole(results), bool(panels) and panels[0] in STRIP_PANELS
    start_s = whole.start_s if start_s is None else start_s
    if end_s is None:
        end_s = start_s + USUAL_STRIP_S if is_strip else whole.end_s
    view = whole.between(start_s, end_s)
    if not view.end_s - view.start_s >= 1:
        raise AfstreamError(
            f"There is nothing to draw from {start_s:g} to {end_s:g} s. Give a second or more "
            f"between {whole.start_s:g} and {whole.end_s:g} s."
        )
    with house_style():
        if is_strip:
            with (open_recording or results.open_recording)() as recording:
                figure = _strip(Ecg(results, recording), view, panels[0], size_mm)
        else:
            figure = _trends(view, panels or filled_panels(view) or ["heart_rate"], size_mm)
        if results.manifest.recording.simulated:
            figure.text(0.995, 0.005, "SIMULATED", color=CAUTION, size=6, ha="right", va="bottom")
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    """Write a PDF, SVG or PNG file, with text that stays text where the format allows."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("pdf", "svg", "png"):
        raise AfstreamError(f"{path}: give a figure a name that ends in .pdf, .svg or .png.")
    with house_style(), replacing(path) as draft:
        figure.savefig(draft, format=kind, dpi=PRINT_DPI)


def _check(panels: Sequence[str], size_mm: tuple[float, float] | None) -> None:
    least, most = FIGURE_SIDES_MM
    for name in panels:
        if name not in (*PANELS, *SUMMARIES, *STRIP_PANELS):
            choices = ", ".join([*PANELS, *SUMMARIES, *STRIP_PANELS])
            raise AfstreamError(f"There is no panel {name!r}. Choose from {choices}.")
        if name in STRIP_PANELS and len(panels) > 1:
            raise AfstreamError(f"The panel {name!r} has a time axis of its own. Draw it alone.")
    if size_mm and not all(least <= side <= most for side in size_mm):
        raise AfstreamError(f"Give the figure sides of {least:g} to {most:g} mm.")


def _blank(width: float, height: float) -> Figure:
    return _Figure((width / MM_PER_INCH, height / MM_PER_INCH))


def _axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    if min(width, height) < 4:
        raise AfstreamError("The figure is too low or narrow for what it shows. Enlarge it.")
    across, up = figure.get_size_inches() * MM_PER_INCH
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def _trends(view: View, panels: Sequence[str], size_mm: tuple[float, float] | None) -> Figure:
    """Those of SUMMARIES stand side by side in a last row."""
    stacked = [name for name in panels if name in PANELS]
    last = [name for name in panels if name in SUMMARIES]
    heights = [height_mm(name, view) for name in stacked] + [_SUMMARY_MM] * bool(last)
    fixed = _BOTTOM * (bool(stacked) + bool(last)) + _GAP * len(heights)
    width, height = size_mm or (PAGE_WIDTH_MM, fixed + max(1.25 * sum(heights), 40))
    figure, top, room = _blank(width, height), height, width - _LEFT - _RIGHT
    heights = [each / sum(heights) * (height - fixed) for each in heights]
    ticks = min(max(int(room / _MM_A_TICK), 2), _MOST_TICKS)
    for place, (name, own) in enumerate(zip(stacked, heights, strict=False), 1):
        top -= _GAP + own
        axes = _axes(figure, _LEFT, top, room, own)
        draw_panel(axes, name, view, ticks=ticks, is_last=place == len(stacked))
    for place, name in enumerate(last):
        step = (room + _LEFT) / len(last)
        axes = _axes(figure, _LEFT + place * step, _BOTTOM, step - _LEFT, heights[-1])
        SUMMARIES[name](axes, view)
    return figure


def _strip(ecg: Ecg, view: View, panel: str, size_mm: tuple[float, float] | None) -> Figure:
    """The squares stay square, and the gain is the highest that fits."""
    length_s, source = view.end_s - view.start_s, ecg.results.manifest.recording
    if length_s > LONGEST_STRIP_S:
        raise AfstreamError(f"An ECG panel shows at most {LONGEST_STRIP_S:g} s. End it earlier.")
    leads = ecg.best_leads(view.start_s + length_s / 2, 1 if panel == "atrial" else 3)
    paper = ecg.paper(view.start_s, length_s, leads, waves=panel == "atrial")
    width, height = size_mm or (PAGE_WIDTH_MM + 2 * _STRIP_MARGIN, 0)
    room = width - 2 * _STRIP_MARGIN
    scale = room / paper.width
    height = height or paper.height * scale + 2 * _GAP
    up = (height - 2 * _GAP) / scale
    fitting = (each for each in map(paper.magnified, _GAINS) if _fits(each, up))
    paper = next(fitting, paper.magnified(_GAINS[-1])) if size_mm else paper
    figure = _blank(width, height)
    axes = _axes(figure, _STRIP_MARGIN, _GAP, room, height - 2 * _GAP)
    ecg.draw_paper(axes, paper, height=up, scale=scale)
    title = f"{shortened(source.name, 30)}, {wording.clock(source, view.start_s)}"
    axes.set_title(title, y=1, pad=3)
    square = f"A square is {SQUARE / MM_PER_S:g} s"
    square += f" and {SQUARE / paper.mm_per_mv:g} mV; pulse 1 mV" if paper.mm_per_mv else ""
    square += "" if paper.mm_per_mv else "; uncalibrated amplitude"
    figure.text(_STRIP_MARGIN / width, 3 / height, square, color=GREY, size=6.5)
    return figure


def _fits(paper: Paper, room: float) -> bool:
    return max(paper.height, 2 * SQUARE + (paper.mm_per_mv or 0)) <= room
