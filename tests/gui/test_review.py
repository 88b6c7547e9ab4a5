"""The review layout, worked by mouse and keys."""

import shutil

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QApplication

from afstream import load
from afstream.wording import percent
from gui.dialogs.help import HelpDialog
from gui.dialogs.note import NoteDialog
from gui.dialogs.settings import SettingsDialog
from gui.pictures import plots_as_png
from gui.plots.paper import PX_PER_MM

LEFT, KEY = Qt.MouseButton.LeftButton, Qt.Key
CTRL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


@pytest.fixture
def folder(demo, tmp_path):
    return shutil.copytree(demo, tmp_path / "simulated")


@pytest.fixture
def review(user, folder):
    user.open(folder)
    user.press("r")
    user.settle()
    return user.page.review


def on(lane, time_s, rise_px=0):
    return QPoint(round(lane.x_of(time_s)), round(lane.area.center().y()) - rise_px)


def drag(user, plot, start, end, button=LEFT):
    user.qtbot.mousePress(plot.viewport(), button, pos=start)
    user.qtbot.wait(15)  # pyqtgraph heeds 100 moves a second.
    user.qtbot.mouseMove(plot.viewport(), end)
    user.qtbot.mouseRelease(plot.viewport(), button, pos=end)


def scroll(plot, at, notches):
    places, turn = (QPointF(at), QPointF(plot.mapToGlobal(at))), QPoint(0, 120 * notches)
    state = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    QApplication.sendEvent(plot.viewport(), QWheelEvent(*places, QPoint(), turn, *state, False))


def go_to(user, clock):
    user.go_to(clock)
    user.page.setFocus()
    user.settle()


def only(review, title):
    review.worklist.filter.choose(title)
    review.worklist.filter.activated.emit(0)


def test_findings_are_worked_through_by_key_and_every_output_follows(user, review, folder):
    before, left = load(folder), review.worklist.open_count
    first, second = before.episodes[before.episodes["sustained"]]
    only(review, "AF episode")
    assert user.cursor_s == first["start_s"]
    user.press("x")
    assert (review.worklist.open_count, user.cursor_s) == (left - 1, second["start_s"])
    user.press("a")
    user.settle()
    after = load(folder).summary
    assert (after.episodes, review.findings.progress.text()) == (1, f"{left - 2} left")
    assert [item.status for item in review.worklist.rows.items] == ["rejected", "accepted"]
    assert review.findings.summary.tiles["AF burden"].figure.text == percent(after.af_burden)
    assert "reviewed" in user.window.header.facts.text()
    user.press("z", CTRL)
    user.press("z", CTRL)
    user.settle()
    assert load(folder).summary == before.summary
    assert "automatic" in user.window.header.facts.text()
    user.press("r")
    user.press("x")
    user.settle()
    assert not load(folder).reviewed


def test_an_episode_is_trimmed_and_a_stretch_of_the_page_is_marked(user, review, folder):
    only(review, "AF episode")
    for clock, key in (("0:05:00", "I"), ("0:09:00", "O")):
        go_to(user, clock)
        user.press(key, SHIFT)
    go_to(user, "0:01:00")
    user.press(KEY.Key_F3)
    user.settle()
    drag(
        user,
        review.views.page,
        on(review.views.page.lines[1], 40),
        on(review.views.page.lines[3], 100),
    )
    user.press("1")
    user.settle()
    episodes = load(folder).episodes
    assert episodes[["start_s", "end_s"]].tolist()[:2] == [(40, 100), (300, 540)]
    user.press("1")
    user.window.tick()
    assert "Select a stretch" in review.status.text()


def test_calipers_and_rr_figures_measure_and_a_clicked_beat_is_edited(user, review, folder):
    go_to(user, "0:01:00")
    ecg, lane = review.views.ecg, review.views.ecg.strips[0].ecg
    assert ecg.px_per_unit == 10 * PX_PER_MM
    beats = load(folder).beats
    earlier, beat = beats[beats["time_s"] > 58][:2]
    assert (beat["time_s"], beat["rr_s"]) in ecg.intervals
    drag(user, ecg, on(lane, earlier["time_s"]), on(lane, beat["time_s"], 40))
    assert float(ecg.measurement.split()[0]) == pytest.approx(1000 * beat["rr_s"], abs=11)
    assert ecg.measurement.endswith("1.00 mV")

    span = lane.span
    user.qtbot.mouseClick(ecg.viewport(), LEFT, pos=on(lane, beat["time_s"]))
    for key, modifier, types in (("V", SHIFT, ["V"]), ("d", None, []), ("b", None, ["N"])):
        user.press(key, modifier or Qt.KeyboardModifier.NoModifier)
        user.settle()
        beats = load(folder).beats
        assert list(beats["type"][np.abs(beats["time_s"] - beat["time_s"]) < 0.1]) == types
    assert lane.span == span


def test_figures_lead_to_their_moments_and_the_list_sorts(user, review, folder):
    result = load(folder)
    user.click("HR max")
    assert user.cursor_s == result.summary.heart_rate.max_at_s
    user.click("Episodes")
    assert review.worklist.current.length_s == result.summary.longest_episode_s
    heads = review.worklist.heads
    user.qtbot.mouseClick(heads.viewport(), LEFT, pos=QPoint(heads.sectionPosition(3) + 30, 8))
    lengths_s = [item.length_s for item in review.worklist.rows.items]
    assert lengths_s == sorted(lengths_s, reverse=True)
    user.press(KEY.Key_Down)
    assert review.worklist.current.length_s == lengths_s[1]


def test_the_plots_show_the_intervals_and_the_spectrum_of_the_tables(user, review, folder):
    go_to(user, "0:07:00")
    result, (times, pairs) = load(folder), review.views.intervals.points["N"]
    at = np.searchsorted(result.beats["time_s"], times.times_s)
    assert len(at) > 300
    np.testing.assert_array_equal(times.values, result.beats["rr_s"][at])
    assert (pairs.times_s[-1], pairs.values[-1]) == tuple(result.beats["rr_s"][at[-1] - 1 :][:2])
    user.press(KEY.Key_F4)
    user.settle()
    view = review.views.cancellation
    x, power = view.power.times_s, view.power.values
    peak_hz = x[power.argmax()]
    assert peak_hz == pytest.approx(result.windows["daf_hz"][210], abs=0.4)
    x, template = view.template.times_s, view.template.values
    assert x[np.abs(template).argmax()] == pytest.approx(0, abs=0.05)
    assert plots_as_png(user.page).startswith(b"\x89PNG")
    user.press(KEY.Key_F1)
    assert user.dialog(HelpDialog).height() <= 680


def test_a_note_and_an_edit_outlast_another_threshold_and_closing_at_once(user, review, folder):
    go_to(user, "0:02:00")
    user.press("e")
    dialog = user.dialog(NoteDialog)
    user.fill(dialog.words, "dizzy")
    user.click("Save")
    user.focus()
    user.settle()
    user.click("Settings")
    user.fill(user.dialog(SettingsDialog).threshold, "0.2")
    user.click("Done")
    user.focus()
    user.settle()
    assert (user.window.feed.results.path, user.window.feed.notes) == (folder, [(120, "dizzy")])
    only(review, "AF episode")
    user.press("X", SHIFT)
    user.window.close()
    assert user.window.wait_until_saved() == []
    assert load(folder).summary.episodes == 0
