"""Line icons on a grid of 20 × 20, and the marks that tell labels apart without colour."""

from functools import cache

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QIcon, QPainter, QPixmap
from PyQt6.QtSvg import QSvgRenderer

from gui import theme

_RING = "M10 2.5a7.5 7.5 0 1 0 0 15a7.5 7.5 0 1 0 0-15z"
_LINES = {
    "pulse": "M1.5 11h3.5l2-7 3.5 12 2-7 1.2 2h4.8",
    "open": "M2.5 15V5q0-1 1-1h4l2 2.2h7q1 0 1 1V15q0 1-1 1h-13q-1 0-1-1z",
    "file": "M5.5 2.5h6l4 4v10q0 1-1 1h-9q-1 0-1-1v-13q0-1 1-1zM11.5 2.5v4h4",
    "device": "M7.5 2.5v4M12.5 2.5v4M5 6.5h10v3a5 4.5 0 0 1-10 0zM10 14v3.5",
    "export": "M10 12.5V3M6.5 6.3L10 2.8l3.5 3.5M3.5 11.5V16q0 1 1 1h11q1 0 1-1v-4.5",
    "settings": "M3 6h7.5M14.5 6H17M3 14h2.5M9.5 14H17"
    "M12.5 4a2 2 0 1 0 0 4a2 2 0 1 0 0-4zM7.5 12a2 2 0 1 0 0 4a2 2 0 1 0 0-4z",
    "help": _RING + "M7.9 8.2a2.1 2.1 0 1 1 3.1 1.9q-1 .5-1 1.3M10 13.9v.1",
    "home": "M3.5 9L10 3.2 16.5 9v7q0 1-1 1h-3.3v-5H7.8v5H4.5q-1 0-1-1z",
    "close": "M5.5 5.5l9 9M14.5 5.5l-9 9",
    "tick": "M5.5 10.3l3 3 6-6.6",
    "undo": "M7 4.5L3.5 8 7 11.5M3.8 8H12a4 4 0 0 1 0 8H9",
    "redo": "M13 4.5L16.5 8 13 11.5M16.2 8H8a4 4 0 0 0 0 8h3",
    "note": "M5 17V3.5h10l-2.5 3.5 2.5 3.5H5",
    "review": "M3 5.5l1.5 1.5 2.5-3M10 5.5h7M3 13.5l1.5 1.5 2.5-3M10 13.5h7",
    "chevron": "M6 8.2l4 4 4-4",
    "zoom_in": "M4.5 10h11M10 4.5v11",
    "zoom_out": "M4.5 10h11",
    "fit": "M2.5 5v10M17.5 5v10M5.5 10h9M7.5 7.8L5.3 10l2.2 2.2M12.5 7.8l2.2 2.2-2.2 2.2",
    "enlarge": "M12 4h4v4M16 4l-4.5 4.5M8 16H4v-4M4 16l4.5-4.5",
    "shrink": "M15.5 8.5h-4v-4M11.5 8.5L16 4M4.5 11.5h4v4M8.5 11.5L4 16",
    "previous": "M5 5v10M15 5l-7 5 7 5z",
    "next": "M15 5v10M5 5l7 5-7 5z",
    "info": _RING + "M10 9.3v4.4M10 6.4v.1",
    "alert": "M10 3l7.8 13.5H2.2zM10 8.3v3.6M10 14.2v.1",
    "error": _RING + "M7.4 7.4l5.2 5.2M12.6 7.4l-5.2 5.2",
    "ventricular": "M1.5 14Q4-2 6 10T10 10T14 10T18.5 6",
    "no_beats": "M1.5 12h1.5l1.5-7 1.8 9 1-2h11.2",
    "flutter": "M2 13l4-6 1.3 6 4-6 1.3 6 4-6 1.4 6",
    "no_af": "M4.5 10h11",
    "undetermined": "M6 6l8 8M14 6l-8 8",
}
_SOLIDS = {
    "play": "M6.5 4.5l9 5.5-9 5.5z",
    "pause": "M6 4.8h1.8v10.4H6zM12.2 4.8H14v10.4h-1.8z",
    "paroxysmal_like": "M10 5a5 5 0 1 0 0 10a5 5 0 1 0 0-10z",
    "persistent_like": "M10 3.8l6.2 6.2-6.2 6.2-6.2-6.2z",
}
_PIXMAP_SIZES = (16, 18, 36, 72)


def draw(painter: QPainter, name: str, centre: QPointF, size: float, colour: str) -> None:
    area = QRectF(centre.x() - size / 2, centre.y() - size / 2, size, size)
    _renderer(name, theme.colour(colour).name()).render(painter, area)


@cache
def _renderer(name: str, ink: str) -> QSvgRenderer:
    return QSvgRenderer(
        f'<svg viewBox="0 0 20 20"><path d="{(_LINES | _SOLIDS)[name]}" stroke="{ink}" '
        f'fill="{ink if name in _SOLIDS else "none"}" stroke-width="1.5" stroke-linecap="round" '
        'stroke-linejoin="round"/></svg>'.encode()
    )


def icon(name: str, colour: str = "ink") -> QIcon:
    result = QIcon()
    for size in _PIXMAP_SIZES:
        for mode, ink in ((QIcon.Mode.Normal, colour), (QIcon.Mode.Disabled, "edge")):
            pixmap = QPixmap(size, size)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                draw(painter, name, QPointF(size / 2, size / 2), size, ink)
            result.addPixmap(pixmap, mode)
    return result
