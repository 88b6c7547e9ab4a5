"""The grid behind the ECG."""

from functools import lru_cache

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainter, QPixmap

from gui import theme
from gui.plots import drawing

PX_PER_MM = 4
"""Close to a true millimetre on a desktop screen, and whole, which keeps the grid even."""
SQUARE_MM = 5
SQUARE_PX = SQUARE_MM * PX_PER_MM


def rule(painter: QPainter, area: QRectF, shift_px: int, *, is_calibrated: bool) -> None:
    """Without calibration there are lines for time only: squares would promise millivolts."""
    steps = {"fine_grid": PX_PER_MM, "grid": SQUARE_PX} if is_calibrated else {"grid": SQUARE_PX}
    for colour, step in steps.items():
        xs = range(int(area.left()) + -shift_px % step, int(area.right()), step)
        ys = range(int(area.top()), int(area.bottom()), step) if is_calibrated else ()
        drawing.rules(painter, area, colour, xs, ys)


@lru_cache(1)
def sheet(width: int, height: int, ratio: float, _: theme.Theme, *, is_calibrated: bool) -> QPixmap:
    """Return ruled paper, to be slid under the signal rather than ruled for every frame."""
    pixmap = QPixmap(round(width * ratio), round(height * ratio))
    pixmap.setDevicePixelRatio(ratio)
    pixmap.fill(theme.colour("card"))
    with QPainter(pixmap) as painter:
        rule(painter, QRectF(0, 0, width, height), 0, is_calibrated=is_calibrated)
    return pixmap
