import json
from pathlib import Path

import pytest
from PyQt6.QtCore import QPoint, Qt

from afstream.errors import AfstreamError
from gui.dialogs.device import DeviceDialog
from gui.preferences import FORMAT_VERSION, PreferenceFile, Preferences
from gui.window import MainWindow

RELEASED = Path(__file__).parent / "released"
"""Files as the releases wrote them. Never edit one: every later release must read it."""
FIRST_RELEASE = (RELEASED / "window-0.1.json").read_text()


def stored(tmp_path, content):
    (tmp_path / "window.json").write_text(content)
    return PreferenceFile(tmp_path / "window.json")


@pytest.mark.parametrize(("stored", "low_bpm"), [(50, 50), (None, None), (900, 40), ("x", 40)])
def test_alert_limits_are_remembered_unless_they_cannot_work(tmp_path, stored, low_bpm):
    (tmp_path / "window.json").write_text(json.dumps({"alert_limits": {"low_bpm": stored}}))
    assert PreferenceFile(tmp_path / "window.json").load().limits.low_bpm == low_bpm


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_the_file_of_a_release_is_read_in_full_and_its_window_opens(user, tmp_path, release):
    text = (RELEASED / f"window-{release}.json").read_text()
    content, file = json.loads(text), stored(tmp_path, text)
    preferences = file.load()
    read = json.loads(json.dumps(vars(preferences))) | {"version": 1}
    assert {key: read[key] for key in content} == content

    user.window.close()
    user.window = MainWindow(preferences)
    user.qtbot.addWidget(user.window)
    user.window.show()
    assert user.window.height() == 700
    assert [button.accessibleName() for button in user.window.start.recent] == ["b.edf", "a.csv"]
    user.click("Connect a device…")
    dialog = user.dialog(DeviceDialog)
    fields = dialog.port.currentText(), dialog.device.currentData(), dialog.gain.currentData()
    assert (*fields, dialog.channels.text()) == ("COM3", "cyton", 12, "1,2")


def test_the_present_format_has_a_frozen_example_with_every_key():
    examples = [json.loads(path.read_text()) for path in RELEASED.glob("*.json")]
    keys = [set(each) for each in examples if each["version"] == FORMAT_VERSION]
    assert {"version", *vars(Preferences())} in keys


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

    file = stored(tmp_path, FIRST_RELEASE)
    monkeypatch.setattr(Path, "read_bytes", held)
    assert file.load() == Preferences()
    with pytest.raises(AfstreamError, match="Permission denied"):
        file.save(Preferences(sound=True))
    assert file.path.read_text() == FIRST_RELEASE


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
