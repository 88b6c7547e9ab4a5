import gc
import threading
import weakref

import numpy as np
from PyQt6.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent
from PyQt6.QtWidgets import QLabel

from afstream.analysis import analyze
from afstream.recordings.opening import open_recording
from afstream.results.folder import open_results
from afstream.results.lock import FolderLock
from afstream.results.writer import RESULT_FILES
from gui.dialogs.channels import ChannelDialog
from gui.dialogs.rate import RateDialog
from gui.feeds.job import wait_for_jobs
from gui.feeds.recordings import SharedRecording
from gui.main import parse
from tests.gui.user import numbers
from tests.results.made import contents, write_record, write_results
from tests.shared import shared


def forbid_analysis(monkeypatch):
    monkeypatch.setattr("gui.feeds.file.analyze_recording", lambda *_, **__: 1 / 0)


def test_a_real_record_is_plotted_with_the_values_that_the_command_line_writes(
    user, home, tmp_path
):
    record = shared("data/ltafdb-hours/10.hea")
    user.will_choose(record)
    user.click("Open a recording…")
    user.settle()

    minutes = analyze(record, out=tmp_path).folder / "minutes.csv"
    assert (home / "afstream-results/10/minutes.csv").read_bytes() == minutes.read_bytes()
    trend = user.page.monitor.trend
    for series in (trend.sampen, trend.daf, trend.heart_rate):
        times_s, values = series.line.times_s, series.line.values
        assert np.isfinite(values).sum() > 10
        np.testing.assert_array_equal(values, numbers(minutes, series.column))
        np.testing.assert_allclose(times_s, numbers(minutes, "start_s") + 30)
    tops = np.concatenate([bars.highs for bars in trend.intervals.values()])
    highs = numbers(minutes, "sampen_high")
    np.testing.assert_array_equal(np.sort(tops), np.sort(highs[np.isfinite(highs)]))


def test_a_file_opens_by_a_drop(user):
    path, data = shared("samples/edf/edfPlusD.edf"), QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *buttons))
    user.settle()
    assert user.window.header.name.text() == path.stem
    assert np.nanstd(user.drawn_ecg()[1][0]) > 0
    assert " mV" in user.page.monitor.signal.scale_text


def test_a_file_without_rate_or_unit_is_asked_about_and_shown_uncalibrated(user, tmp_path):
    with open_recording(shared("data/aftdb/n01.hea")) as recording:
        np.savetxt(tmp_path / "bare.csv", 2000 + 1e4 * recording.read(0, 7680)[:, 0], "%d")
    user.window.open_file(str(tmp_path / "bare.csv"))
    dialog = user.dialog(RateDialog)
    user.fill(dialog.rate, "12")
    user.click("Open")
    assert "from 100 to 2048" in dialog.problem.text()
    user.fill(dialog.rate, "128,0")
    user.click("Open")
    user.settle()

    assert "1 min · 1 lead · 128 Hz" in user.window.header.facts.text()
    assert "Uncalibrated" in user.window.header.cautions.text()
    assert "mV" not in user.page.monitor.signal.scale_text
    assert 0.4 < np.ptp(user.drawn_ecg()[1]) / user.strip.ecg.area.height() <= 1.05
    user.click("Back to the start screen")
    user.click("bare.csv")
    user.settle()
    assert user.window.feed.info.fs_hz == 128

    user.window.open_file(str(tmp_path / "bare.csv"))  # The only way to correct a wrong rate.
    assert user.dialog(RateDialog).rate.text() == "128"


def test_a_file_whose_ecg_cannot_be_told_is_asked_about(user, tmp_path):
    header = write_record(tmp_path / "made.hea", 1)
    header.write_text(header.read_text().replace("V1", "Resp").replace("II", "ABP"))
    user.window.open_file(str(header))
    dialog = user.dialog(ChannelDialog)
    user.click("Open")
    assert "Tick from 1" in dialog.problem.text()
    dialog.channels.item(1).setCheckState(Qt.CheckState.Checked)
    user.click("Open")
    user.settle()
    assert user.window.feed.results.manifest.recording.reading.channels == ("2",)
    assert parse([str(header), "--channels", "Lead I,2"]).channels == ("Lead I", "2")


def test_a_broken_file_gets_a_message_and_leaves_the_open_recording_alone(user, demo, tmp_path):
    user.open(demo)
    page, broken = user.page, tmp_path / "broken.hea"
    broken.write_text("broken 2 250 1000\nbroken.dat 16\n")
    user.window.open_file(str(broken))
    user.wait(lambda: "Cannot open" in user.banners)
    assert user.banners["Cannot open"].startswith(str(broken))
    assert user.page is page
    assert user.window.preferences.recent == (str(demo),)


def test_a_fault_in_the_analysis_is_a_message_and_the_ecg_still_shows(user, tmp_path, monkeypatch):
    forbid_analysis(monkeypatch)
    user.window.open_file(str(write_record(tmp_path / "made.hea")))
    user.wait(lambda: "The analysis failed" in user.banners and user.page.is_current)
    assert "ZeroDivisionError" in user.banners["The analysis failed"]
    assert np.ptp(user.drawn_ecg()[1][0]) > 0


