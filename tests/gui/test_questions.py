"""A researcher's questions: ranges, an episode's course, a cohort, and figures for a paper."""

import shutil
from dataclasses import replace

import numpy as np
import pypdf
import pytest
from PyQt6.QtCore import Qt

from afstream import analyze, load
from afstream.comparing.ranges import COMPARED, compare_ranges, estimate_text
from afstream.engine.events import LeadReading
from afstream.engine.settings import Settings
from afstream.results.folder import open_results, read_manifest
from gui.dialogs.note import StripDialog
from gui.dialogs.panel import PanelDialog
from gui.dialogs.report import ReportDialog
from gui.feeds.model import ResultModel
from tests.gui.test_review import CTRL, KEY, LEFT, SHIFT, drag, go_to, on
from tests.results import made


@pytest.fixture
def folder(demo, tmp_path):
    return shutil.copytree(demo, tmp_path / "simulated")


def saved(user, path):
    user.wait(lambda: "Saved" in user.banners or "The export failed" in user.banners)
    assert "Saved" in user.banners
    user.focus()
    return pypdf.PdfReader(path).pages


def test_two_ranges_are_selected_and_compared(user, folder):
    user.open(folder)
    trend = user.page.monitor.trend
    user.qtbot.mousePress(trend.viewport(), LEFT, SHIFT, user.on_trend(250))
    user.qtbot.mouseMove(trend.viewport(), user.on_trend(590))
    user.qtbot.mouseRelease(trend.viewport(), LEFT, SHIFT, user.on_trend(590))
    user.settle()
    ranges = user.page.review.views.ranges
    selected = [cell.text() for cell in ranges.cells["Selection"]]
    assert selected[2] == "100.0"
    user.press("1", CTRL)
    drag(user, ranges.trend, *(on(ranges.trend.sampen.lane, at_s) for at_s in (900, 1400)))
    user.click("Use as after")
    user.settle()
    assert [cell.text() for cell in ranges.cells["Before"]] == selected
    before, after = ranges.trend.named.values()
    np.testing.assert_allclose([*before, *after], [250, 590, 900, 1400], atol=3)
    change = compare_ranges(open_results(folder), before, after).changes["sampen"]
    assert change.low > 0
    assert estimate_text(COMPARED["sampen"], change, signed=True) in [
        c.text() for c in ranges.cells["Change"]
    ]
    drag(user, ranges.trend, *(on(ranges.trend.sampen.lane, at_s) for at_s in (400, 1000)))
    user.press("2", CTRL)
    user.settle()
    assert "lie apart" in ranges.remark.text()
    assert {cell.text() for cell in ranges.cells["Change"]} == {"–"}


def test_the_episode_at_the_cursor_shows_its_own_course(user, folder):
    user.open(folder)
    user.press("r")
    user.press(KEY.Key_F5)
    episodes = load(folder).episodes
    for number, episode in enumerate(episodes[episodes["sustained"]], 1):
        user.page.transport.seek(episode["start_s"] + 20)
        user.settle()
        course = user.page.review.views.course
        assert course.lanes["sampen"].span == (episode["start_s"], episode["end_s"])
        drawn = course.curves["sampen"].values
        assert np.nanmean(drawn) == pytest.approx(episode["sampen"], abs=0.003)
        assert course.lines[0].startswith(f"Episode {number} of 2")
        assert f"{episode['f_wave_uv']:.0f} µV" in course.lines[2]


def test_the_results_of_a_range_keep_their_times(user, demo, tmp_path):
    part, whole = analyze(demo / "simulated.hea", out=tmp_path, start=854, end=1100), load(demo)
    user.open(part.folder)
    assert user.page.monitor.trend.span == (854, 1100)
    assert "Only 00:14:14 to 00:18:20" in user.banners["A range"]
    go_to(user, "00:16:10")
    assert user.reading("SampEn").value == f"{whole.minutes['sampen'][16]:.3f}"
    waves = user.page.monitor.signal.stretch.waves
    np.testing.assert_equal(
        waves.atrial, whole.atrial["atrial"][np.rint(waves.time_s * 50).astype(int)]
    )
    assert waves.time_s[0] < 970 < waves.time_s[-1]
    user.press(KEY.Key_Home)
    assert user.cursor_s == 854


