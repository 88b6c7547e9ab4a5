"""A stack of trends on a page."""

from afstream.drawing import trends
from afstream.report.pages import Pages

_INDENT, _TITLE_HEIGHT, _TIMES_HEIGHT = 19.0, 6.5, 9.0


def draw_trends(pages: Pages, title: str, view: trends.View, panels: list[str]) -> None:
    if not panels:
        return
    heights = [trends.height_mm(name, view) for name in panels]
    pages.heading(title, keep_with=sum(heights) + _TITLE_HEIGHT * len(panels) + _TIMES_HEIGHT - 4)
    pages.y -= 2
    for name, height in zip(panels, heights, strict=True):
        pages.y += _TITLE_HEIGHT
        axes = pages.axes(height, indent=_INDENT)
        trends.draw_panel(axes, name, view, is_last=name == panels[-1])
    pages.y += _TIMES_HEIGHT
