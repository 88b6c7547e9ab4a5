import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import wfdb

from afstream import analyze
from afstream.cli.main import main
from afstream.results.folder import open_results
from tests.results import made
from tests.shared import shared


def run(*words):
    return main([str(word) for word in words])


def test_a_real_hour_gives_its_trend(tmp_path, capsys):
    assert run("analyze", shared("data/ltafdb-hours/10.hea"), "--out", tmp_path) == 0
    results = open_results(tmp_path / "10")
    assert len(results.minutes) == 60
    assert np.isfinite(results.minutes["sampen"]).sum() >= 30
    text = capsys.readouterr().out
    assert f"SampEn {results.manifest.summary.sampen:.4f}" in text
    assert "SIMULATED" not in text
    assert not (tmp_path / "cohort.csv").exists()


def test_every_flag_reaches_the_results(tmp_path):
    table = tmp_path / "ecg.csv"
    np.savetxt(table, wfdb.rdsamp(shared("data/aftdb/n01"))[0], "%.4f", ",")
    flags = "--fs 128 --lead 1 --assume-af --threshold 0.09 --canceller svd --jobs 2"
    assert run("analyze", table, "--out", tmp_path, *flags.split()) == 0
    results = open_results(tmp_path / "ecg")
    settings = results.manifest.settings
    assert vars(settings) == {"lead": 1, "assume_af": True, "threshold": 0.09, "canceller": "svd"}
    with results.open_recording() as recording:
        assert recording.info.duration_s == 60


@pytest.mark.parametrize(
    "flag", ["--fs=0", "--fs=x", "--threshold=nan", "--jobs=0", "--canceller=x", "--channels=I,,II"]
)
def test_a_bad_flag_is_named(flag, capsys):
    with pytest.raises(SystemExit):
        run("analyze", "x", "--out", "y", flag)
    assert f"argument {flag.split('=')[0]}" in capsys.readouterr().err


def test_a_missing_file_gets_one_line_and_no_folder(tmp_path, capsys):
    assert run("analyze", tmp_path / "absent.hea", "--out", tmp_path / "out") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "absent.hea" in line
    assert made.contents(tmp_path) == {}


def test_a_wildcard_that_the_shell_left_alone_is_expanded(tmp_path):
    made.write_record(tmp_path / "[x]/a.hea", minutes=1)
    assert run("analyze", tmp_path / "[x]/*.hea", "--out", tmp_path) == 0
    assert open_results(tmp_path / "a").manifest.summary.duration_s == 60


def test_chosen_channels_are_analysed_kept_and_opened_again(tmp_path, capsys):
    for suffix in (".hea", ".dat"):
        shutil.copy(shared(f"data/aftdb/n01{suffix}"), tmp_path)
    header = tmp_path / "n01.hea"
    assert run("analyze", header, "--out", tmp_path, "--channels", "2") == 0
    results = open_results(tmp_path / "n01")
    assert len(results.manifest.summary.leads) == 1
    with results.open_recording() as recording:
        second = wfdb.rdsamp(tmp_path / "n01")[0][:, 1:]
        np.testing.assert_allclose(recording.read(0, len(second)), second)
    for channels in (2, "2", [2]):
        assert analyze(header, channels=channels).summary == results.manifest.summary
    capsys.readouterr()
    assert run("info", made.write_record(tmp_path / "a.hea"), "--channels", "II, V1") == 0
    assert "II, V1" in capsys.readouterr().out


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("cohort", [False, True], ids=["alone", "cohort"])
def test_ctrl_c_leaves_no_results_and_no_traceback(tmp_path, cohort):
    header = made.write_record(tmp_path / "in/long.hea", minutes=24 * 60)
    out = tmp_path / "out"
    command = [sys.executable, "-m", "afstream", "analyze", header.parent if cohort else header]
    with subprocess.Popen(
        [*command, "--out", out],
        stderr=subprocess.PIPE,
        text=True,
        # A test run that was started in the background would pass on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(
            path.stat().st_size > 1000 for path in out.glob("long/*/windows.csv")
        ):
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert list(out.glob("*/[!.]*")) == []


@pytest.mark.parametrize("command", ["analyze", "demo", "report"])
def test_help_imports_nothing_heavy(command):
    words = [sys.executable, "-X", "importtime", "-m", "afstream", command, "--help"]
    imports = subprocess.run(words, capture_output=True, text=True, check=True).stderr
    assert not {"numpy", "rich"} & set(imports.split())


def test_analysing_a_wfdb_record_imports_nothing_that_it_does_not_need(tmp_path):
    header = made.write_record(tmp_path / "a.hea", minutes=1)
    script = "import sys; from afstream.cli.main import main; main(); print(*sys.modules)"
    words = [sys.executable, "-c", script, "analyze", header, "--out", tmp_path]
    imports = set(subprocess.run(words, capture_output=True, check=True).stdout.split())
    assert b"numba" in imports
    assert not {b"scipy.signal", b"wfdb", b"pandas", b"matplotlib", b"edfio"} & imports


def test_the_demo_is_marked_as_simulated_and_leaves_nothing(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert run("demo") == 0
    assert "SIMULATED" in capsys.readouterr().out
    assert made.contents(tmp_path) == {}


def test_the_demo_keeps_a_record_that_wfdb_reads_and_shows_both_verdicts(tmp_path):
    assert run("demo", "--out", tmp_path) == 0
    results = open_results(tmp_path / "simulated")
    assert {"paroxysmal_like", "persistent_like", "no_af"} <= set(results.minutes["label"])
    with results.open_recording() as recording:
        theirs = wfdb.rdsamp(tmp_path / "simulated/simulated", sampto=1000)[0]
        np.testing.assert_allclose(recording.read(0, 1000), theirs)


def test_the_demo_replaces_no_record_of_the_user(tmp_path, capsys):
    before = made.contents(made.write_record(tmp_path / "simulated/simulated.hea").parent)
    assert run("demo", "--out", tmp_path) == 1
    assert "would replace this file" in capsys.readouterr().err
    assert made.contents(tmp_path / "simulated") == before
