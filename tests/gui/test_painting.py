"""What the plots put on the screen, pixel by pixel, and what the mouse does to their axes."""

import numpy as np
import pytest
from PyQt6.QtCore import QBuffer, QPoint, QRect, QRectF, Qt
from PyQt6.QtGui import QImage, QPainter
from PyQt6.QtSvg import QSvgGenerator, QSvgRenderer

from gui import theme
from gui.feeds.stretch import Span
from gui.plots.items import Bars, Curve, Line, Region
from gui.plots.paper import PX_PER_MM
from gui.plots.plot import Plot
from tests.gui.test_review import LEFT, drag, on, scroll

RIGHT = Qt.MouseButton.RightButton
START_S = 2_500_003.3


def pixels(image):
    image = image.convertToFormat(QImage.Format.Format_Grayscale8)
    rows = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return rows.reshape(image.height(), -1)[:, : image.width()]


class OneLane(Plot):
    """A second of a month's last day is 10 pixels across, and a unit is 10 pixels up."""

    def __init__(self):
        super().__init__("A lane")
        self.lane = self.add_lane()
        self.setFixedSize(120, 70)

    def lay_out(self):
        self.lane.place(10, 10, 110, 50)

    def labels(self):
        return []

    def redraw(self):
        self.lane.set_span(Span(START_S, START_S + 10))
        self.lane.set_limits(0, 4)


@pytest.fixture
def plot(qtbot):
    theme.apply("light")
    plot = OneLane()
    qtbot.addWidget(plot)
    plot.show()
    return plot


def inked(plot, medium):
    if medium == "screen":
        return pixels(plot.grab().toImage()) < 250
    image = QImage(240, 140, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(2)
    image.fill(0xFFFFFF)
    with QPainter(image) as painter:
        if medium == "png":
            plot.export(painter, 0, 0, 2)
        else:
            buffer, svg = QBuffer(), QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
            svg.setOutputDevice(buffer)
            svg.setViewBox(QRect(0, 0, 120, 70))
            with QPainter(svg) as writer:
                plot.export(writer, 0, 0, 1)
            QSvgRenderer(buffer.data()).render(painter, QRectF(0, 0, 120, 70))
    return (pixels(image) < 250).reshape(70, 2, 120, 2).any(axis=(1, 3))


def columns(ink):
    return set(np.flatnonzero(ink.any(axis=0)))


@pytest.mark.parametrize("medium", ["screen", "png", "svg"])
def test_a_curve_breaks_at_a_gap_and_is_back_on_screen_after_an_export(plot, medium):
    values = np.ones(11)
    values[4] = np.nan
    Curve(plot.lane, "ink", per_px=3).set(START_S + np.arange(11.0), values)
    for ink in (inked(plot, medium), inked(plot, "screen")):
        assert columns(ink.T) <= {39, 40}
        assert {*range(10, 40), *range(60, 110)} <= columns(ink)
        assert columns(ink) <= {*range(9, 41), *range(59, 111)}


@pytest.mark.parametrize("medium", ["screen", "png", "svg"])
def test_regions_lines_and_bars_stand_at_their_times(plot, medium):
    Bars(plot.lane, "paroxysmal_like").set(*np.array([[START_S], [START_S + 2], [1], [3]]))
    Region(plot.lane, "accent", 0.5).set((START_S + 4, START_S + 5))
    Line(plot.lane, "ink").set(START_S + 8.05)
    sure = {*range(10, 30), *range(50, 60), 90}
    assert sure <= columns(inked(plot, medium)) <= sure | {9, 30, 49, 60, 89, 91}


def test_a_dense_signal_is_clipped_and_reduced_but_keeps_its_peaks(plot):
    curve, values = Curve(plot.lane, "ink", per_px=1), np.ones(30_000)
    values[15_001] = 3
    curve.setClipToView(True)
    curve.set(START_S - 10 + np.arange(30_000) / 1000, values)
    assert len(curve.getData()[0]) < 250
    assert columns(inked(plot, "screen")[21:35]) in ({59}, {60}, {59, 60}, {60, 61})


def test_a_value_axis_is_zoomed_stays_so_while_time_moves_and_is_reset(user, demo):
    user.open(demo)
    trend, cursor_s = user.page.monitor.trend, user.cursor_s
    lane, other = trend.sampen.lane, trend.daf.lane
    fitted, others = lane.limits, other.limits
    scale = QPoint(round(lane.area.left()) - 15, round(lane.area.center().y()))
    scroll(trend, scale, 2)
    zoomed = lane.limits
    assert np.ptp(zoomed) < 0.6 * np.ptp(fitted)
    assert (trend.span, other.limits) == ((0, 1440), others)
    scroll(trend, user.on_trend(400), 6)
    assert trend.shows_windows
    assert lane.limits == zoomed
    assert other.span == pytest.approx(trend.span)
    drag(user, trend, scale, scale + QPoint(0, 20))
    assert lane.limits[0] > zoomed[0]
    user.qtbot.mouseDClick(trend.viewport(), LEFT, pos=scale)
    assert trend.is_zoomed
    user.press("0")
    assert (lane.limits, user.cursor_s) == (fitted, cursor_s)


def test_the_wheel_over_the_leads_names_steps_through_the_gains(user, demo):
    user.open(demo)
    signal, names = user.page.monitor.signal, QPoint(30, 40)
    scroll(signal, names, 1)
    assert signal.px_per_unit == 20 * PX_PER_MM
    assert user.page.monitor.paper.gain.currentText() == "20 mm/mV"
    user.qtbot.mouseDClick(signal.viewport(), LEFT, pos=names)
    assert signal.px_per_unit == 10 * PX_PER_MM


def test_the_right_button_zooms_if_dragged_and_otherwise_opens_the_menu(user, demo):
    user.open(demo)
    user.press("r")
    user.settle()
    plot, menu = user.page.review.views.intervals, user.page.review.commands.context_menu
    lane, time_s = plot.tachogram, np.mean(plot.tachogram.span) + 20
    height = np.ptp(lane.limits)
    drag(user, plot, on(lane, time_s), on(lane, time_s, 30), RIGHT)
    assert np.ptp(lane.limits) < height
    assert not menu.isVisible()
    user.qtbot.mouseClick(plot.viewport(), RIGHT, pos=on(lane, time_s))
    assert menu.isVisible()
    assert user.cursor_s == pytest.approx(time_s, abs=1)
    menu.close()


def test_the_spectrogram_is_darkest_where_its_spectra_peak(user, demo):
    user.open(demo)
    plot = user.page.monitor.spectrogram
    plot.track.empty()
    left, top, width, height = plot.lane.area.toRect().getRect()
    shades = pixels(plot.grab().toImage())[top : top + height, left : left + width]
    peak_hz = 3 + plot.stretch.spectra.mean(axis=1).argmax() / 10
    assert top + shades.mean(axis=1).argmin() == pytest.approx(plot.lane.y_of(peak_hz), abs=4)
