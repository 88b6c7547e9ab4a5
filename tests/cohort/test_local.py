import csv
import json
import multiprocessing
import os
import shutil

import pytest

from afstream.cli.main import main
from afstream.cohort.jobs import Job, run_job
from afstream.cohort.local import run_locally
from afstream.cohort.table import COLUMNS
from afstream.engine.settings import Settings
from tests.results import made
from tests.shared import shared


def table(out):
    with (out / "cohort.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_folder_gives_a_row_a_record_a_bad_file_stops_no_other_and_a_rerun_skips(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for place, name in (("a", "n01"), ("b", "n01"), ("b", "t01")):
        (tmp_path / "=in" / place).mkdir(parents=True, exist_ok=True)
        for suffix in (".hea", ".dat"):
            shutil.copy(shared(f"data/aftdb/{name}{suffix}"), tmp_path / "=in" / place)
    (tmp_path / "=in/a/bad.edf").write_bytes(b"0       cut")
    command = ["analyze", "=in", "--out", "=in/out", "--assume-af", "--lead", "1"]
    out = tmp_path / "=in/out"

    assert main([*command, "--jobs", "2"]) == 1
    text, errors = capsys.readouterr()
    assert "3 analysed, 0 already finished, 1 failed" in text
    assert "bad.edf" in errors
    bad, *good = table(out)
    assert (bad["status"], bad["label"]) == ("failed", "")
    assert "bad.edf" in bad["error"]
    assert bad["record"].startswith("'=in")
    assert [row["folder"] for row in good] == ["a_n01", "b_n01", "t01"]
    for row in good:
        summary = json.loads((out / row["folder"] / "summary.json").read_text("utf-8"))
        assert (row["status"], row["label"]) == ("ok", summary["label"])
        assert float(row["sampen"]) == summary["sampen"]

    (tmp_path / "=in/a/bad.edf").unlink()
    assert main(command) == 0
    assert "0 analysed, 3 already finished, 0 failed" in capsys.readouterr().out
    assert table(out) == good


@pytest.mark.parametrize("header", ["patient,age", ",".join([*COLUMNS, "outcome"])])
def test_a_table_with_the_columns_of_the_user_is_not_replaced(tmp_path, capsys, header):
    (tmp_path / "cohort.csv").write_bytes(header.encode())
    assert main(["analyze", "a.hea", "b.hea", "--out", str(tmp_path)]) == 1
    assert "did not write" in capsys.readouterr().err
    assert made.contents(tmp_path) == {"cohort.csv": header.encode()}


def test_our_table_is_replaced_even_after_a_spreadsheet_saved_it(tmp_path):
    (tmp_path / "cohort.csv").write_text(";".join(f'"{name}"' for name in COLUMNS), "utf-8-sig")
    assert main(["analyze", "a.hea", "b.hea", "--out", str(tmp_path)]) == 1
    assert [row["status"] for row in table(tmp_path)] == ["failed", "failed"]


def test_a_folder_without_recordings_gets_a_message(tmp_path, capsys):
    assert main(["analyze", str(tmp_path), "--out", str(tmp_path / "out")]) == 1
    assert "no recording" in capsys.readouterr().err


def test_an_interrupted_cohort_says_which_rows_were_not_run(tmp_path, monkeypatch):
    def interrupted_after_one(jobs, *_, **__):
        yield run_job(jobs[0])
        raise KeyboardInterrupt

    monkeypatch.setattr("afstream.cli.cohort.run_locally", interrupted_after_one)
    headers = [str(made.write_record(tmp_path / f"{name}.hea", minutes=1)) for name in "ab"]
    assert main(["analyze", *headers, "--out", str(tmp_path)]) == 130
    assert [row["status"] for row in table(tmp_path)] == ["ok", "not_run"]


class Deadly(Job):
    """Ends the worker that receives it, as often as the name of its folder says."""

    def __reduce__(self):
        return receive, (self.record, self.folder)


def receive(record, folder):
    folder.mkdir(exist_ok=True)
    deaths = len(list(folder.iterdir()))
    if deaths < int(folder.name):
        (folder / f"death {deaths}").touch()
        os._exit(1)
    return Job(record, folder, Settings())


def test_a_dead_worker_is_replaced_and_only_a_job_that_kills_twice_fails(tmp_path):
    record = str(made.write_record(tmp_path / "a.hea", minutes=1))
    jobs = [Deadly(record, tmp_path / deaths, Settings()) for deaths in "210"]
    shares = []
    outcomes = list(run_locally(jobs, 1, on_progress=shares.append))
    assert [outcome.status for outcome in outcomes] == ["failed", "analysed", "analysed"]
    assert "died" in outcomes[0].error
    assert shares[-1] == 1
    assert multiprocessing.active_children() == []
