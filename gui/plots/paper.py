"""The ruled paper under an ECG."""

from functools import lru_cache

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter, QPixmap
from PyQt6.QtWidgets import QWidget

from gui import theme
from gui.plots.lane import SHADING_Z, Lane
from gui.plots.overlays import Overlay

PX_PER_MM = 4
"""Close to a true millimetre on a desktop screen, and whole, which keeps the grid even."""
SQUARE_MM = 5
SQUARE_PX = SQUARE_MM * PX_PER_MM


class Paper(Overlay):
    """pyqtgraph's grids follow the ticks of an axis, while this one is in millimetres."""

    def __init__(self, lane: Lane, *, is_calibrated: bool) -> None:
        super().__init__()
        self._lane, self._is_calibrated = lane, is_calibrated
        lane.attach(self, SHADING_Z - 1)

    def paint(self, painter: QPainter, _: object, screen: QWidget | None = None) -> None:
        area, is_calibrated = self._lane.area, self._is_calibrated
        shift = round(area.left() - self._lane.x_of(0)) % SQUARE_PX
        if screen is None:
            _rule(painter, area, shift, is_calibrated=is_calibrated)
        else:
            sheet = area.adjusted(-shift, 0, SQUARE_PX - shift, 0).toRect()
            look = (sheet.width(), sheet.height(), screen.devicePixelRatioF(), theme.current())
            painter.setClipRect(area, Qt.ClipOperation.IntersectClip)
            painter.drawPixmap(sheet.topLeft(), _sheet(*look, is_calibrated=is_calibrated))


def _rule(painter: QPainter, area: QRectF, shift_px: int, *, is_calibrated: bool) -> None:
    """Without calibration there are lines for time only: squares would promise millivolts."""
    steps = {"fine_grid": PX_PER_MM, "grid": SQUARE_PX} if is_calibrated else {"grid": SQUARE_PX}
    left, top, width, height = map(int, (area.x(), area.y(), area.width(), area.height()))
    for colour, step in steps.items():
        for x in range(left + -shift_px % step, left + width, step):
            painter.fillRect(x, top, 1, height, theme.colour(colour))
        for y in range(top, top + height, step if is_calibrated else height):
            painter.fillRect(left, y, width, 1, theme.colour(colour))
    painter.fillRect(left, top + height - 1, width, 1, theme.colour("grid"))


@lru_cache(1)
def _sheet(
    width: int, height: int, ratio: float, _: theme.Theme, *, is_calibrated: bool
) -> QPixmap:
    """Return ruled paper, to be slid under the signal rather than ruled for every frame."""
    pixmap = QPixmap(round(width * ratio), round(height * ratio))
    pixmap.setDevicePixelRatio(ratio)
    pixmap.fill(theme.colour("card"))
    with QPainter(pixmap) as painter:
        _rule(painter, QRectF(0, 0, width, height), 0, is_calibrated=is_calibrated)
    return pixmap
