import numpy as np
import pytest
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QHelpEvent
from PyQt6.QtWidgets import QApplication, QLabel, QToolTip

import afstream
from afstream.analysis import analyze
from afstream.catalog.findings import LABELS, REASONS
from afstream.results.folder import open_results
from afstream.simulator import Fibrillation, LeadOff, Sinus, simulate
from gui.dialogs.help import HelpDialog
from gui.dialogs.settings import SettingsDialog
from gui.feeds.base import Message
from gui.plots.paper import PX_PER_MM
from tests.gui.test_review import drag, scroll
from tests.gui.user import numbers, rows
from tests.results.made import write_record, write_results
from tests.review.conftest import record
from tests.shared import shared
from tests.studies.files import write_af

LEFT = Qt.MouseButton.LeftButton


def test_a_click_on_the_trend_shows_that_minute_and_its_signal(user, demo):
    user.open(demo)
    minute = [row for row in rows(demo / "minutes.csv") if row["sampen"]][-2]
    time_s = float(minute["start_s"]) + 30
    user.qtbot.mouseClick(user.page.monitor.trend.viewport(), LEFT, pos=user.on_trend(time_s))
    user.settle()

    assert user.cursor_s == pytest.approx(time_s, abs=2)
    assert user.reading("SampEn").value == f"{float(minute['sampen']):.3f}"
    assert user.reading("Verdict").value == LABELS[minute["label"]]
    results, signal = open_results(demo), user.page.monitor.signal
    burden = float(user.reading("AF burden").value)
    assert burden == pytest.approx(100 * results.manifest.summary.af_burden, abs=0.051)
    assert np.mean(user.strip.ecg.span) == pytest.approx(user.cursor_s, abs=0.01)
    stored = results.waves(time_s - 2, time_s + 2)
    for curve, wave in zip(signal.waves.values(), stored[1:], strict=True):
        drawn = np.interp(stored.time_s + 1e-9, curve.times_s, curve.values)
        assert np.nanmedian(np.abs(drawn - wave)) < 1e-5
    peaks_hz = 3 + user.page.monitor.spectrogram.stretch.spectra.argmax(axis=0) / 10
    track_hz = np.nanmedian(user.page.monitor.spectrogram.track.values)
    assert np.median(peaks_hz) == pytest.approx(track_hz, abs=0.4)
    assert track_hz == pytest.approx(float(minute["daf_hz"]), abs=0.4)


def test_beat_marks_sit_on_the_beats_after_a_seek_to_hour_12(user, tmp_path):
    ecg, before_s = simulate([Fibrillation(120)], fs_hz=128, leads=1), 12 * 3600 - 60
    counts = np.append(np.full(before_s * 128, -32768), 1000 * ecg.samples).astype("<i2")
    counts.tofile(tmp_path / "long.dat")
    header = f"long 1 128 {len(counts)} 20:00:00\nlong.dat 16 1000/mV 16 0 0 0 0 II\n"
    (tmp_path / "long.hea").write_text(header)
    user.open(tmp_path / "long.hea")
    user.go_to("8:00")
    user.settle()

    assert user.cursor_s == 12 * 3600
    assert user.page.transport.time.text() == "08:00:00 +1d"
    (times_s, (heights,)), marks_s = user.drawn_ecg(), user.drawn_beats_s()
    true_s = ecg.beats_s + before_s
    np.testing.assert_allclose(
        marks_s, true_s[(true_s > times_s[0]) & (true_s < times_s[-1])], 0, 0.05
    )
    swing = np.abs(heights - np.median(heights))
    assert all(swing[np.abs(times_s - each) < 0.04].max() > 0.6 * swing.max() for each in marks_s)
    assert user.strip.beats.span == user.strip.ecg.span


def test_the_grid_is_true_to_its_gain_and_paper_speed(user, tmp_path):
    user.open(write_results(tmp_path / "results", header=write_record(tmp_path / "made.hea")))
    page = user.page
    page.monitor.paper.leads.setCurrentText("II")
    page.monitor.paper.gain.choose(5.0)
    page.monitor.paper.speed.choose(50.0)
    user.settle()
    (heights,) = user.drawn_ecg()[1]
    assert np.ptp(heights) == pytest.approx(5 * PX_PER_MM)  # The spikes are 1 mV.
    assert user.strip.ecg.x_of(1) - user.strip.ecg.x_of(0) == pytest.approx(50 * PX_PER_MM)
    assert "0.1 s × 1 mV" in page.monitor.signal.scale_text


