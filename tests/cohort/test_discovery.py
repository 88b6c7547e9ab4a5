import errno
import gzip
import os
import sys

import numpy as np
import pytest
from scipy.io import savemat

from afstream.cohort.discovery import find_recordings
from afstream.cohort.jobs import plan_jobs, run_job
from afstream.engine.settings import Settings
from afstream.recordings.paths import record_name, recording_files
from afstream.results.demo import save_demo
from afstream.results.manifest import PRODUCT, SUMMARY_FILE
from tests.recordings.made import SAVERS, random_counts, save_csv, save_wfdb
from tests.shared import shared

COUNTS = random_counts()


def test_a_folder_yields_each_recording_once(tmp_path):
    for folder in ("ward", "out/r", ".hidden", "live"):
        (tmp_path / folder).mkdir(parents=True)
    wanted = [
        save(tmp_path / "ward" / f"r.{suffix}", COUNTS, 250) for suffix, save in SAVERS.items()
    ]
    wanted += [save_csv(tmp_path / "table.txt", COUNTS, 250), tmp_path / "failed.edf"]
    wanted += [save_wfdb(tmp_path / "live" / "recording.hea", COUNTS, 250)]
    save_demo(tmp_path / "out" / "r")
    (tmp_path / "failed.edf").touch()
    for results in ("out/r", "live"):
        (tmp_path / results / SUMMARY_FILE).write_text(
            f'{{"product": "{PRODUCT}"}}', encoding="utf-8"
        )
    for other in (
        "out/r/beats.csv",
        "live/beats.csv",
        "out/cohort.csv",
        ".hidden/r.csv",
        "._r.csv",
    ):
        save_csv(tmp_path / other, COUNTS, 250)
    (tmp_path / "notes.txt").write_text("Recorded on ward 7.\n", encoding="utf-8")
    (tmp_path / "ward" / "r.atr").write_bytes(bytes(range(256)))
    assert find_recordings(tmp_path) == sorted(wanted)


def test_lab_files_and_packed_tables_are_found_and_a_mat_file_with_a_header_only_once(tmp_path):
    for name in ("alone.mat", "paired.mat"):
        savemat(tmp_path / name, {"val": COUNTS.T.astype("<i2")}, format="4")
    (tmp_path / "paired.hea").write_text("paired 1 250\npaired.mat 16+24 200/mV\n", "ascii")
    np.save(tmp_path / "array.npy", COUNTS)
    for name, content in [("table.csv", b"1,2\n" * 99), ("notes.txt", b"Ward\n"), ("a.tar", b"\0")]:
        (tmp_path / f"{name}.gz").write_bytes(gzip.compress(content))
    for name in ("cut.bdf", "cut.acq", "cut.dcm"):
        (tmp_path / name).touch()
    names = [record_name(path) for path in find_recordings(tmp_path)]
    assert names == ["alone", "array", "cut", "cut", "cut", "paired", "table"]


def test_segments_and_signal_files_belong_to_their_record():
    found = find_recordings(shared("samples/wfdb"))
    names = ["041s", "100-no-len", "100", "mixedsignals", "s25047-2704-05-04-10-44", "test01_00s"]
    assert [record_name(path) for path in found] == names
    assert len(recording_files(found[0])) == 5


@pytest.mark.skipif(sys.platform == "win32", reason="makes symbolic links")
def test_linked_folders_are_searched_once_and_a_dead_link_is_listed(tmp_path):
    top = tmp_path / "top"
    for folder in ("top/ward", "archive", "unrelated"):
        (tmp_path / folder).mkdir(parents=True)
        save_csv(tmp_path / folder / "r.csv", COUNTS, 250)
    links = {"old": "../archive", "again": "ward", "ward/loop": "..", "up": "..", "dead": "../gone"}
    for name, target in links.items():
        (top / name).symlink_to(target)
    assert find_recordings(top) == [top / "dead", top / "old/r.csv", top / "ward/r.csv"]


def test_a_folder_that_cannot_be_read_fails_as_a_job(tmp_path, monkeypatch):
    def scan_unless_closed(path, scan=os.scandir):
        if path.name == "closed":
            raise PermissionError(errno.EACCES, "Permission denied")
        return scan(path)

    (tmp_path / "closed").mkdir()
    monkeypatch.setattr(os, "scandir", scan_unless_closed)
    (job,) = plan_jobs([str(tmp_path)], tmp_path / "out", Settings())
    assert "closed: this folder cannot be read" in run_job(job).error
