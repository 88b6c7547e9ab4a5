"""The plots that are in view, as a picture."""

from PyQt6.QtCore import QBuffer, QRect, QSize
from PyQt6.QtGui import QImage, QPainter
from PyQt6.QtSvg import QSvgGenerator

from afstream.results.manifest import NOTICE
from gui import theme, words
from gui.page import RecordingPage
from gui.plots import drawing
from gui.plots.plot import Plot
from gui.widgets import header

_PNG_SCALE = 2
_MARGIN_PX = 16
_CAPTION_PX = 34


def png_of(image: QImage) -> bytes:
    buffer = QBuffer()
    image.save(buffer, "PNG")
    return buffer.data().data()


def plots_as_png(page: RecordingPage) -> bytes:
    image = QImage(_size(page) * _PNG_SCALE, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(_PNG_SCALE)
    with QPainter(image) as painter:
        _paint_plots(painter, page, _PNG_SCALE)
    return png_of(image)


def plots_as_svg(page: RecordingPage) -> bytes:
    buffer, size = QBuffer(), _size(page)
    generator = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
    generator.setOutputDevice(buffer)
    generator.setSize(size)
    generator.setViewBox(QRect(0, 0, size.width(), size.height()))
    generator.setResolution(96)
    generator.setTitle("afstream")
    with QPainter(generator) as painter:
        _paint_plots(painter, page, 1)
    return buffer.data().data()


def _placed(page: RecordingPage) -> list[tuple[Plot, int, int, str]]:
    """Return the plots of the layout on show, each with its corner and its caption."""
    feed, shown = page.feed, page.shown
    title = words.joined(header.name_of(feed), header.cautions_of(feed), header.facts_of(feed))
    placed, y = [], _CAPTION_PX + _MARGIN_PX // 2
    for row in [[(shown.shown_trend, title)], *shown.captioned_plots]:
        x = _MARGIN_PX
        for plot, caption in row:
            placed.append((plot, x, y, caption))
            x += plot.width()
        y += row[0][0].height() + _CAPTION_PX
    return placed


def _size(page: RecordingPage) -> QSize:
    corners = [(x + plot.width(), y + plot.height()) for plot, x, y, _ in _placed(page)]
    right, bottom = map(max, zip(*corners, strict=True))
    return QSize(right + _MARGIN_PX, bottom + _CAPTION_PX + _MARGIN_PX // 2)


def _paint_plots(painter: QPainter, page: RecordingPage, ratio: float) -> None:
    """Paint the plots as they are in view, with their captions, legend and notice."""
    size = _size(page)
    painter.fillRect(QRect(0, 0, size.width(), size.height()), theme.colour("card"))
    for plot, x, y, caption in _placed(page):
        drawing.text(painter, x + 12, y - 16, caption, colour="ink", font=theme.font(13, 600))
        plot.export(painter, x, y, ratio)
    y = size.height() - _CAPTION_PX // 2
    if not page.is_reviewing:
        page.monitor.legend.paint_at(painter, _MARGIN_PX + 12, y, size.width())
    drawing.text(painter, size.width() - _MARGIN_PX, y, NOTICE, anchor=drawing.RIGHT)