def test_a_signal_file_that_vanishes_is_a_message(user, tmp_path):
    header = write_record(tmp_path / "made.hea")
    user.open(write_results(tmp_path / "results", header=header))
    header.with_suffix(".dat").unlink()
    user.go_to("00:00:10")
    user.wait(lambda: "The signal cannot be read" in user.banners)


def test_a_result_folder_opens_without_analysis_and_stays_as_it_is(user, demo, monkeypatch):
    forbid_analysis(monkeypatch)
    before = contents(demo)
    user.open(demo / "summary.json")
    assert user.window.footer.place.text() == f"Results in {demo}"
    assert "SIMULATED" in user.window.header.cautions.text()
    assert contents(demo) == before


def test_results_open_without_their_recording_until_it_is_located(user, tmp_path):
    user.open(write_results(tmp_path / "results"))
    assert "no longer at" in user.banners["The ECG cannot be shown"]
    assert user.reading("SampEn").value == "0.100"
    assert np.isfinite(user.page.monitor.signal.stretch.waves.atrial).all()

    before = contents(tmp_path / "results")
    user.will_choose(write_record(tmp_path / "elsewhere/made.hea").parent)
    user.click("Locate…")
    user.settle()
    assert not user.banners
    assert np.ptp(user.drawn_ecg()[1][0]) > 0
    assert contents(tmp_path / "results") == before


def test_results_are_reused_for_a_copy_and_another_recording_gets_its_own(user, home, tmp_path):
    first, copy = (write_record(tmp_path / each / "made.hea", 1) for each in "ab")
    folder = home / "afstream-results/made"
    user.open(first)
    written = (folder / "beats.csv").stat().st_mtime_ns
    user.open(copy)
    assert user.window.feed.results.path == folder
    user.open(write_record(first, 2))
    assert user.window.feed.results.path.name == "made-2"
    assert (folder / "beats.csv").stat().st_mtime_ns == written
    assert open_results(folder).open_recording().info.path == copy


def test_an_analysis_waits_for_another_run_in_its_folder(user, home, tmp_path):
    with FolderLock(home / "afstream-results/made"):
        user.window.open_file(str(write_record(tmp_path / "made.hea", 1)))
        user.wait(lambda: user.page and "Waiting" in str(user.window.feed.activity))
    user.settle()
    assert user.window.feed.results.path.name == "made"


def test_results_are_analysed_again_with_the_channels_that_they_were_made_from(user, tmp_path):
    user.open(analyze(write_record(tmp_path / "made.hea", 1), out=tmp_path, channels="II").folder)
    user.window.feed.analyse()
    user.settle()
    assert user.window.feed.results.open_recording().info.leads == ("II",)


def test_a_live_folder_that_was_cut_off_is_analysed_from_its_recording(user, tmp_path):
    folder = write_results(
        tmp_path / "night", header=write_record(tmp_path / "night/recording.hea")
    )
    (folder / "summary.json").unlink()
    user.open(folder)
    assert user.window.feed.results.manifest.summary.duration_s == 120
    assert user.window.feed.results.path.name == "night-reanalysed"
    assert user.window.header.name.text() == "night"


def test_the_trend_fills_as_it_goes_and_a_cancel_saves_nothing(user, demo, home, monkeypatch):
    gate, read = threading.Event(), SharedRecording.read

    def held_after_two_chunks(recording, start, stop):
        if start == 720 * recording.info.fs_hz:
            gate.wait(60)
        return read(recording, start, stop)

    monkeypatch.setattr(SharedRecording, "read", held_after_two_chunks)
    user.click("Run the demo")
    user.wait(lambda: user.page and len(user.page.feed.model.minutes) and user.page.is_current)
    so_far = user.page.monitor.trend.sampen.line.values
    assert len(so_far) < 12
    np.testing.assert_array_equal(so_far, numbers(demo / "minutes.csv", "sampen")[: len(so_far)])
    assert np.isfinite(user.page.monitor.signal.stretch.waves.atrial).any()
    assert not user.window.exports.report.isEnabled()

    user.click("Cancel")
    gate.set()
    assert wait_for_jobs(60)
    user.wait(lambda: "Analysis cancelled" in user.banners)
    assert not any((home / "afstream-results/simulated" / name).exists() for name in RESULT_FILES)
    user.click("Analyse again")
    user.settle()
    assert len(user.page.monitor.trend.sampen.line.values) == 24


def test_names_that_look_like_markup_stay_text(user, tmp_path):
    name = "<b>V1"
    user.open(write_results(tmp_path / "results", lead=name, name=name))
    shown = [each for each in user.window.findChildren(QLabel) if name in each.text()]
    assert shown
    assert all(each.textFormat() == Qt.TextFormat.PlainText for each in shown)
    assert "&lt;b&gt;V1" in user.page.monitor.sidebar.details.text()
    assert name not in user.window.header.name.toolTip()


def test_a_closed_recording_is_freed(user, demo):
    user.open(demo)
    findings = weakref.ref(user.window.feed.model)
    with user.qtbot.waitSignal(user.page.destroyed):
        user.click("Back to the start screen")
    user.wait(lambda: (gc.collect(), findings())[1] is None)
