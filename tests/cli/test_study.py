import numpy as np
import pytest

from afstream.cli.main import main
from tests.studies.files import read_table, write_cohort, write_record


@pytest.fixture
def cohort(tmp_path):
    for seed, name in enumerate("abcd"):
        samples = np.random.default_rng(seed).normal(size=(5000, 2))
        write_record(tmp_path, name, samples, 500, ["V1", "CS12"])
    lines = ["a,[b]", "b,[b]", 'c,"心, $"', 'd,"心, $"']
    return write_cohort(tmp_path / "cohort.csv", "record,group", *lines)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_study_prints_its_findings_and_writes_tables_and_figures(cohort, tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["study", "electrogram", str(cohort), "--out", str(out), "--segments", "3"]) == 0
    printed = capsys.readouterr().out
    assert "By segments: [b] " in printed
    assert printed.splitlines()[0] in (out / "electrogram.txt").read_text("utf-8")
    assert [row["group"] for row in read_table(out / "segments.csv")] == ["[b]"] * 12 + [
        "心, $"
    ] * 12
    assert (out / "robustness.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("study", ["threshold", "parameters", "time-frequency", "electrogram"])
def test_a_missing_record_stops_a_study_before_it_starts(study, cohort, tmp_path, capsys):
    (tmp_path / "d.hea").unlink()
    assert main(["study", study, str(cohort), "--out", str(tmp_path / "out")]) == 1
    assert f"1 of its 4 records cannot be used.\n  {tmp_path / 'd'}: " in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["threshold", "--lead", "V5"], "no ECG lead 'V5'"),
        (["parameters", "--seconds", "3"], "from 8 to 600 seconds"),
        (["time-frequency", "--spectra-per-s", "3"], "power of two"),
        (["threshold", "--out", "cohort.csv"], "cannot be written"),
    ],
)
def test_a_bad_option_gets_one_message(words, complaint, cohort, monkeypatch, capsys):
    monkeypatch.chdir(cohort.parent)
    assert main(["study", words[0], cohort.name, "--out", "out", *words[1:]]) == 1
    assert complaint in capsys.readouterr().err
