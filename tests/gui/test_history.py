"""A live recording's older beats and windows leave memory, and nothing on show changes for it."""

import errno
import os
import tracemalloc

import numpy as np
import pytest

from afstream.engine.batch import Batch
from afstream.engine.settings import Settings
from afstream.engine.trend.aggregate import Aggregator, aggregate
from afstream.results.folder import open_results
from gui.feeds.history import PAGE_WINDOWS, History, beats_in
from gui.feeds.model import ResultModel
from tests.results import made


def assert_same(table, wanted):
    np.testing.assert_equal(table.tolist(), wanted.tolist())


def test_a_model_with_pages_on_disk_shows_what_the_result_folder_holds(demo, tmp_path, monkeypatch):
    monkeypatch.setattr("gui.feeds.history.PAGE_WINDOWS", 25)
    results, model = open_results(demo), ResultModel(Settings(), folder=tmp_path)
    windows, beats, summary = results.windows, results.beats, results.manifest.summary
    engine = Aggregator(Settings())
    for part in np.array_split(windows, 40):
        own = beats_in(beats, part["start_s"][0], part["start_s"][-1] + 2)
        model.extend(Batch(windows=part, beats=own, derived=engine.push(part, own)))
    model.extend(Batch(derived=engine.finish()))

    assert len(list(model._history.pages(0, model.analysed_s))) > 10
    assert model.af_burden == summary.af_burden
    for start_s, stop_s in [(-9, 1), (49, 50), (50, 50), (33, 260), (0, 1e5), (1e5, 2e5)]:
        is_touched = (windows["start_s"] + 2 > start_s) & (windows["start_s"] <= stop_s)
        assert_same(model.windows_between(start_s, stop_s), windows[is_touched])
        is_inside = (beats["time_s"] >= start_s) & (beats["time_s"] < stop_s)
        assert_same(model.beats_between(start_s, stop_s), beats[is_inside])
    model.set_threshold(0.06)
    wanted, _ = aggregate(windows, beats, Settings(threshold=0.06), summary)
    assert wanted.minutes["label"].tolist() != results.minutes["label"].tolist()
    assert_same(model.minutes, wanted.minutes)
    assert_same(model.episodes, wanted.episodes)


def add_hours(history, count):
    one = Batch.of([made.window(0.0)])
    windows, beats = one.windows.repeat(PAGE_WINDOWS), one.beats[:1].repeat(PAGE_WINDOWS)
    for _ in range(count):
        windows["start_s"] = beats["time_s"] = history.end_s + 2 * np.arange(PAGE_WINDOWS)
        history.extend(windows.copy(), beats.copy())


def test_memory_levels_off_even_if_all_is_looked_at(tmp_path):
    history, held = History(tmp_path), []
    tracemalloc.start()
    for _ in range(2):
        add_hours(history, 12)
        assert all(len(history.beats_between(at_s, at_s + 9)) for at_s in range(0, 43_200, 1800))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] == pytest.approx(held[0], rel=0.02)


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    history = History(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr("tempfile.TemporaryFile", full)
        add_hours(history, 3)
    assert len(list(history.pages(0, history.end_s))) == 1
    add_hours(history, 1)
    assert len(list(history.pages(0, history.end_s))) == 4
    starts_s = history.windows_between(0, history.end_s)["start_s"]
    assert starts_s.tolist() == list(range(0, 4 * 3600, 2))
