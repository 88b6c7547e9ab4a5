"""The download command, against a mirror on loopback. No test here may reach a real host."""

import os
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from fitting import bedside, corpus, records
from fitting.download import __main__ as command
from fitting.download.catalogue import catalogue
from fitting.download.fingerprint import fingerprint
from fitting.download.layouts import LAYOUTS
from tests.fitting.mirror import COUNTS, few_records, publish
from tests.shared import shared

MILLIVOLTS = (COUNTS - 3) / 200
SIGNAL = "/physionet.org/files/mitdb/1.0.0/101.dat"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        start = int(self.headers.get("Range", "bytes=0-")[len("bytes=") : -1])
        self.server.asked.append((self.path, start))
        path = self.server.root / self.path[1:]
        fault = self.server.faults.pop(self.path, None)
        if fault == "missing" or not path.is_file():
            self.send_error(404)
            return
        start *= self.server.has_ranges
        body = fault if isinstance(fault, bytes) else path.read_bytes()[start:]
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    root = tmp_path_factory.mktemp("mirror")
    databases = {n: replace(each, records=few_records(each)) for n, each in catalogue().items()}
    for database in databases.values():
        publish(database, root)
    return root, databases


@pytest.fixture
def mirror(published, tmp_path, monkeypatch):
    """`download` takes any content for right, unless it is given the fingerprint to expect."""
    root, databases = published

    def download(*names, expected=None):
        listed = {name: replace(each, fingerprint=expected) for name, each in databases.items()}
        monkeypatch.setattr(command, "catalogue", lambda: listed)
        monkeypatch.setattr(command, "fingerprint", fingerprint if expected else lambda _: None)
        url = f"http://127.0.0.1:{server.server_port}"
        return command.main([str(tmp_path), *names, "--mirror", url])

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.root, server.asked, server.faults, server.has_ranges = root, [], {}, True
        server.download = download
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def fits_read(tmp_path, monkeypatch):
    monkeypatch.setenv("AFSTREAM_DATA", str(tmp_path))
    caches = (records.load, records.table, corpus.rhythms, bedside.alarms)
    for cached in caches:
        cached.cache_clear()
    yield
    for cached in caches:
        cached.cache_clear()


@pytest.mark.usefixtures("fits_read")
def test_every_database_is_laid_out_as_the_fits_read_it(mirror, tmp_path):
    assert mirror.download() == 0
    assert {path.name for path in tmp_path.iterdir()} == set(LAYOUTS)
    found = {n: corpus.labelled(n) for n in corpus.rhythms() if not n.startswith("cinc2015")}
    expected = {
        "chapman/JS00001": "AFIB",
        "chapman/JS00002": "N",
        "cinc2017/A00002": "NOISE",
        "cinc2021/A0001": "N",
        "hard/212": "N",
        "cinc2017/A00004": "AFIB",
        "cpsc2018/A0002": "SINUS",
        "cpsc2018/A0003": "AFIB",
        "ludb/1": "SINUS",
        "ludb/2": "AFL",
        "mimic-perform/mimic_perform_af_002": "AFIB",
        "mimic-perform/mimic_perform_non_af_016": "N",
    }
    assert {name: corpus.rhythms()[name] for name in expected} == expected
    alarm = {"record": "a103l", "alarm": "asystole", "alarm_s": "120", "true": "False"}
    assert records.table("cinc2015")[0] == alarm
    assert records.load("cinc2015-pulse/a103l").duration_s == 120
    assert records.names("cinc2017") == ["cinc2017/A00002", "cinc2017/A00004"]
    for name in ("chapman/JS00001", "ludb/1"):
        assert found[name].leads == ("II", "V1", "V5")
        np.testing.assert_array_equal(found[name].samples, MILLIVOLTS[:2500, [1, 6, 10]])
    assert found["mimic-perform/mimic_perform_af_002"].leads == ("V",)
    assert list(found["ludb/1"].p_waves_s) == [2]
    assert [row["also"] for row in records.table("ludb")] == ["", "paced"]
    assert found["cudb/cu01"].rhythms == ((1, "VFL"), (2, ""), (8, "VFL"), (10, ""))
    hour = found["ltafdb-hours/10"]
    np.testing.assert_array_equal(hour.samples, MILLIVOLTS[:14_400, :2])
    assert (list(hour.beats_s), hour.rhythms) == ([2, 3599.75], ((1, "AFIB"),))
    assert len(records.annotations("ltafdb-annotations/00")[0]) == 3
    beat = records.table("vitaldb-annotations", "beats.csv")[0]
    assert list(beat.values()) == ["12", "1.235", "S", "AFIB/AFL", "False"]


