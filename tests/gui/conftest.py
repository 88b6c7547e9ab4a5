"""No test here sees the user's screen, settings, home folder or serial ports."""

import gc
import os

import pytest

from afstream.analysis import analyze_file
from afstream.engine.settings import Settings
from afstream.results.demo import save_demo

os.environ["QT_QPA_PLATFORM"] = "offscreen"


@pytest.fixture(autouse=True, scope="package")
def garbage_is_collected_on_this_thread_only():
    gc.disable()
    yield
    gc.collect()
    gc.enable()


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    gc.collect(1)
    folder = tmp_path / "home"
    folder.mkdir()
    for name in ("HOME", "USERPROFILE", "AFSTREAM_CONFIG", "AFSTREAM_CACHE"):
        monkeypatch.setenv(name, str(folder))
    monkeypatch.setattr("afstream.devices.port.list_ports", list)
    return folder


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's result folder as the command line makes it, with its record inside."""
    folder = tmp_path_factory.mktemp("demo")
    analyze_file(save_demo(folder), folder, Settings())
    return folder


@pytest.fixture
def user(qtbot, monkeypatch):
    from gui.feeds.job import wait_for_jobs
    from tests.gui.user import User

    user = User(qtbot, monkeypatch)
    yield user
    user.window.close()
    user.window.wait_until_saved()
    wait_for_jobs(60)