def test_twelve_leads_stand_in_two_columns_and_either_half_can_be_enlarged(user):
    user.open(shared("data/cpsc2018/A0003.hea"))
    signal, trend = user.page.monitor.signal, user.page.monitor.trend
    limbs, chest = signal.strips
    assert limbs.leads + chest.leads == list(range(12))
    assert limbs.ecg.span == chest.ecg.span == signal.main_wave.span
    assert chest.ecg.x_of(1) - chest.ecg.x_of(0) == pytest.approx(25 * PX_PER_MM)
    assert user.cursor_s == 8  # It has no verdict, so it opens in its AF.
    usual = signal.px_per_unit
    user.click("Enlarge the signal")
    user.wait(lambda: signal.px_per_unit > usual)
    assert not trend.isVisible()
    user.press("t")
    assert (trend.isVisible(), signal.isVisible()) == (True, False)
    user.press("t")
    user.wait(lambda: signal.isVisible() and signal.px_per_unit == usual)
    user.page.monitor.paper.leads.setCurrentText("V1")
    assert [strip.leads for strip in signal.strips] == [[6]]


def test_it_plays_at_the_chosen_speed_and_pauses(user, demo):
    user.open(demo)
    user.press(Qt.Key.Key_Home)
    user.press(Qt.Key.Key_Space)
    user.wait(lambda: user.cursor_s > 0.1)
    user.press(Qt.Key.Key_Space)
    paused_s = user.cursor_s
    user.qtbot.wait(100)
    assert user.cursor_s == paused_s

    for _ in range(9):
        user.press("]")
    assert user.page.transport.player.speed == 1000
    user.click("Play or pause")
    user.wait(lambda: user.cursor_s == 1440)
    user.settle()
    assert user.strip.ecg.span.stop_s == pytest.approx(1440, abs=0.01)
    assert user.reading("Rhythm").value != "–"


def test_keys_lists_and_the_scrubber_move_the_cursor(user, demo):
    user.open(demo)
    onsets_s = numbers(demo / "episodes.csv", "start_s")
    visited = []
    for key in (Qt.Key.Key_Home, "n", "n", "p", Qt.Key.Key_Right):
        user.press(key)
        user.settle()
        visited.append(user.cursor_s)
    assert visited == [0, onsets_s[0], onsets_s[1], onsets_s[0], onsets_s[0] + 2]

    sidebar, events = user.page.monitor.sidebar, afstream.load(demo).events
    first = events[events["time_s"].argmin()]
    middle_s = first["time_s"] + np.nan_to_num(first["duration_s"]) / 2
    for listing, row, time_s in [
        (sidebar.episodes, 1, onsets_s[1]),
        (sidebar.events, 0, middle_s),
    ]:
        sidebar.tabs.setCurrentWidget(listing)
        place = listing.visualRect(listing.rows.index(row)).center()
        user.qtbot.mouseClick(listing.viewport(), LEFT, pos=place)
        assert user.cursor_s == pytest.approx(time_s, abs=1 / 250)  # to the sample
    user.qtbot.mouseClick(user.page.transport.scrubber, LEFT)
    assert user.cursor_s == pytest.approx(720, abs=5)

    before_s = user.cursor_s
    user.go_to("00:25")
    assert user.cursor_s == before_s
    assert "from 00:00:00 to 00:24:00" in QToolTip.text()


