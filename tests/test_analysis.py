import dataclasses
import errno
import inspect
import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from afstream.analysis import (
    CancelledError,
    analyze,
    analyze_recording,
    folder_name,
)
from afstream.engine.events import Beat, Minute, Window
from afstream.engine.monitor import Monitor
from afstream.engine.settings import Settings
from afstream.errors import AfstreamError
from afstream.recordings.opening import open_recording
from afstream.results.demo import save_demo
from afstream.results.folder import open_results
from tests.results import made
from tests.shared import shared


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return save_demo(tmp_path_factory.mktemp("demo"))


def test_the_result_and_the_folder_hold_what_the_engine_gave(tmp_path):
    path = shared("data/aftdb/n01.hea")
    options = {"lead": 1, "assume_af": True, "threshold": 0.2, "canceller": "average"}
    with open_recording(path) as recording:
        monitor = Monitor(recording.info.fs_hz, recording.info.leads, millivolts=True, **options)
        events = monitor.push(recording.read(0, recording.info.length)) + monitor.flush()
    beats, windows, minutes = ([e for e in events if type(e) is t] for t in (Beat, Window, Minute))

    result = analyze(path, out=tmp_path, **options)
    assert result.folder == tmp_path / "n01"
    assert result.summary == monitor.summary()
    assert result.summary.label == "paroxysmal_like"
    assert list(result.minutes["sampen"]) == [minute.sampen for minute in minutes]
    np.testing.assert_allclose(result.beats["time_s"], [b.time_s for b in beats], atol=1e-3)
    sampen = np.array([window.sampen for window in windows], float)
    np.testing.assert_allclose(result.windows["sampen"], sampen, atol=1e-6)
    stored = open_results(result.folder)
    assert dataclasses.asdict(stored.manifest.settings) == options
    atrial = np.concatenate([window.atrial for window in windows])
    np.testing.assert_allclose(stored.waves(0, 60).atrial, atrial, atol=1e-4)


def test_the_promised_arguments_and_attributes_are_these_and_no_others(tmp_path, demo):
    def public(thing):
        return {name for name in dir(thing) if not name.startswith("_")}

    options = ["out", "fs_hz", "channels", "millivolts", "start", "end"]
    options += ["lead", "assume_af", "threshold", "canceller"]
    assert list(inspect.signature(analyze).parameters) == ["path", *options]
    result = analyze(demo, out=tmp_path, lead=np.int64(1), assume_af=1)
    tables = {"minutes", "episodes", "windows", "beats", "events"}
    views = ("atrial", "to_pandas", "plot")
    of_review = ("reviewed", "open_findings", "automatic", "notes")
    assert public(result) == {"summary", "warnings", "folder", *tables, *of_review, *views}
    stored = json.loads((result.folder / "summary.json").read_text("utf-8"))
    assert public(result.summary) <= set(stored)
    assert public(result.summary.heart_rate) == set(stored["heart_rate"])


def test_without_a_folder_nothing_is_left_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    result = analyze(shared("data/aftdb/t01"))
    assert (result.folder, len(result.windows)) == (None, 30)
    assert made.contents(tmp_path) == {}


def test_a_cut_file_yields_what_is_there_with_a_warning(tmp_path):
    shutil.copy(shared("data/aftdb/n01.hea"), tmp_path)
    (tmp_path / "n01.dat").write_bytes(shared("data/aftdb/n01.dat").read_bytes()[: 20 * 128 * 4])
    result = analyze(tmp_path / "n01.hea", out=tmp_path / "out")
    assert result.summary.duration_s == 20
    assert "cut short" in result.warnings[0]
    summary = json.loads((result.folder / "summary.json").read_text("utf-8"))
    assert tuple(summary["warnings"]) == result.warnings


def test_a_wrong_lead_names_the_file_and_writes_nothing(tmp_path, demo):
    with pytest.raises(AfstreamError, match=r"simulated\.hea: .*V9"):
        analyze(demo, out=tmp_path, lead="V9")
    assert made.contents(tmp_path) == {}


def test_each_chunk_is_reported_with_its_events(tmp_path, demo):
    shares, starts_s = [], []

    def on_chunk(batch, share):
        shares.append(share)
        starts_s.extend(batch.tables().minutes["start_s"])

    with open_recording(demo) as recording:
        manifest = analyze_recording(recording, tmp_path, Settings(), on_chunk=on_chunk)
    assert shares == [6 / 24, 12 / 24, 18 / 24, 1, 1]
    assert starts_s == list(range(0, 24 * 60, 60))
    assert manifest.recording.simulated


def test_cancelling_keeps_the_earlier_results(tmp_path, demo):
    before, shares = made.contents(made.write_results(tmp_path)), []
    with open_recording(demo) as recording, pytest.raises(CancelledError):
        analyze_recording(
            recording,
            tmp_path,
            Settings(),
            on_chunk=lambda _, share: shares.append(share),
            cancelled=lambda: bool(shares),
            on_displacing=print,
        )
    assert len(shares) == 1
    assert made.contents(tmp_path) == before


def test_a_disk_that_fails_midway_gets_a_message(tmp_path, demo, monkeypatch):
    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    with open_recording(demo) as recording:
        monkeypatch.setattr(recording, "read", fail)
        with pytest.raises(AfstreamError, match=r"simulated\.hea: reading it failed"):
            analyze_recording(recording, tmp_path / "r", Settings())
    assert made.contents(tmp_path) == {}


def test_a_folder_is_named_after_the_file_and_stays_inside_out():
    names = [folder_name(path) for path in ("a/day.1.edf", "...edf", ".x.edf")]
    assert names == ["day.1", "recording", "x"]


def test_on_windows_a_folder_name_ends_in_no_dot_or_space(monkeypatch):
    monkeypatch.setattr("afstream.analysis.sys", SimpleNamespace(platform="win32"))
    assert [folder_name(path) for path in ("day .edf", "day..edf")] == ["day", "day"]
