import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import distributed
import psutil
import pytest

from afstream.analysis import analyze
from afstream.cli.main import main
from tests.cohort.test_local import table
from tests.results import made

LOOPBACK = "127.0.0.1"


@pytest.fixture
def cluster():
    # Even without a dashboard Dask serves its health checks, which must stay on loopback too.
    quiet = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    with distributed.LocalCluster(
        n_workers=0, host=LOOPBACK, dashboard_address=None, scheduler_kwargs=quiet
    ) as cluster:
        yield cluster


@pytest.fixture
def start_worker(cluster, tmp_path):
    def start():
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
        command += ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path / "dask"]
        worker = workers.enter_context(psutil.Popen(command, stderr=subprocess.DEVNULL))
        workers.callback(lambda: worker.poll() is None and worker.kill())
        return worker

    with ExitStack() as workers:
        yield start


def kill_midway(worker, out, run):
    """Kill the worker at a moment when it has a recording half done."""
    while not run.done():
        worker.suspend()
        if list(out.glob("*/.afstream-partial-*/beats.csv")):
            worker.kill()
            return
        worker.resume()
        time.sleep(0.02)
    pytest.fail("the cohort ended before a worker could be killed")


def test_a_cohort_outlasts_a_worker_that_is_killed_midway(tmp_path, cluster, start_worker):
    headers = [made.write_record(tmp_path / f"in/{name}.hea", minutes=60) for name in "ab"]
    expected = [analyze(header, out=tmp_path / "here").folder for header in headers]
    out = tmp_path / "out"
    words = [
        "analyze",
        *headers,
        "absent.hea",
        "--out",
        out,
        "--scheduler",
        cluster.scheduler_address,
    ]
    with ThreadPoolExecutor() as threads:
        run = threads.submit(main, [str(word) for word in words])
        try:
            kill_midway(start_worker(), out, run)
            start_worker()
            assert run.result(timeout=300) == 1
        finally:
            cluster.close()  # Ends the run, should it hang.
    assert [row["status"] for row in table(out)] == ["ok", "ok", "failed"]
    for folder in expected:
        assert made.contents(out / folder.name) == made.contents(folder)


def test_a_lost_scheduler_gets_a_message(tmp_path, cluster, capsys, monkeypatch):
    monkeypatch.setattr("afstream.cohort.cluster.CONNECT_TIMEOUT_S", 3)
    words = ["analyze", "a.hea", "--out", str(tmp_path), "--scheduler", cluster.scheduler_address]
    with ThreadPoolExecutor() as threads:
        run = threads.submit(main, words)
        while not (cluster.scheduler.tasks or run.done()):
            time.sleep(0.02)
        cluster.close()
        assert run.result() == 1
    errors = capsys.readouterr().err
    assert "no worker yet" in errors
    assert "scheduler was lost" in errors


def test_an_address_without_a_scheduler_gets_a_message(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("afstream.cohort.cluster.CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind((LOOPBACK, 0))
        address = "tcp://{}:{}".format(*deaf.getsockname())
        assert main(["analyze", "a.hea", "--out", str(tmp_path), "--scheduler", address]) == 1
    assert f"{address}: no Dask scheduler answers" in capsys.readouterr().err
    assert made.contents(tmp_path) == {}


def test_without_dask_the_message_says_what_to_install(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["analyze", "a.hea", "--out", str(tmp_path), "--scheduler", "unused"]) == 1
    assert "pip install distributed" in capsys.readouterr().err
