import shutil
from dataclasses import replace

import numpy as np
import pytest

from afstream.cli.main import main
from afstream.studies import comparison
from tests.comparing.series import Person, windows, write_results
from tests.studies.files import read_table, write_cohort


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """Ten minutes each. Halfway, the DAF of a, b and c falls by 1 Hz. That of d, e and f stays."""
    folder, rng = tmp_path_factory.mktemp("compare"), np.random.default_rng(0)
    for number, name in enumerate("abcdef"):
        person = Person(daf_hz=5.5 + number % 3, drift_min=0.05)
        later = replace(person, daf_hz=person.daf_hz - (name in "abc"))
        table = np.concatenate([windows(rng, each, 5) for each in (person, later)])
        table["start_s"] = 2.0 * np.arange(len(table))
        write_results(folder / name, table)
    return folder


@pytest.fixture
def here(folders, monkeypatch):
    monkeypatch.chdir(folders)


def daf_rows(study):
    return [row for row in study.tables["compare"] if row["measure"] == "daf_hz"]


def test_a_note_parts_a_reviewed_recording_and_the_review_counts(folders, tmp_path, capsys):
    own, out = str(shutil.copytree(folders / "a", tmp_path / "a")), tmp_path / "out"
    main(["review", own, "--note", "300", "Flecainide given", "--mark", "not_af", "540", "600"])
    capsys.readouterr()
    words = ["compare", own, "--note", "flecainide", "--skip", "60", "--span", "240"]
    assert main([*words, "--out", str(out)]) == 0
    assert "Reviewed: 1 of 1 recording" in capsys.readouterr().out
    ranges = [
        (r["phase"], r["start_s"], r["end_s"]) for r in read_table(out / "compare_ranges.csv")
    ]
    assert ranges == [("before", "60", "300"), ("after", "360", "600")]
    rows = {row["measure"]: row for row in read_table(out / "compare.csv")}
    assert float(rows["af_burden"]["difference"]) == -0.25
    assert float(rows["daf_hz"]["low"]) < -1 < float(rows["daf_hz"]["high"]) < 0
    assert (out / "compare.png").read_bytes().startswith(b"\x89PNG")


def test_ranges_may_be_given_on_the_clock_across_midnight(folders, tmp_path):
    study = comparison.run(
        folders / "a", tmp_path, before=(0, "00:02"), after=("00:05", "00:08:30")
    )
    ranges = [(row["start_s"], row["end_s"]) for row in study.tables["compare_ranges"]]
    assert ranges == [(0, 150), (330, 540)]


def test_two_recordings_are_one_persons_before_and_after(cohort, tmp_path):
    study = comparison.run([tmp_path / "fast2.hea", tmp_path / "slow2.hea"], tmp_path / "out")
    (row,) = daf_rows(study)
    assert (row["difference"], row["people_1"]) == (pytest.approx(-3, abs=0.2), 1)
    assert "All figures are automatic" in " ".join(study.findings)


def test_changes_are_paired_by_person_and_compared_between_groups(here, folders, tmp_path):
    lines = [f"{name},{'$drug' if name in 'abc' else 'control'},300" for name in "defabc"]
    cohort = write_cohort(folders / "both.csv", "record,group,at_s", *lines)
    control, drug, between = daf_rows(comparison.run(cohort, tmp_path))
    assert control["low"] < 0 < control["high"]
    assert -1.5 < drug["low"] < -1 < drug["high"] < -0.5
    assert between["difference"] == pytest.approx(drug["difference"] - control["difference"])


def test_a_person_on_many_lines_still_counts_once(here, folders, tmp_path):
    lines = [f"a,x,Jane,{start_s},{start_s + 60}" for start_s in range(0, 300, 60)]
    lines += ["c,x,Joan,0,300", "d,y,,,", "e,y,,,"]
    cohort = write_cohort(folders / "groups.csv", "record,group,patient,start_s,end_s", *lines)
    (row,) = daf_rows(comparison.run(cohort, tmp_path))
    assert (row["people_1"], row["mean_1"]) == (2, pytest.approx(6.5, abs=0.1))
    assert not any(b"Jane" in path.read_bytes() for path in tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "lines", "complaint"),
    [
        ("a", "", "nothing to compare"),
        ("a a", "", "given twice"),
        ("a nowhere", "", "nowhere"),
        ("a --before 0 60", "", "Give --before and --after"),
        ("a --before 0 99 --after 60 200", "", "share 38 s"),
        ("a --at 60 --note x", "", "only one of"),
        ("a --at 9000", "", "a: There is nothing from 9000"),
        ("a --at noon", "", "'noon' is no time"),
        ("a --note dose", "", "No note holds 'dose'"),
        ("a b --skip 60", "", "count from a moment"),
        ("a b --lead V1", "", "not made with --lead V1"),
        ("bad.csv", "record,phase a,before b,after", "nobody has both"),
        ("bad.csv", "record,phase a,pre b,post", "'pre' is no phase"),
        ("bad.csv", "record,at_s a,60 b,", "Fill in all, or none"),
        ("bad.csv", "record,group a,x b,y c,z", "3 groups"),
        ("bad.csv", "record,group", "lists no records"),
    ],
)
def test_what_cannot_be_compared_gets_one_message(here, folders, words, lines, complaint, capsys):
    write_cohort(folders / "bad.csv", *lines.split())
    assert main(["compare", *words.split(), "--out", "out"]) == 1
    assert complaint in capsys.readouterr().err
