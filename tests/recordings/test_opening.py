import gzip
import os

import numpy as np
import pytest

from afstream.recordings import formats
from afstream.recordings.opening import open_recording
from afstream.recordings.paths import record_name, recording_files
from tests.recordings.made import SAVERS, random_counts, read_all, refusal, save_csv, save_wfdb

COUNTS = random_counts()


@pytest.mark.parametrize("suffix", SAVERS)
@pytest.mark.parametrize("name", ["renamed", "renamed.dat", "renamed.edf", "renamed.csv"])
def test_the_format_is_told_from_the_content(tmp_path, suffix, name):
    path = SAVERS[suffix](tmp_path / f"r.{suffix}", COUNTS, 250).rename(tmp_path / name)
    info, samples = read_all(path)
    assert (info.name, info.fs_hz, info.leads, info.warnings) == (
        "renamed",
        250,
        ("ECG0", "ECG1"),
        (),
    )
    np.testing.assert_allclose(samples, COUNTS / 200, atol=1e-12)


@pytest.mark.parametrize("ending", ["", ".hea", ".dat"])
def test_a_wfdb_record_opens_by_any_of_its_names(tmp_path, ending):
    header = save_wfdb(tmp_path / "day_1.2.hea", COUNTS, 250)
    record = f"{tmp_path}/day_1.2{ending}"
    assert open_recording(record).info.path == header
    assert record_name(record) == "day_1.2"
    assert recording_files(record) == [header, header.with_suffix(".dat")]


def test_an_export_beside_a_header_of_its_name_is_read_itself(tmp_path):
    save_wfdb(tmp_path / "r.hea", COUNTS, 250)
    assert read_all(save_csv(tmp_path / "r.csv", COUNTS, 250))[0].format == "text"


@pytest.mark.parametrize("suffix", SAVERS)
def test_a_files_own_rate_wins_and_the_user_is_told(tmp_path, suffix):
    info, _ = read_all(SAVERS[suffix](tmp_path / f"r.{suffix}", COUNTS, 125), fs_hz=250)
    assert (info.fs_hz, info.warnings) == (
        125,
        ("The file's own rate of 125 Hz is used, not 250 Hz.",),
    )


def test_a_first_pass_reports_its_progress(tmp_path):
    heard = []
    open_recording(
        save_csv(tmp_path / "r.csv", COUNTS, 250, 60), progress=lambda *now: heard.append(now)
    )
    assert 0 < heard[0][1] < 1
    assert heard[-1] == ("Reading", 1)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("r.edf", b"", "empty"),
        ("r.dat", bytes(range(256)), "Put r.hea beside it"),
        ("r.csv", b"PK\x03\x04" + bytes(99), "save the sheet as CSV"),
        ("r.scp", bytes(16) + b"SCPECG" + bytes(99), "an SCP-ECG file"),
        ("r.xml", b'<?xml version="1.0"?>\n<AnnotatedECG>', "an HL7 aECG file"),
        ("r.xml", "<?xml?><RestingECG>".encode("utf-16"), "a GE MUSE XML file"),
        ("r.adicht", bytes(range(256)), "Export it as LabChart text"),
        ("r.edf.gz", gzip.compress(bytes(range(256))), "Unpack it first"),
        ("r.png", bytes(range(256)), "no ECG in a format"),
        ("r.csv", bytes(5000), "no ECG in a format"),
    ],
)
def test_another_kind_of_file_is_refused_with_its_cause(tmp_path, name, data, cause):
    (tmp_path / name).write_bytes(data)
    assert cause in refusal(tmp_path / name)


def test_what_is_no_file_or_too_large_or_has_no_sane_rate_is_refused(tmp_path, monkeypatch):
    assert "no such file" in refusal(tmp_path / "lost.hea")
    assert "folder" in refusal(tmp_path)
    path = save_csv(tmp_path / "r.csv", COUNTS, 250)
    assert "no sampling rate" in refusal(path, fs_hz=float("nan"))
    monkeypatch.setattr(formats, "MAX_FILE_BYTES", 100)
    assert "larger than the limit" in refusal(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_rather_than_waited_for(tmp_path):
    os.mkfifo(tmp_path / "r.csv")
    assert "pipe" in refusal(tmp_path / "r.csv")
