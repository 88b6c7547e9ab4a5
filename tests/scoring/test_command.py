import csv
import json
import shutil

import numpy as np
import pytest
import wfdb

from afstream.cli.main import main
from afstream.errors import AfstreamError
from afstream.scoring.reference import read_reference
from afstream.simulator import Sinus, simulate
from tests.recordings.made import save_edf
from tests.shared import shared


def copy(folder, name, *extensions):
    folder.mkdir(exist_ok=True)
    for extension in extensions:
        shutil.copy(shared(f"data/cpsc2021/{name}.{extension}"), folder)


def test_a_folder_is_scored_record_by_record_and_pooled(tmp_path, capsys):
    copy(tmp_path / "in", "data_101_8", "hea", "dat", "atr")
    copy(tmp_path / "in", "data_8_4", "hea", "dat")
    assert main(["score", str(tmp_path / "in"), "--out", str(tmp_path / "out")]) == 0
    score = json.loads((tmp_path / "out/score.json").read_text())
    assert min(score["beat_se"], score["beat_ppv"]) > 0.95
    assert 0.5 < score["af_se"] <= 1
    assert score["counts"]["af"]["reference"] == 39
    assert score["vf_se"] is None
    assert "data_8_4.atr" in score["not_scored"][0]["error"]
    rows = list(csv.DictReader((tmp_path / "out/score.csv").read_text().splitlines()))
    assert [row["folder"] for row in rows] == ["data_101_8", "", ""]
    assert float(rows[-1]["af_se"]) == pytest.approx(score["af_se"], abs=1e-6)
    assert float(rows[-1]["ec57_af_se"]) == pytest.approx(score["af_se"], abs=0.05)
    printed = capsys.readouterr().out
    assert f"{100 * score['beat_se']:.2f}" in printed
    assert [each for each in score["departures"] if each not in printed] == []
    assert "--skip-learning" in score["ec57_departures"][0]


def test_a_record_without_annotations_is_refused_before_it_is_analysed(tmp_path, capsys):
    copy(tmp_path, "data_8_4", "hea", "dat")
    assert main(["score", str(tmp_path / "data_8_4"), "--out", str(tmp_path / "out")]) == 1
    assert "--annotator" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_annotations_without_a_rate_count_the_samples_of_a_fast_file(tmp_path):
    ecg = simulate([Sinus(20)], fs_hz=1000)
    save_edf(tmp_path / "a.edf", np.repeat((ecg.samples * 200).round(), 4, axis=0), 4000)
    samples = np.rint(ecg.beats_s * 4000).astype(int)
    wfdb.wrann("a", "atr", samples, symbol=["N"] * len(samples), write_dir=tmp_path)
    assert main(["score", str(tmp_path / "a.edf"), "--out", str(tmp_path / "out")]) == 0
    assert json.loads((tmp_path / "out/score.json").read_text())["beat_se"] > 0.9


def test_only_references_that_label_rhythm_are_scored_for_it():
    assert read_reference(shared("data/cpsc2021/data_0_1.atr"), 200).rhythms == ()
    assert read_reference(shared("data/svdb/801.atr"), 128).rhythms is None
    assert len(read_reference(shared("data/mitdb/207.atr"), 360).fibrillation) == 6


@pytest.mark.parametrize("content", [b"", b"\0\0", b"<html>Log in</html>\n"])
def test_a_file_that_holds_no_annotations_is_refused(tmp_path, content):
    (tmp_path / "a.atr").write_bytes(content)
    with pytest.raises(AfstreamError, match="hoose another"):
        read_reference(tmp_path / "a.atr", 250)
