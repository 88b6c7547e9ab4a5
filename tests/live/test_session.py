import errno
import threading
from contextlib import contextmanager, nullcontext

import numpy as np
import pytest

from afstream import compiling, load
from afstream.cli.note_keys import NoteKeys
from afstream.engine.settings import Settings
from afstream.engine.stream import Engine
from afstream.errors import AfstreamError
from afstream.live.session import LiveSession
from afstream.live.state import Notice
from afstream.recordings import recorder
from afstream.recordings.opening import open_recording
from afstream.results.journal import read_journal
from replay.player import FLAT_OUT
from tests.live.rig import emulated, options_for, wait_for, waves


@contextmanager
def running(folder, device, settings=None, **options):
    session = LiveSession(options_for(folder, device, **options), settings)
    session.start()
    try:
        yield session
    finally:
        session.stop()
        assert session.wait(300)


def recorded(folder):
    with open_recording(folder / "out/recording.hea") as recording:
        return recording.read(0, recording.info.length)


def failures(session):
    news = session.poll()
    return [item.message for item in news if isinstance(item, Notice) and item.kind == "failure"]


def test_samples_can_be_read_while_the_rate_is_still_being_measured(tmp_path):
    with (
        emulated(tmp_path, "text", waves(60, 200), 200),
        running(tmp_path, "text") as session,
    ):
        wait_for(lambda: session.status.info and session.status.info.length > 200)
        status, early = session.status, session.read(-50, 100)
    assert (status.connection, status.rate_is_final) == ("streaming", False)
    np.testing.assert_array_equal(early, recorded(tmp_path)[:100])
    assert session.status.connection == "stopped"
    assert session.summary.fs_hz == session.status.info.fs_hz


def test_an_analysis_that_hangs_holds_up_no_sample_and_then_catches_up(tmp_path, monkeypatch):
    released, push = threading.Event(), Engine.push
    monkeypatch.setattr(Engine, "push", lambda *each: released.wait() and push(*each))
    with (
        emulated(tmp_path, "olimex", waves(300, 250), 250, speed=FLAT_OUT),
        running(tmp_path, "olimex", trust_fs=True) as session,
    ):
        wait_for(lambda: session.status.connection == "disconnected")
        on_disk, analysed_s = len(recorded(tmp_path)), session.analysed_s
        released.set()
    assert (on_disk, analysed_s, session.summary.duration_s) == (75_000, 0, 300)


def test_recording_goes_on_when_the_analysis_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(Engine, "push", lambda *_: 1 / 0)
    with (
        emulated(tmp_path, "olimex", waves(60, 250), 250, speed=20, loop=True),
        running(tmp_path, "olimex", trust_fs=True) as session,
    ):
        wait_for(lambda: session.failure)
        length = session.status.info.length
        wait_for(lambda: session.status.info.length > length + 2500)
    assert len(recorded(tmp_path)) > length + 2500
    [message] = failures(session)
    assert "ZeroDivisionError" in message
    assert "The recording is not affected" in message
    assert session.summary is None


def test_a_full_disk_ends_the_session_with_results_for_what_was_saved(tmp_path, monkeypatch):
    write_all = recorder._write_all

    def write_while_there_is_room(file, data):
        if file.tell() > 5000:
            raise OSError(errno.ENOSPC, "No space left on device")
        write_all(file, data)

    monkeypatch.setattr(recorder, "_write_all", write_while_there_is_room)
    with (
        emulated(tmp_path, "olimex", waves(60, 250), 250, speed=50, loop=True),
        running(tmp_path, "olimex", trust_fs=True) as session,
    ):
        assert session.wait(300)
    assert "the disk is full" in str(session.failure)
    assert session.summary.duration_s == len(recorded(tmp_path)) / 250 >= 10


@pytest.fixture
def first_run(monkeypatch):
    monkeypatch.setattr(compiling, "on_first_compilation", lambda announce: nullcontext(announce()))


@pytest.mark.usefixtures("first_run")
def test_compiling_is_announced(tmp_path):
    with (
        emulated(tmp_path, "olimex", waves(60, 250), 250, speed=FLAT_OUT),
        running(tmp_path, "olimex", trust_fs=True) as session,
    ):
        wait_for(lambda: session.analysed_s == 60)
    assert "compiling" in [item.kind for item in session.poll() if isinstance(item, Notice)]


def test_an_unknown_lead_ends_the_session_before_anything_is_written(tmp_path):
    with (
        emulated(tmp_path, "olimex", waves(60, 250), 250),
        running(tmp_path, "olimex", Settings(lead="V1")) as session,
    ):
        assert session.wait(300)
    assert "0 (ECG1)" in failures(session)[0]
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["recording.hea", "recording.dat", "summary.json"])
def test_a_folder_that_is_in_use_is_refused_before_the_port_is_opened(tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).touch()
    with pytest.raises(AfstreamError, match=f"already holds {name}"):
        LiveSession(options_for(tmp_path, "text"))


def test_a_folder_that_cannot_be_made_is_refused_too(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(AfstreamError, match="nothing can be written there"):
        LiveSession(options_for(tmp_path, "text"))


def test_a_note_by_one_key_is_on_disk_at_once_and_is_in_the_results(tmp_path):
    with (
        emulated(tmp_path, "olimex", waves(60, 250), 250),
        running(tmp_path, "olimex", fs_hz=250) as session,
    ):
        wait_for(lambda: session.status.info and session.status.info.length > 100)
        keys = NoteKeys(session, lambda *_: None)
        keys.press("xe")
        ((time_s, text),) = read_journal(tmp_path / "out").notes
        assert text == "Note"
        keys.press("dizzz\x7fy\n")
    assert load(tmp_path / "out").notes == ((time_s, "dizzy"),)
    with pytest.raises(AfstreamError, match="has ended"):
        session.note()
