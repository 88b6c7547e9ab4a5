"""Many beats at once, and keys that act only on what is in view."""

import numpy as np
import pytest
from PyQt6.QtCore import QPoint

from afstream import load
from afstream.cli.main import main
from afstream.review.templates import earliness
from gui.pictures import plots_as_png
from tests.gui.test_review import CTRL, KEY, LEFT, SHIFT, drag, folder, go_to, on, only, review

__all__ = ["folder", "review"]


def show(user, key):
    user.press(key)
    user.qtbot.wait(20)  # For the layout.
    user.settle()


def typed(folder, letter):
    beats = load(folder).beats
    return set(beats["time_s"][beats["type"] == letter])


def at(lane, x, y):
    return QPoint(round(lane.x_of(x)), round(lane.y_of(y)))


def test_a_key_retypes_the_template_after_its_count_was_shown(user, review, folder):
    show(user, KEY.Key_F7)
    view = review.views.templates
    first, second = view.templates[:2]
    assert review.type_bar.buttons["P"].text() == f"{len(first.times_s):,} to P"
    assert user.cursor_s == pytest.approx(first.times_s[-1], abs=0.01)
    assert plots_as_png(user.page).startswith(b"\x89PNG")
    for key in ("x", "4", "p"):
        user.press(key)
    user.settle()
    assert typed(folder, "P") == set(first.times_s)
    assert load(folder).summary.af_s == load(folder).automatic.af_s
    assert view.templates[view.cards.current].number == second.number
    assert "1 of" in view.title.text()
    user.press("z", CTRL)
    user.press("r")
    user.settle()
    assert (typed(folder, "P"), user.page.transport.isVisible()) == (set(), True)


def test_beats_of_an_opened_template_are_retyped_split_off_and_found(user, review, folder):
    show(user, KEY.Key_F7)
    view, cards = review.views.templates, review.views.templates.cards
    place = [each.number for each in view.templates].index(1)
    user.qtbot.mouseClick(cards.viewport(), LEFT, pos=cards.area_of(place).center().toPoint())
    show(user, KEY.Key_Return)
    times_s = view.opened.times_s
    drag(user, cards, *(cards.area_of(index).center().toPoint() for index in (0, 2)))
    show(user, "p")
    assert typed(folder, "P") == set(times_s[:3])
    picked_s = view.opened.times_s[cards.current]
    show(user, "t")
    assert [each.times_s.tolist() for each in view.templates if each.number == 32] == [[picked_s]]
    show(user, KEY.Key_PageDown)
    beat_s = view.opened.times_s[cards.current]
    show(user, KEY.Key_Return)
    assert (review.views.tabs.currentIndex(), user.cursor_s) == (0, pytest.approx(beat_s, abs=0.01))


@pytest.mark.parametrize("plot", ["ecg", "tachogram", "poincare", "histogram"])
def test_a_selection_is_retyped_as_its_button_said(user, review, folder, plot):
    go_to(user, "0:07:00")
    beats = load(folder).beats
    times_s, rr_s = beats["time_s"], beats["rr_s"]
    if plot == "ecg":
        lane = review.views.ecg.strips[0].ecg
        drag(user, review.views.ecg, on(lane, 418), on(lane, 422))
        within = np.abs(times_s - 420) < 2.05
    elif plot == "tachogram":
        lane = review.views.intervals.tachogram
        drag(user, review.views.intervals, at(lane, 400, 0.2), at(lane, 440, 0.6))
        within = (np.abs(times_s - 420) < 21) & (rr_s < 0.63)
    elif plot == "poincare":
        lane = review.views.intervals.poincare
        drag(user, review.views.intervals, at(lane, 0.7, 0.2), at(lane, 1.9, 0.6))
        within = (np.roll(rr_s, 1) > 0.67) & (rr_s < 0.63)
    else:
        show(user, KEY.Key_F8)
        review.views.histograms.among.choose("All beats")
        lane = review.views.histograms.lanes[1]
        drag(user, review.views.histograms, on(lane, 21), on(lane, 69))
        within = earliness(beats) >= 0.199
    user.window.tick()
    said = review.type_bar.buttons["P"].text()
    user.press("P", SHIFT)
    user.settle()
    assert said == f"{len(typed(folder, 'P'))} to P"
    assert len(typed(folder, "P")) > 2
    assert typed(folder, "P") <= set(times_s[within])
    assert review.type_bar.isHidden()


def test_keys_act_on_the_finding_in_view_and_on_no_other(user, review, folder):
    only(review, "AF episode")
    first, second = review.worklist.rows.items
    user.settle()
    drag(
        user,
        review.views.ecg,
        *(on(review.views.ecg.strips[0].ecg, first.start_s + s) for s in (0, 3)),
    )
    go_to(user, "0:11:30")
    for key, words in (("x", "No listed finding"), ("m", "No listed"), ("4", "not in view")):
        user.press(key)
        user.window.tick()
        assert words in review.status.text()
    user.go_to(user.window.feed.clock(second.start_s + 60))
    user.page.setFocus()
    show(user, "x")
    assert [item.status for item in review.worklist.rows.items] == ["open", "rejected"]
    assert f"{review.worklist.open_count} findings still open" in user.window.header.facts.text()


def test_many_beats_are_deleted_only_at_the_second_key_and_the_pause_is_drawn(user, review, folder):
    go_to(user, "0:01:00")
    drag(
        user, review.views.ecg, *(on(review.views.ecg.strips[0].ecg, at_s) for at_s in (57.5, 62.5))
    )
    count = len(review.focus.choice.times_s)
    show(user, "d")
    assert (f"deletes {count} beats" in review.status.text(), load(folder).reviewed) == (
        True,
        False,
    )
    show(user, "d")
    assert review.views.intervals.tachogram.limits[1] > load(folder).summary.longest_pause_s > 5
    assert "partly reviewed" in user.window.header.facts.text()
    show(user, "a")
    go_to(user, "0:01:00")
    assert "Confirmed pause" in [label.words for label in review.views.ecg.labels()]
    assert "partly" not in user.window.header.facts.text()


def test_undo_first_shows_a_commands_edit_and_its_error_then_passes(user, review, folder):
    user.press("a")
    user.settle()
    main(["review", str(folder), "--mark", "av_block", "60", "70"])
    user.press("z", CTRL)
    user.settle()
    assert "Another run" in user.banners["Review"]
    assert "AV block" in [item.title for item in review.worklist.items]
    user.press("z", CTRL)
    user.settle()
    assert user.banners["Review"].startswith("Undone: Mark")
