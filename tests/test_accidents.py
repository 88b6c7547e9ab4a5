"""Ordinary accidents lose no result, and put none under the wrong person."""

import csv
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from pypdf import PdfReader

from afstream import AfstreamError, analyze
from afstream.cli.main import main
from afstream.cohort.jobs import plan_jobs, run_job
from afstream.engine.batch import Batch
from afstream.engine.settings import Settings
from afstream.live.session import LiveSession
from afstream.live.state import LiveOptions
from afstream.results.folder import open_results
from afstream.results.lock import LOCK_FILE, FolderInUseError, FolderLock
from afstream.results.writer import RESULT_FILES, ResultWriter
from afstream.simulator import Fibrillation, Sinus, simulate
from tests.results import made

PEOPLE = {"ann": Fibrillation(60), "bob": Sinus(60)}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits and pipes")


def run(*words):
    return main([str(word) for word in words])


def record(folder, person, name="holter"):
    """Everybody's recording has the same header and size."""
    header = made.write_record(folder / f"{name}.hea", minutes=1)
    ecg = simulate([PEOPLE[person]], fs_hz=made.FS_HZ, leads=["V1", "II"]).samples
    np.rint(200 * ecg).astype("<i2").tofile(header.with_suffix(".dat"))
    return header


def change_one_sample(header):
    signals = header.with_suffix(".dat")
    status, content = signals.stat(), bytearray(signals.read_bytes())
    content[len(content) // 2] ^= 1
    signals.write_bytes(content)
    os.utime(signals, ns=(status.st_atime_ns, status.st_mtime_ns))


def as_first_released(folder):
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    del summary["recording"]["signal_fingerprint"], summary["recording"]["reading"]
    summary["recording"]["fingerprint"] = "0" * 64
    (folder / "summary.json").write_text(json.dumps(summary | {"schema_version": 1}), "utf-8")


def cohort(folder, out, **options):
    outcomes = map(run_job, plan_jobs([str(folder)], out, Settings(), **options))
    return [(outcome.status, outcome.job.folder.name) for outcome in outcomes]


@pytest.fixture
def ann(tmp_path):
    return record(tmp_path / "card", "ann")


@pytest.fixture
def folder(ann, tmp_path):
    return analyze(ann, out=tmp_path / "out").folder


@pytest.mark.parametrize("is_old", [False, True], ids=["digests", "beats"])
def test_a_report_never_shows_another_persons_ecg(ann, folder, capsys, is_old):
    if is_old:
        as_first_released(folder)
    open_results(folder).open_recording().close()
    record(ann.parent, "bob")
    assert run("report", folder) == 0
    assert "not the recording that was analysed" in capsys.readouterr().err
    assert "strips are left out" in PdfReader(folder / "report.pdf").pages[-1].extract_text()


def test_one_changed_sample_makes_another_recording(ann, folder):
    change_one_sample(ann)
    with pytest.raises(AfstreamError, match="not the recording"):
        open_results(folder).open_recording()
    assert cohort(ann.parent, folder.parent) == [("analysed", "holter_2")]


def test_a_copy_with_new_file_times_is_the_same_recording(ann, folder, tmp_path):
    copy = shutil.copytree(ann.parent, tmp_path / "copy", copy_function=shutil.copyfile)
    shutil.rmtree(ann.parent)
    assert cohort(copy, folder.parent) == [("skipped", "holter")]
    assert open_results(folder).open_recording().info.path.resolve() == copy / ann.name


def test_an_edited_header_leaves_it_the_same_recording(ann, folder):
    ann.write_text(ann.read_text("ascii") + "# anonymized\n", "ascii")
    open_results(folder).open_recording().close()
    assert cohort(ann.parent, folder.parent) == [("analysed", "holter")]


@pytest.mark.parametrize("is_old", [False, True], ids=["digests", "beats"])
def test_a_cohort_never_replaces_another_recordings_results(ann, folder, tmp_path, is_old):
    if is_old:
        as_first_released(folder)
    before, bob = made.contents(folder), record(tmp_path / "bob", "bob").parent
    record(bob, "bob", name="holter_2")
    for status, force in [("analysed", False), ("skipped", False), ("analysed", True)]:
        assert cohort(bob, folder.parent, force=force) == [
            (status, "holter_3"),
            (status, "holter_2"),
        ]
    assert made.contents(folder) == before
    assert cohort(ann.parent, folder.parent, force=True) == [("analysed", "holter")]


def test_the_cohort_table_names_the_folder_that_was_used(folder, tmp_path, capsys):
    assert run("analyze", record(tmp_path / "bob", "bob").parent, "--out", folder.parent) == 0
    assert "holds the results of another recording" in capsys.readouterr().err
    (row,) = csv.DictReader((folder.parent / "cohort.csv").read_text("utf-8").splitlines())
    assert (row["status"], row["folder"]) == ("ok", "holter_2")


def test_a_single_run_moves_another_recordings_results_aside_whole(folder, tmp_path, capsys):
    (folder / "report.pdf").write_bytes(b"signed")
    before = made.contents(folder)
    assert run("analyze", record(tmp_path / "bob", "bob"), "--out", folder.parent) == 0
    assert "holter-earlier" in capsys.readouterr().err
    assert made.contents(folder.with_name("holter-earlier")) == before
    open_results(folder.with_name("holter-earlier")).open_recording().close()
    assert set(made.contents(folder)) == set(RESULT_FILES)
    assert open_results(folder).manifest.recording.path == str(tmp_path / "bob/holter.hea")


def test_a_rerun_moves_reports_and_annotations_away_and_loses_no_file(ann, folder):
    assert run("report", folder, "--annotations", "--out", folder / "for the ward.pdf") == 0
    (folder / "referral.pdf").write_bytes(b"%PDF mine")
    stale = {name: (folder / name).read_bytes() for name in ("for the ward.pdf", "holter.afs")}
    analyze(ann, out=folder.parent, threshold=0.2)
    (folder / "report.pdf").write_bytes(b"signed")
    analyze(ann, out=folder.parent)
    assert made.contents(folder / "outdated") == stale
    assert made.contents(folder / "outdated-2") == {"report.pdf": b"signed"}
    assert set(os.listdir(folder)) == {*RESULT_FILES, "referral.pdf", "outdated", "outdated-2"}  # noqa: PTH208


def test_nothing_is_made_from_results_that_were_replaced_meanwhile(ann, folder):
    results = open_results(folder)
    analyze(ann, out=folder.parent, threshold=0.2)
    with pytest.raises(AfstreamError, match="replaced"), results.writing_to(folder / "report.pdf"):
        pass


def test_a_second_run_into_a_folder_is_refused_and_the_first_completes(ann, folder, capsys):
    with ResultWriter(folder) as first:
        first.write(Batch.of(made.events()))
        assert run("analyze", ann, "--out", folder.parent) == run("report", folder) == 1
        assert capsys.readouterr().err.count("another run of afstream") == 2
        first.finish(made.summary(), Settings(), made.info(ann))
    assert open_results(folder).manifest.summary == made.summary()


def test_a_live_run_does_not_start_in_a_folder_that_is_in_use(tmp_path):
    session = LiveSession(LiveOptions(port="unused", device="text", folder=tmp_path))
    with FolderLock(tmp_path), pytest.raises(FolderInUseError):
        session.start()


def test_a_killed_run_leaves_no_lock(ann, tmp_path, capsys):
    folder = tmp_path / "out/holter"
    script = "import sys; from afstream.results.writer import *; w = ResultWriter(sys.argv[1])"
    words = [sys.executable, "-c", f"{script}; print(flush=True); input()", folder]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        assert run("report", folder) == 1
        assert "still going" in capsys.readouterr().err
        process.kill()
    assert (folder / LOCK_FILE).exists()
    assert run("report", folder) == 1
    assert "was interrupted" in capsys.readouterr().err
    analyze(ann, out=folder.parent)
    assert set(made.contents(folder)) == set(RESULT_FILES)


def test_a_live_folder_that_was_cut_off_opens_once_the_advice_is_followed(tmp_path, capsys):
    header = record(tmp_path, "ann", name="recording")
    with ResultWriter(tmp_path, in_place=True) as writer:
        writer.write(Batch.of(made.events()))
    assert run("report", tmp_path) == 1
    assert f'afstream analyze "{header}" --out "{tmp_path}"' in capsys.readouterr().err
    assert run("analyze", header, "--out", tmp_path) == 0
    assert open_results(tmp_path).open_recording().info.duration_s == 60


@posix_only
def test_a_report_on_a_full_disk_gets_a_message(folder, capsys):
    import resource

    before, limits = made.contents(folder), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        status = run("report", folder)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 1
    assert "Free some space" in capsys.readouterr().err
    assert made.contents(folder) == before


@posix_only
def test_a_reader_that_closes_the_pipe_causes_no_traceback(ann):
    # Later versions of rich deal with it themselves.
    script = (
        "import rich.console, sys; from afstream.cli.main import main\n"
        "def reraise(_): raise\n"
        "rich.console.Console.on_broken_pipe = reraise; sys.exit(main())"
    )
    reader, writer = os.pipe()
    os.close(reader)
    words = [sys.executable, "-c", script, "info", ann]
    done = subprocess.run(words, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