def test_a_cohort_is_sorted_and_a_click_opens_a_recording(user, folder, tmp_path):
    made.write_doubtful(tmp_path / "ann")
    made.write_eventful(tmp_path / "events" / "r").rename(tmp_path / "bob")
    user.window.open_file(str(tmp_path))
    cohort = user.window.cohort
    user.wait(lambda: cohort.is_current)
    for order, names in ((0, ["ann", "simulated", "bob"]), (1, ["simulated", "ann", "bob"])):
        cohort.table.sortByColumn(7, Qt.SortOrder(order))
        assert [member.name for member, _ in cohort.rows.rows] == names
    cell = cohort.table.visualRect(cohort.rows.index(1, 0)).center()
    user.qtbot.mouseClick(cohort.table.viewport(), LEFT, pos=cell)
    user.settle()
    assert "borderline (the leads disagree)" in user.page.monitor.sidebar.verdict.text()
    user.press("r")
    user.settle()
    assert "borderline (the leads disagree)" in user.page.review.findings.summary.headline.text()
    user.press("w", CTRL)
    assert cohort.isVisible()
    summary = load(folder).summary
    mark = cohort.scatter.place_of(summary.daf_hz, summary.sampen).toPoint()
    user.qtbot.mouseClick(cohort.scatter.viewport(), LEFT, pos=mark)
    user.settle()
    assert user.window.feed.results.path == folder


@pytest.mark.parametrize(
    ("threshold", "doubts"), [(0.084, (True, False)), (0.088, (True, True)), (0.1, (False, False))]
)
def test_the_doubt_follows_a_changed_threshold(tmp_path, threshold, doubts):
    readings = LeadReading(0, 0.085, 6.0, 0.7), LeadReading(1, 0.09, 6.2, 0.5)
    windows = [
        replace(made.window(2.0 * n, sampen=0.085), lead_readings=readings) for n in range(60)
    ]
    model, manifest = ResultModel(Settings()), read_manifest(made.write_results(tmp_path / "r"))
    model.extend(made.aggregated(windows)[0])
    model.set_threshold(threshold)
    summary = model.relabelled(manifest).summary
    assert (summary.borderline, summary.leads_disagree) == doubts


def test_a_report_takes_typed_text_and_a_chosen_strip_and_a_panel_its_size(user, folder, tmp_path):
    user.open(folder)
    user.press("r")
    user.settle()
    user.press("k")
    strip = user.dialog(StripDialog)
    user.fill(strip.words, "Worth a look")
    strip.accept()
    user.focus()
    user.settle()
    user.will_choose(tmp_path / "a.pdf")
    user.window.exports.detailed.trigger()
    details = user.dialog(ReportDialog)
    user.fill(details.subject, "P-17")
    details.accept()
    text = " ".join(page.extract_text() for page in saved(user, tmp_path / "a.pdf"))
    assert "P-17" in text
    assert "Worth a look" in text

    user.wait(user.window.exports.panel.isEnabled)
    user.will_choose(tmp_path / "b.pdf")
    user.window.exports.panel.trigger()
    dialog = user.dialog(PanelDialog)
    dialog.panel.choose("ecg")
    dialog.sides[0].setValue(127)
    dialog.accept()
    (page,) = saved(user, tmp_path / "b.pdf")
    assert page.mediabox.width == pytest.approx(5 * 72)
    assert "pulse 1 mV" in page.extract_text()

    user.open(folder)
    user.window.exports.detailed.trigger()
    assert user.dialog(ReportDialog).subject.text() == ""
