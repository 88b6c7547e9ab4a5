import json
import os
import signal
import subprocess
import sys
import time

import pytest
from PyQt6.QtGui import QImage

from afstream.results.folder import open_results
from afstream.simulator import Sinus, simulate
from gui import system
from gui.main import main
from replay.emulator import Emulator
from replay.wires import PseudoTerminal
from tests.replay.memory import InMemory
from tests.results.made import write_record

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="is about Linux")
STALE_DISPLAY = {"QT_QPA_PLATFORM": "", "DISPLAY": "stale"} if sys.platform == "linux" else {}


def command(*words):
    return [sys.executable, "-m", "gui", *map(str, words)]


def run(*words, **environment):
    return subprocess.run(
        command(*words), env=os.environ | environment, capture_output=True, text=True, timeout=400
    )


def test_a_screenshot_waits_for_the_analysis_and_leaves_the_home_folder_alone(home, tmp_path):
    picture, record = tmp_path / "shot.png", write_record(tmp_path / "made.hea")
    options = ["--theme", "dark", "--lead", "0", "--threshold", "0.1", "--out", tmp_path / "out"]
    done = run(record, "--screenshot", picture, *options, **STALE_DISPLAY)
    assert (done.returncode, done.stderr) == (0, "")
    image = QImage(str(picture))
    assert (image.width(), image.height()) == (1440, 900)
    assert image.pixelColor(700, 20).lightness() < 60
    settings = open_results(tmp_path / "out/made").manifest.settings
    assert (settings.lead, settings.threshold) == (0, 0.1)
    assert {path.name for path in home.iterdir()} <= {".cache"}  # fontconfig's


def test_a_screenshot_of_a_bad_file_is_one_message_and_a_failure(tmp_path):
    done = run(tmp_path / "absent.hea", "--screenshot", tmp_path / "shot.png")
    assert done.returncode == 1
    assert done.stderr.startswith(f"afstream-gui: {tmp_path / 'absent.hea'}: ")
    assert done.stderr.count("\n") == 1
    assert not (tmp_path / "shot.png").exists()


@linux_only
def test_a_kill_during_a_recording_completes_it_and_keeps_the_settings(home, tmp_path):
    folder, ecg = tmp_path / "live", InMemory(simulate([Sinus(20)]).samples, 250)
    with Emulator(ecg, "text", PseudoTerminal(tmp_path / "port"), loop=True) as emulator:
        words = ["--port", emulator.wire.name, "--device", "text", "--fs", 250, "--out", folder]
        with subprocess.Popen(command(*words, "--theme", "dark")) as process:
            try:
                while process.poll() is None and not (home / "window.json").exists():
                    time.sleep(0.05)
            finally:
                process.send_signal(signal.SIGTERM)
            assert process.wait(400) == 0
    assert open_results(folder).manifest.summary.duration_s > 0
    assert json.loads((home / "window.json").read_text())["theme"] == "dark"


@linux_only
def test_a_platform_that_does_not_start_is_a_message_rather_than_an_abort():
    done = run(QT_QPA_PLATFORM="absent")
    assert done.returncode == 1
    assert done.stderr.startswith("afstream-gui: The window cannot be opened.")


@linux_only
def test_without_a_display_it_names_what_works_without_one(monkeypatch, capsys):
    for name in ("QT_QPA_PLATFORM", "WAYLAND_DISPLAY", "DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    assert main(["--demo"]) == 1
    assert "--screenshot" in capsys.readouterr().err


@linux_only
def test_missing_system_libraries_are_named_as_packages(monkeypatch, capsys):
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.setitem(sys.modules, "PyQt6.QtWidgets", None)
    monkeypatch.setattr(
        system, "_can_load", lambda name: not name.startswith(("libEGL", "libxcb-c"))
    )
    assert main([]) == 1
    assert "sudo apt install libegl1 libxcb-cursor0\n" in capsys.readouterr().err


@pytest.mark.parametrize("words", [["--port", "x"], ["--device", "text"], ["a.hea", "--demo"]])
def test_arguments_that_do_not_go_together_are_refused(words):
    with pytest.raises(SystemExit, match="2"):
        main(words)


def test_neither_the_help_nor_the_feeds_nor_afstream_import_qt():
    modules = "gui.main, gui.feeds.file, gui.feeds.live, gui.feeds.stretch, afstream.cli.analyze"
    code = f"import sys, {modules}; sys.exit('PyQt6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
