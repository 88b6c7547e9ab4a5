import csv
import dataclasses
import errno
import json
import os
from pathlib import Path

import numpy as np
import pytest

from afstream import __version__
from afstream.engine.batch import Batch
from afstream.engine.settings import Settings
from afstream.engine.tables import SCHEMAS
from afstream.errors import AfstreamError
from afstream.results.folder import open_results
from afstream.results.writer import RESULT_FILES, ResultWriter
from tests.results import made

PROMISED_COLUMNS = {
    "beats.csv": "time_s",
    "windows.csv": "start_s rhythm lead quality daf_hz sampen",
    "minutes.csv": "start_s hr_bpm af_fraction windows_used daf_hz sampen label",
    "episodes.csv": "start_s end_s daf_hz sampen label",
}


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def finish(writer, **changes):
    summary = dataclasses.replace(made.summary(), **changes)
    writer.finish(summary, Settings(), made.info(writer.folder.parent / "made.hea"))


def test_the_files_have_the_promised_columns_and_keys(tmp_path):
    folder = made.write_results(tmp_path / "r", warnings=("It is cut.",), calibrated=False)
    assert sorted(path.name for path in folder.iterdir()) == sorted(RESULT_FILES)
    for name, columns in PROMISED_COLUMNS.items():
        assert set(columns.split()) <= set(rows(folder / name)[0])
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    promised = {"schema_version": 3, "duration_s": 120, "fs_hz": 128, "af_burden": 1}
    promised |= {"daf_hz": 6, "sampen": 0.085, "label": "paroxysmal_like", "version": __version__}
    assert promised.items() <= summary.items()
    assert summary["settings"]["threshold"] == 0.087
    assert summary["warnings"] == ["It is cut."]
    assert summary["recording"]["start_date"] == "2024-02-29"
    assert summary["recording"]["calibrated"] is False


@pytest.mark.parametrize("table", SCHEMAS, ids=lambda table: table.file_name)
def test_every_field_of_an_event_is_stored(table):
    fields = {field.name for field in dataclasses.fields(table.record)}
    assert fields - set(table.columns) <= {"atrial", "main_wave", "beats"}


def test_a_missing_or_infinite_value_is_an_empty_cell_or_null(tmp_path):
    with ResultWriter(tmp_path) as writer:
        writer.write(Batch.of([made.unreadable_window(0.0), made.window(2.0, sampen=np.inf)]))
        finish(writer, sampen=np.float64("nan"), beats=np.int64(3))
    first, second = rows(tmp_path / "windows.csv")
    assert first["lead"] == first["daf_hz"] == first["sampen"] == second["sampen"] == ""
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert (summary["sampen"], summary["beats"]) == (None, 3)


def test_a_stored_minute_stays_on_its_side_of_the_threshold(tmp_path):
    with ResultWriter(tmp_path, in_place=True) as writer:
        writer.write(Batch.of([made.minute(0.0, np.float64(0.087 + 1e-12))]))
    assert float(rows(tmp_path / "minutes.csv")[0]["sampen"]) > 0.087


@pytest.mark.parametrize("lead", ["=1+1", "-aVR", "@x", "'a", 'a,"b"\nc', "Ableitung ü"])
def test_a_lead_name_is_never_a_formula_and_comes_back_whole(tmp_path, lead):
    folder = made.write_results(tmp_path / "r", lead=lead)
    assert rows(folder / "windows.csv")[0]["lead"][0] not in "=+-@"
    assert open_results(folder).windows["lead"][0] == lead


def test_writing_in_place_event_by_event_gives_the_same_files(tmp_path):
    with ResultWriter(tmp_path / "live", in_place=True) as writer:
        for event in made.events():
            writer.write(Batch.of([event]))
            writer.write(Batch.of([]))
        assert len(rows(tmp_path / "live/windows.csv")) == 60
        assert not (tmp_path / "live/summary.json").exists()
        finish(writer)
    assert made.contents(tmp_path / "live") == made.contents(made.write_results(tmp_path / "r"))


def test_writing_in_place_refuses_a_folder_with_results(tmp_path):
    before = made.contents(made.write_results(tmp_path))
    with pytest.raises(AfstreamError, match="already holds results"):
        ResultWriter(tmp_path, in_place=True)
    assert made.contents(tmp_path) == before


def test_an_interrupted_first_run_leaves_nothing(tmp_path):
    with ResultWriter(tmp_path / "r") as writer:
        writer.write(Batch.of(made.events()))
        assert not list((tmp_path / "r").glob("*.csv"))
    assert made.contents(tmp_path) == {}


def test_an_interrupted_rerun_keeps_the_earlier_results(tmp_path):
    before = made.contents(made.write_results(tmp_path, minutes=3))
    with ResultWriter(tmp_path) as writer:
        writer.write(Batch.of(made.events()))
    assert made.contents(tmp_path) == before


@pytest.mark.parametrize("failing_move", range(2 * len(RESULT_FILES)))
def test_a_rerun_that_cannot_move_a_file_keeps_the_earlier_results(
    tmp_path, monkeypatch, failing_move
):
    before = made.contents(made.write_results(tmp_path, minutes=3))
    replace, moves = Path.replace, iter(range(100))

    def refuse_once(source, target):
        if next(moves) == failing_move:
            raise PermissionError(errno.EACCES, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_once)
    with pytest.raises(AfstreamError, match="close any program"):
        made.write_results(tmp_path)
    assert made.contents(tmp_path) == before


def test_a_rerun_replaces_the_results_and_what_a_crash_left_but_no_other_file(tmp_path):
    made.write_results(tmp_path, minutes=3)
    (tmp_path / "notes.txt").write_text("mine", "utf-8")
    (tmp_path / ".afstream-partial-0").mkdir()
    (tmp_path / ".afstream-partial-0/beats.csv").touch()
    made.write_results(tmp_path)
    assert set(made.contents(tmp_path)) == {*RESULT_FILES, "notes.txt"}
    assert len(open_results(tmp_path).minutes) == 2


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize("name", ["events.csv", "summary.json"])
def test_a_file_of_the_user_with_one_of_our_names_is_not_replaced(tmp_path, name, in_place):
    (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(AfstreamError, match=f"{name}: this file is not from afstream"):
        ResultWriter(tmp_path, in_place=in_place)
    assert made.contents(tmp_path) == {name: b"mine"}


def test_a_file_in_the_way_of_the_folder_gets_a_message(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(AfstreamError, match="cannot be written"):
        ResultWriter(tmp_path / "out/r")


def test_a_full_disk_is_named(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(AfstreamError, match="Free some space"):
        made.write_results(tmp_path / "r")
    assert made.contents(tmp_path) == {}
