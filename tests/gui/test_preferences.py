import json
from pathlib import Path

import pytest
from PyQt6.QtCore import QPoint, Qt

from afstream.errors import AfstreamError
from gui.preferences import PreferenceFile, Preferences
from gui.window import MainWindow

FIRST_RELEASE = {
    "version": 1,
    "theme": "dark",
    "sound": True,
    "threshold": 0.09,
    "canceller": "svd",
    "results_folder": "results",
    "recent": ["a.csv"],
    "rates_hz": {"a.csv": 250.0},
    "device_form": {"port": "COM3", "device": "cyton"},
    "geometry": "",
    "splitters": {"rows": [300, 200]},
    "paper_mm_per_s": 50.0,
}
"""Never edit this: every later release must read it."""


def stored(tmp_path, content):
    (tmp_path / "window.json").write_text(content)
    return PreferenceFile(tmp_path / "window.json")


@pytest.mark.parametrize(("stored", "low_bpm"), [(50, 50), (None, None), (900, 40), ("x", 40)])
def test_alert_limits_are_remembered_unless_they_cannot_work(tmp_path, stored, low_bpm):
    (tmp_path / "window.json").write_text(json.dumps({"alert_limits": {"low_bpm": stored}}))
    assert PreferenceFile(tmp_path / "window.json").load().limits.low_bpm == low_bpm


def test_the_file_of_the_first_release_is_read_in_full(tmp_path):
    preferences = stored(tmp_path, json.dumps(FIRST_RELEASE)).load()
    read = json.loads(json.dumps(vars(preferences))) | {"version": 1}
    assert {key: read[key] for key in FIRST_RELEASE} == FIRST_RELEASE


def test_what_a_later_release_stored_is_passed_over_and_kept(tmp_path):
    later = {
        "version": 7,
        "theme": "sepia",
        "threshold": -1,
        "recent": 3,
        "new": [1],
        "paper_mm_per_s": 50,
    }
    file = stored(tmp_path, json.dumps(later))
    preferences = file.load()
    assert preferences == Preferences(paper_mm_per_s=50)
    preferences.sound = True
    file.save(preferences)
    assert json.loads(file.path.read_text()) == later | {"sound": True}


@pytest.mark.parametrize(
    "content", ["", "[1]", '{"theme": "da', pytest.param("[" * 9999, id="deep")]
)
def test_a_damaged_file_gives_the_defaults_and_is_put_aside(tmp_path, content):
    file = stored(tmp_path, content)
    assert file.load() == Preferences()
    file.save(Preferences(sound=True))
    assert file.load() == Preferences(sound=True)
    assert (tmp_path / "window.damaged").read_text() == content


def test_a_file_that_another_program_holds_is_not_replaced(tmp_path, monkeypatch):
    def held(_):
        raise PermissionError(13, "Permission denied")

    file = stored(tmp_path, json.dumps(FIRST_RELEASE))
    monkeypatch.setattr(Path, "read_bytes", held)
    assert file.load() == Preferences()
    with pytest.raises(AfstreamError, match="Permission denied"):
        file.save(Preferences(sound=True))
    assert json.loads(file.path.read_text()) == FIRST_RELEASE


def test_the_layout_comes_back_in_the_next_run(user, demo, tmp_path):
    file = PreferenceFile(tmp_path / "window.json")
    user.open(demo)
    user.page.monitor.paper.speed.choose(12.5)
    usual = user.page.monitor.sidebar.width()
    handle = user.page.monitor.sidebar.parentWidget().handle(1)
    user.qtbot.mousePress(handle, Qt.MouseButton.LeftButton, pos=QPoint(2, 2))
    user.qtbot.mouseMove(handle, QPoint(-150, 2))
    user.qtbot.mouseRelease(handle, Qt.MouseButton.LeftButton)
    width = user.page.monitor.sidebar.width()
    assert width > usual + 100
    user.window.close()
    file.save(user.window.preferences)

    user.window = MainWindow(file.load())
    user.qtbot.addWidget(user.window)
    user.window.resize(1280, 720)
    user.window.show()
    user.click(demo.name)
    user.settle()
    assert user.page.monitor.sidebar.width() == pytest.approx(width, abs=3)
    assert user.page.monitor.signal.paper_speed == 12.5
