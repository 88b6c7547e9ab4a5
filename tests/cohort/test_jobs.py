from dataclasses import replace
from pathlib import Path

import pytest

from afstream.cohort.jobs import Job, plan_jobs, run_job
from afstream.engine.settings import Settings
from afstream.results.manifest import Reading
from tests.results import made


def names(*records):
    return [job.folder.name for job in plan_jobs(map(str, records), Path("out"), Settings())]


@pytest.mark.parametrize(
    "expected",
    [
        {"d/a/10.edf": "a_10", "d/b/10.edf": "b_10", "d/a/11.edf": "11"},
        {"d/x.edf": "x_edf", "d/x.csv": "x_csv"},
        {"d/x.csv.gz": "x_csv_gz", "d/x.csv": "x_csv", "d/y.txt.gz": "y"},
        {"p1/ecg/x.edf": "p1_x", "p2/ecg/X.edf": "p2_X"},
        {"a/\u00e9.edf": "a_\u00e9", "b/e\u0301.edf": "b_e\u0301"},
        {"a/x.edf": "a_x_2", "b/x.edf": "b_x", "a_x.edf": "a_x"},
        {"a/b/x.edf": "x", "b/a/x.edf": "x_2", "cohort.csv.edf": "cohort.csv_2"},
    ],
)
def test_equal_file_names_get_telling_folders_in_any_order(expected, tmp_path, monkeypatch):
    (tmp_path / "a").mkdir()
    monkeypatch.chdir(tmp_path / "a")  # The folders above must not count, whatever their names.
    assert names(*expected) == list(expected.values())
    assert names(*reversed(expected)) == list(reversed(expected.values()))


def test_a_recording_that_is_named_in_several_ways_is_one_job(tmp_path):
    header = made.write_record(tmp_path / "a.hea")
    (tmp_path / "a").mkdir()
    assert names(header, tmp_path / "a.dat", tmp_path / "a", tmp_path / "a/../a.hea", tmp_path) == [
        "a"
    ]


def test_physionet_records_get_the_same_folders_before_and_after_the_download(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("AFSTREAM_CACHE", str(tmp_path))
    records = ["physionet:one/10", "physionet:two/10"]
    assert names(*records) == ["one_10", "two_10"]
    made.write_record(tmp_path / "physionet/one/10.hea", minutes=1)
    assert names(*records) == ["one_10", "two_10"]


@pytest.fixture
def finished(tmp_path):
    job = Job(str(made.write_record(tmp_path / "a.hea", minutes=1)), tmp_path / "out/a", Settings())
    assert run_job(job).status == "analysed"
    return job


def test_a_finished_job_is_skipped_with_the_same_findings(finished):
    skipped, forced = run_job(finished), run_job(replace(finished, force=True))
    assert (skipped.status, forced.status) == ("skipped", "analysed")
    assert skipped.manifest == forced.manifest


@pytest.mark.parametrize("change", ["settings", "rate", "channels", "input", "version", "damage"])
def test_a_job_runs_again_after_any_change(finished, change, monkeypatch):
    if change == "settings":
        finished = replace(finished, settings=Settings(threshold=0.09))
    elif change == "rate":
        finished = replace(finished, reading=Reading(fs_hz=250))
    elif change == "channels":
        finished = replace(finished, reading=Reading(channels=("II",)))
    elif change == "input":
        made.write_record(Path(finished.record), minutes=2)
    elif change == "version":
        monkeypatch.setattr("afstream.results.ownership.__version__", "99")
    else:
        (finished.folder / "windows.csv").write_bytes(b"")
    assert run_job(finished).status == "analysed"


def test_an_unexpected_exception_becomes_the_outcome_of_its_job(finished):
    outcome = run_job(replace(finished, force=True), lambda *_: 1 / 0)
    assert outcome.status == "failed"
    assert "ZeroDivisionError" in outcome.error
