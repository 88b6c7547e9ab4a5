"""What the plots put on the screen, pixel by pixel."""

import numpy as np
import pytest
from PyQt6.QtGui import QImage, QPainter

from gui import theme
from gui.feeds.stretch import Span
from gui.plots.lane import Bars, Curve, Lane


def pixels(image):
    image = image.convertToFormat(QImage.Format.Format_Grayscale8)
    rows = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return rows.reshape(image.height(), -1)[:, : image.width()]


def inked(paint, ratio=1):
    image = QImage(120 * ratio, 60 * ratio, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(ratio)
    image.fill(0xFFFFFF)
    with QPainter(image) as painter:
        paint(painter)
    return (pixels(image) < 250).reshape(60, ratio, 120, ratio).any(axis=(1, 3))


@pytest.fixture
def lane(qapp):
    """A second of a month's last day is 10 pixels across, and a unit is 10 pixels up."""
    theme.apply("light")
    lane = Lane()
    lane.place(10, 10, 110, 50)
    lane.show(Span(2_500_000, 2_500_010), 0, 4)
    return lane


@pytest.mark.parametrize(("ratio", "is_exporting"), [(1, False), (2, False), (2, True)])
def test_a_curve_breaks_at_a_gap_and_stays_in_its_lane(lane, ratio, is_exporting):
    curve, values = Curve(lane, "ink"), np.ones(15)
    values[6] = np.nan
    curve.show(lane.span.start_s + np.arange(-2.0, 13), values)
    ink = inked(lambda painter: curve.paint(painter, ratio, is_exporting=is_exporting), ratio)
    assert set(np.flatnonzero(ink.any(axis=1))) <= {39, 40}
    across = set(np.flatnonzero(ink.any(axis=0)))
    assert {*range(10, 40), *range(60, 110)} <= across <= {*range(10, 41), *range(59, 110)}


def test_a_bar_is_cut_at_the_edges_of_its_lane(lane):
    bars, start_s = Bars(lane, "paroxysmal_like"), lane.span.start_s
    bars.show(*np.array([[start_s - 5], [start_s + 2], [1], [9]]))
    expected = np.zeros((60, 120), bool)
    expected[10:40, 10:30] = True
    np.testing.assert_array_equal(inked(bars.paint), expected)


def test_a_kept_picture_follows_the_view_the_theme_and_the_size(user, demo):
    user.open(demo)
    trend, seen = user.page.monitor.trend, []
    for change in (
        lambda: trend.zoom(4),
        user.window._configurer.switch_theme,
        lambda: trend.resize(700, 250),
    ):
        trend.grab()
        change()
        kept = trend.grab().toImage()
        trend.keeps_picture = False
        assert kept == trend.grab().toImage()
        assert kept not in seen
        trend.keeps_picture = True
        seen.append(kept)


def test_the_spectrogram_is_darkest_where_its_spectra_peak(user, demo):
    user.open(demo)
    plot = user.page.monitor.spectrogram
    plot.track.clear()
    plot.renew()
    left, top, width, height = plot.lane.area.toRect().getRect()
    shades = pixels(plot.grab().toImage())[top : top + height, left : left + width]
    peak_hz = 3 + plot.stretch.spectra.mean(axis=1).argmax() / 10
    assert top + shades.mean(axis=1).argmin() == pytest.approx(plot.lane.y(peak_hz), abs=4)
