import re
import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import wfdb

from afstream import load
from afstream.cli.main import main
from afstream.errors import AfstreamError
from afstream.live.session import LiveSession
from afstream.results.folder import read_manifest
from afstream.results.writer import RESULT_FILES
from afstream.simulator import Fibrillation, simulate
from replay.player import FLAT_OUT
from tests.live.rig import emulated, options_for, waves
from tests.live.test_released import RELEASED
from tests.recordings.made import read_all

FIRST = ("--device", "cyton", "--channels", "2,1", "--gain", "6", "--trust-fs", "--subject", "Ü-17")


def live(folder, *words, device="cyton"):
    ecg = simulate([Fibrillation(40)]).samples
    with emulated(folder, device, ecg, 250, speed=FLAT_OUT, loop=True):
        out = ("--out", str(folder / "out"), "--duration", "40")
        return main(["live", str(folder / "port"), *out, *words])


def ended_ago(folder, seconds):
    header, then = folder / "out/recording.hea", datetime.now(UTC) - timedelta(seconds=seconds)
    text = re.sub("Last sample: .*", f"Last sample: {then.isoformat()}", header.read_text("utf-8"))
    header.write_text(text, "utf-8")


def test_after_a_crash_it_goes_on_with_the_true_gap_and_the_results_of_the_whole(tmp_path, capsys):
    out = tmp_path / "out"
    assert live(tmp_path, *FIRST, "--lead", "ECG1") == 0
    _, before = read_all(out / "recording.hea")
    (out / "summary.json").unlink()
    with (out / "recording.dat").open("ab") as file:
        file.write(bytes(6 * 25 + 4))  # frames that the header missed, and part of one
    began = datetime.now(UTC)
    ended_ago(tmp_path, 100)
    capsys.readouterr()
    assert live(tmp_path, "--resume") == 0
    took_s = (datetime.now(UTC) - began).total_seconds()

    info, samples = read_all(out / "recording.hea")
    np.testing.assert_array_equal(samples[:10_000], before)
    np.testing.assert_array_equal(samples[-10_000:], before)
    assert 99.9 <= np.isnan(samples[:, 0]).sum() / 250 <= 100 + took_s
    assert capsys.readouterr().out.count("AF onset") == 1
    digital = wfdb.rdrecord(str(out / "recording"), physical=False)
    assert [total % 2**16 for total in digital.checksum] == digital.calc_checksum()
    assert main(["analyze", str(info.path), "--out", str(tmp_path), "--lead", "ECG1"]) == 0
    for name in set(RESULT_FILES) - {"summary.json"}:
        assert (out / name).read_bytes() == (tmp_path / "recording" / name).read_bytes(), name
    for folder in (out, tmp_path / "recording"):
        assert read_manifest(folder).recording.subject == "Ü-17"
    assert "after a gap of 1 min 4" in load(out).warnings[0]


def test_the_edits_and_report_of_a_completed_recording_outlast_resuming(tmp_path):
    out = tmp_path / "out"
    assert live(tmp_path, *FIRST) == 0
    assert main(["review", str(out), "--mark", "not_af", "0", "20", "--note", "5", "dizzy"]) == 0
    (out / "report.pdf").write_text("signed")
    assert live(tmp_path, "--resume") == 0
    results = load(out)
    assert results.summary.duration_s > 80
    assert (results.reviewed, results.notes) == (True, ((5, "dizzy"),))
    assert set(results.windows["rhythm"][:10]) == {"not_af"}
    assert (out / "outdated/report.pdf").read_text() == "signed"


@pytest.mark.parametrize(
    ("words", "ago_s", "message"),
    [
        (["--subject", "P018"], 1, "its subject is Ü-17, not P018"),
        (["--device", "olimex"], 1, "its device is cyton"),
        (["--channels", "1"], 1, "other leads or another scale"),
        (["--gain", "24"], 1, "other leads or another scale"),
        ([], -3600, "Set the clock"),
        ([], 200 * 86_400, "the gap since then is too long"),
    ],
)
def test_what_does_not_continue_the_recording_changes_nothing(
    tmp_path, capsys, words, ago_s, message
):
    assert live(tmp_path, *FIRST) == 0
    ended_ago(tmp_path, ago_s)
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert live(tmp_path, "--resume", *words) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_a_folder_without_a_recording_cannot_be_resumed(tmp_path):
    with pytest.raises(AfstreamError, match="no live recording to go on with"):
        LiveSession(options_for(tmp_path, "auto", resume=True))


def test_a_recording_of_the_first_release_can_be_resumed(tmp_path):
    header = shutil.copytree(RELEASED / "counts", tmp_path / "out") / "recording.hea"
    start = f"{datetime.now() - timedelta(seconds=30):%H:%M:%S.000 %d/%m/%Y}"
    header.write_text(header.read_text().replace("23:59:58.250 04/03/2026", start))
    with emulated(tmp_path, "olimex", waves(5, 191.7), 191.7, speed=FLAT_OUT):
        options = options_for(tmp_path, "auto", resume=True, trust_fs=True, duration_s=2)
        session = LiveSession(options)
        session.start()
        assert session.wait(300)
    assert 32 <= session.summary.duration_s < 45