@pytest.mark.parametrize("has_ranges", [True, False])
def test_a_broken_download_goes_on_where_it_stopped(mirror, tmp_path, capsys, has_ranges):
    path = "/physionet.org/files/ltafdb/1.0.0/10.dat"
    mirror.faults[path], mirror.has_ranges = "cut", has_ranges
    assert mirror.download("ltafdb-hours", "mitdb") == 1
    assert "10.dat could not be downloaded" in capsys.readouterr().err
    assert [(tmp_path / name).exists() for name in ("ltafdb-hours", "mitdb")] == [False, True]
    mirror.asked.clear()
    assert mirror.download("ltafdb-hours", "mitdb") == 0
    assert "2/2" in capsys.readouterr().out
    assert mirror.asked[0][0] == path
    assert mirror.asked[0][1] > 0
    assert all("/10." in asked for asked, _ in mirror.asked)
    assert (tmp_path / "ltafdb-hours/10.dat").read_bytes() == (
        COUNTS[:14_400, :2].astype("<i2").tobytes()
    )


@pytest.mark.parametrize(
    ("name", "path", "fault", "said"),
    [
        ("mitdb", SIGNAL, "missing", "there is no"),
        ("mitdb", SIGNAL, b"\n<!DOCTYPE html>Log in", "a web page"),
        ("mitdb", SIGNAL, bytes(100), "record 101 cannot be read"),
        ("mitdb", SIGNAL.replace("dat", "hea"), b"?", "record 101 cannot be read"),
        ("cinc2017", "/physionet.org/files/challenge-2017/1.0.0/training2017.zip", b"PK", "zip"),
    ],
    ids=["missing", "web page", "short", "no header", "no archive"],
)
def test_a_bad_file_is_refused_and_fetched_again(mirror, tmp_path, capsys, name, path, fault, said):
    mirror.faults[path] = fault
    assert mirror.download(name) == 1
    assert said in capsys.readouterr().err
    assert not (tmp_path / name).exists()
    assert mirror.download(name) == 0


def test_other_samples_than_the_expected_ones_are_set_aside(mirror, tmp_path, capsys):
    mirror.download("mitdb")
    expected = fingerprint(tmp_path / "mitdb")
    shutil.rmtree(tmp_path / "mitdb")
    mirror.faults[SIGNAL] = bytes(10_000)
    assert mirror.download("mitdb", expected=expected) == 1
    assert "differ from those behind the published figures" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["mitdb.differs"]
    assert mirror.download("mitdb", expected=expected) == 0


def test_an_unknown_database_is_refused_before_any_download(mirror, capsys):
    with pytest.raises(SystemExit):
        mirror.download("mitdb", "afdb")
    assert "no database afdb" in capsys.readouterr().err
    assert mirror.asked == []


@pytest.mark.parametrize("name", sorted(set(LAYOUTS) - {"vitaldb-annotations"}))
def test_the_catalogue_lists_the_records_that_the_figures_rest_on(name):
    listed = {record.rpartition("/")[2] for record in catalogue()[name].records}
    assert listed == {path.stem for path in shared(f"data/{name}").glob("*.hea")}


@pytest.mark.parametrize("name", ["cpsc2018", "cudb", "ltafdb-hours"])
def test_the_catalogue_has_the_fingerprints_of_those_records(name):
    assert fingerprint(shared(f"data/{name}")) == catalogue()[name].fingerprint


def test_one_setting_points_the_benchmarks_at_the_data(tmp_path):
    program = "from tests.benchmarks.day import HOUR; print(HOUR)"
    printed = subprocess.check_output(
        [sys.executable, "-c", program],
        env=os.environ | {"AFSTREAM_DATA": str(tmp_path)},
        cwd=Path(__file__).parents[2],
        text=True,
    )
    assert printed.strip() == str(tmp_path / "ltafdb-hours/10.hea")