def test_zooming_in_shows_the_2_s_values_and_dragging_pans(user, demo):
    user.open(demo)
    trend = user.page.monitor.trend
    assert len(trend.sampen.specks.values) == 0
    scroll(trend, user.on_trend(400), 6)
    specks = trend.sampen.specks
    stored = numbers(demo / "windows.csv", "sampen")[(specks.times_s // 2).astype(int)]
    assert np.isfinite(stored).sum() > 50
    np.testing.assert_array_equal(specks.values, stored)

    start_s, cursor_s, here, there = (
        trend.span.start_s,
        user.cursor_s,
        *map(user.on_trend, (480, 420)),
    )
    drag(user, trend, here, there)
    assert trend.span.start_s == pytest.approx(start_s + 60, abs=1)
    assert user.cursor_s == cursor_s
    user.press("0")
    assert trend.span == (0, 1440)


def test_a_withheld_minute_is_a_gap_that_gives_its_reason_on_hover(user, tmp_path):
    plan = [Fibrillation(60), Fibrillation(60, lead_off=LeadOff()), Fibrillation(60)]
    user.open(record(tmp_path / "gap.hea", plan))
    minutes = rows(user.window.feed.results.path / "minutes.csv")
    index, minute = next((i, m) for i, m in enumerate(minutes) if m["reason"])
    assert np.isnan(user.page.monitor.trend.sampen.line.values[index])
    place = user.page.monitor.trend.mapTo(user.window, user.on_trend(60 * index + 30))
    user.qtbot.mouseMove(user.window.windowHandle(), place)
    user.wait(lambda: REASONS[minute["reason"]].text in QToolTip.text())
    resting = QHelpEvent(QEvent.Type.ToolTip, user.on_trend(60 * index + 30), place)
    QApplication.sendEvent(user.page.monitor.trend.viewport(), resting)
    user.qtbot.wait(400)
    assert QToolTip.isVisible()


def test_changing_the_lead_analyses_again_and_is_remembered_for_that_file(user, tmp_path):
    record = shared("data/aftdb/n01.hea")
    user.open(record)
    before = user.window.feed.results.manifest.summary
    other = next(lead for lead in before.leads if lead != (before.atrial_lead or before.leads[1]))
    user.click("Settings")
    user.dialog(SettingsDialog).lead.setCurrentText(other)
    user.click("Done")
    user.settle()

    folder = user.window.feed.results.path
    expected = analyze(record, out=tmp_path, lead=other).folder
    assert rows(folder / "windows.csv") == rows(expected / "windows.csv")
    assert {row["lead"] for row in rows(folder / "windows.csv")} - {""} == {other}
    plotted = user.page.monitor.trend.sampen.line.values
    np.testing.assert_array_equal(plotted, numbers(expected / "minutes.csv", "sampen"))
    user.open(record)
    assert f"atrial lead {other}" in user.window.header.facts.text()


def test_labels_follow_a_threshold_at_once_and_the_engine_then_confirms_them(user, demo, tmp_path):
    user.open(demo)
    user.click("Settings")
    dialog, feed = user.dialog(SettingsDialog), user.window.feed
    assert "paroxysmal_like" in feed.model.minutes["label"]
    user.fill(dialog.threshold, "0.03")
    user.window.tick()

    assert feed.results.path == demo
    assert "paroxysmal_like" not in feed.model.minutes["label"]
    assert "threshold_crossing" not in feed.model.events["kind"]
    assert user.reading("Verdict").value == "Persistent-like"
    assert "Threshold changed to 0.03" in user.window.header.cautions.text()
    assert not user.window.exports.tables.isEnabled()

    user.settle()
    expected = analyze(demo / "simulated.hea", out=tmp_path, threshold=0.03).folder
    assert rows(feed.results.path / "minutes.csv") == rows(expected / "minutes.csv")
    assert open_results(demo).manifest.settings.threshold == 0.087
    user.click("Reset to 0.087")
    user.window.tick()
    assert "changed" not in user.window.header.cautions.text()


def test_the_dark_theme_reaches_the_plots_and_everything_fits_1280_by_720(user, demo):
    user.open(demo)
    plots = (user.page.monitor.trend, user.page.monitor.signal, user.page.monitor.spectrogram)

    def lightness():
        return [plot.grab().toImage().pixelColor(2, 2).lightness() for plot in plots]

    assert min(lightness()) > 200
    user.press("t", Qt.KeyboardModifier.ControlModifier)
    assert max(lightness()) < 60
    needed = user.window.centralWidget().minimumSizeHint()
    assert needed.width() <= 1280
    assert needed.height() <= 640
    user.press(Qt.Key.Key_F1)
    assert user.dialog(HelpDialog).height() <= 680


def test_long_banners_leave_the_plots_their_room_and_stay_text(user, demo):
    user.open(demo)
    banners = user.window.banners
    for topic in ("finding", "warning", "notice"):
        user.window.tell(Message(topic, "alert", "A title", "<b>some words " * 60, ("Act", print)))
    user.qtbot.wait(50)
    assert 44 <= banners.height() < 80
    assert "&lt;b&gt;" in banners.by_topic["notice"].findChild(QLabel).text()


def test_without_af_the_trend_has_no_empty_lanes(user, tmp_path):
    user.open(write_af(tmp_path, "sinus", [Sinus(70)]))
    trend = user.page.monitor.trend
    assert not trend.sampen.lane.isVisible()
    assert trend.heart_rate.lane.area.height() > trend.height() / 2
