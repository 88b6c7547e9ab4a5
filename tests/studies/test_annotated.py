"""The paper's study from annotations: on a folder, and on a mirror on loopback."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import wfdb

from afstream.cli.main import main
from afstream.errors import AfstreamError
from afstream.simulator import Fibrillation
from afstream.studies.annotated import build_cohort
from tests.studies.files import read_table, write_af


def annotate(header, *changes):
    samples, rhythms = 128 * np.array(changes[::2]), [f"({name}" for name in changes[1::2]]
    symbols = ["+"] * len(rhythms)
    wfdb.wrann(header.stem, "atr", samples, symbols, aux_note=rhythms, write_dir=header.parent)


def cohort_of(folder, records):
    for name, (diagnosis, *changes) in records.items():
        header = folder / f"{name}.hea"
        header.write_text(
            f"{name} 1 128 128000\n{name}.dat 16\n# {diagnosis} atrial fibrillation\n"
        )
        annotate(header, *changes)
    rules = " ".join(build_cohort(str(folder), folder / "cohort.csv", None, lambda _: None))
    return rules, read_table(folder / "cohort.csv")


def test_the_share_of_af_and_the_longest_episode_make_the_groups(tmp_path):
    rules, rows = cohort_of(
        tmp_path,
        {
            "brief": ("", 0, "N", 100, "AFIB", 339, "AFL"),
            "mostly": ("", 0, "N", 50, "AFIB"),
            "twice": ("", 0, "AFIB", 300, "N", 351, "AFIB"),
        },
    )
    assert [(row["group"], row["start_s"], row["end_s"]) for row in rows] == [
        ("paroxysmal", "351.000", "1000.000"),
        ("sustained", "0.000", "1000.000"),
    ]
    assert "not a diagnosis" in rules


def test_a_diagnosis_overrides_the_rule_and_patients_keep_their_numbers(tmp_path):
    rules, rows = cohort_of(
        tmp_path,
        {
            "data_7_1": ("paroxysmal", 0, "AFIB", 100, "N"),
            "data_7_2": ("paroxysmal", 1, "AFIB"),
            "data_8_1": ("persistent", 500, "AFIB"),
            "data_8_2": ("persistent", 0, "AFIB"),
            "data_9_1": ("non", 0, "AFIB"),
        },
    )
    assert [(row["patient"], row["group"], row["start_s"]) for row in rows] == [
        ("7", "paroxysmal", "1.000"),
        *[("8", "sustained", "0.000")] * 2,
    ]
    assert "diagnosis in the header grouped 3" in rules


def test_a_cohort_of_the_users_is_not_replaced(tmp_path):
    (tmp_path / "cohort.csv").write_text("record,group\n")
    with pytest.raises(AfstreamError, match="another cohort"):
        cohort_of(tmp_path, {"a": ("", 0, "AFIB")})
    assert (tmp_path / "cohort.csv").read_text() == "record,group\n"


class Handler(SimpleHTTPRequestHandler):
    def copyfile(self, source, outputfile):
        self.server.asked.append(self.path.rpartition("/")[2])
        outputfile.write(source.read(20_000 if self.path.endswith(self.server.cut) else -1))

    def log_message(self, *_):
        pass


def test_a_database_is_fetched_resumed_and_set_beside_the_paper(tmp_path, monkeypatch, capsys):
    folder = tmp_path / "files/db/1.0.0/set"
    folder.mkdir(parents=True)
    dafs_hz = {"p1": 4.8, "p2": 5.1, "s1": 7.4, "s2": 7.9, "none": 6, "bare": 6}
    for name, daf_hz in dafs_hz.items():
        header = write_af(folder, name, [Fibrillation(270, daf_hz=daf_hz)])
        if name != "bare":
            annotate(header, 0, "N", {"p": 30, "s": 1, "n": 260}[name[0]], "AFIB")
    (folder / "RECORDS").write_text("\n".join(dafs_hz) + "\n")
    (folder.parent / "RECORDS").write_text("set/\n")
    command = ["study", "threshold", "physionet:db/1.0.0", "--from-annotations", "--jobs", "2"]
    command += ["--out", str(tmp_path / "out")]
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        monkeypatch.setenv("AFSTREAM_PHYSIONET_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("AFSTREAM_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        server.asked, server.cut = [], "s1.dat"
        assert main(command) != 0
        assert "about 0.6 MB" in capsys.readouterr().out
        server.asked, server.cut = [], ()
        assert main(command) == 0
        server.shutdown()
    assert server.asked == ["s1.dat", "s2.dat"]
    printed = " ".join(capsys.readouterr().out.split())
    assert "about 0.3 MB" in printed
    assert "Accuracy at 0.087 100.0 % 90.4 %" in printed
