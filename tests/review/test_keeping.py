"""Edits are the user's work: the command, undo, crashes and later analyses."""

import csv
import errno
import json
import os
import shutil
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb

from afstream import AfstreamError, analyze, load
from afstream.cli.main import main
from afstream.report.document import lay_out
from afstream.results.folder import open_results
from afstream.results.journal import read_journal
from afstream.results.lock import FolderLock
from afstream.results.writer import RESULT_FILES
from afstream.review import edits
from afstream.review.session import Review
from afstream.simulator import Fibrillation
from tests.review.conftest import record

REJECT_FIRST = ("--mark", "not_af", "100", "320")
DIGESTS = {
    1: "23620a949583f53db0ba139381fa8ffdc7c39e3c75be38e49d68dd57ce3217ad",
    2: "e36640fae3331f36a40b34db490486c7cf8ac649a0eefa69a381cd63132fd42a",
}


def review(folder, *words):
    return main(["review", str(folder), *map(str, words)])


def files(folder):
    return {name: (folder / name).read_bytes() for name in RESULT_FILES}


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "results/version_1", tmp_path / "old")


def test_each_undo_and_redo_gives_back_the_same_bytes(folder):
    steps = [REJECT_FIRST, ("--mark", "af", 10, 90), ("--mark", "not_af", 50, 70)]
    states = [files(folder)]
    for step in steps:
        assert review(folder, *step) == 0
        states.append(files(folder))
    assert files(folder / "automatic") == states[0] != states[1]
    for state in states[-2::-1]:
        assert (review(folder, "--undo"), files(folder)) == (0, state)
    assert not (folder / "automatic").exists()
    assert review(folder, "--undo") == 1
    for state in states[1:]:
        assert (review(folder, "--redo"), files(folder)) == (0, state)


def test_a_folder_of_the_first_release_is_reviewed_without_claims_it_cannot_make(released):
    before = files(released)
    assert review(released, "--mark", "not_af", 0, 20) == 0
    summary = load(released).summary
    assert (summary.af_s, summary.ventricular, summary.beats_by_type) == (36, None, None)
    assert (review(released, "--undo"), files(released)) == (0, before)


@pytest.mark.parametrize("words", [REJECT_FIRST, ("--undo",)])
@pytest.mark.parametrize("replaced", [1, 2, 4, 6])
def test_an_edit_that_a_crash_cuts_off_is_completed(folder, monkeypatch, words, replaced):
    if words != REJECT_FIRST:
        review(folder, *REJECT_FIRST)
    whole = shutil.copytree(folder, folder.with_name("whole"))
    review(whole, *words)
    left, replace = iter(range(replaced)), Path.replace

    def crashing(path, target):
        if next(left, None) is None:
            raise SystemExit
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", crashing)
        with pytest.raises(SystemExit):
            review(folder, *words)
    load(folder)
    assert files(folder) == files(whole)


def test_edits_survive_another_analysis_and_undo_to_its_tables(folder, tmp_path):
    review(folder, *REJECT_FIRST, "--note", 5, "dose")
    again = analyze(folder.with_suffix(".hea"), out=folder.parent, threshold=0.2)
    assert (again.summary.episodes, again.automatic.episodes, again.notes) == (1, 2, ((5, "dose"),))
    review(folder, "--undo", "--undo")
    plain = analyze(folder.with_suffix(".hea"), out=tmp_path, threshold=0.2)
    assert (folder / "minutes.csv").read_bytes() == (plain.folder / "minutes.csv").read_bytes()
    assert not load(folder).reviewed


def test_another_recording_neither_takes_nor_loses_them(folder, tmp_path):
    review(folder, *REJECT_FIRST)
    other = record(tmp_path / "other/day.hea", [Fibrillation(200)], seed=1)
    assert not analyze(other, out=folder.parent).reviewed
    assert load(folder.with_name("day-earlier")).summary.episodes == 1
    assert analyze(folder.with_suffix(".hea"), out=folder.parent).summary.episodes == 1


def test_edits_that_were_copied_to_another_recording_are_set_aside(folder, tmp_path, capsys):
    review(folder, *REJECT_FIRST)
    other = record(tmp_path / "other.hea", [Fibrillation(200)], seed=1)
    theirs = analyze(other, out=tmp_path).folder
    shutil.copy(folder / "review.json", theirs)
    assert not load(theirs).reviewed
    assert review(theirs, "--note", 1, "x") == 1
    assert "another recording" in capsys.readouterr().err
    assert not analyze(other, out=tmp_path).reviewed
    (aside,) = theirs.glob("*/review.json")
    assert aside.read_bytes() == (folder / "review.json").read_bytes()


def test_a_damaged_journal_stops_an_analysis_and_is_left_alone(folder):
    (folder / "review.json").write_text('{"schema_version": 1, "edits": [')
    with pytest.raises(AfstreamError, match=r"review\.json: it is damaged"):
        analyze(folder.with_suffix(".hea"), out=folder.parent)
    assert (folder / "review.json").read_text().endswith("[")


def everything(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


LOSSES = {
    "is missing": lambda path: path.unlink(),
    "no known key": lambda path: path.write_text(path.read_text().replace('"edits"', '"edit"')),
    "lacks edits": lambda path: path.write_text(path.read_text().replace("320.0", "32.0")),
}


@pytest.mark.parametrize("cause", LOSSES)
def test_nothing_but_a_rebuild_drops_edits_that_the_journal_has_lost(folder, capsys, cause):
    automatic = files(folder)
    review(folder, *REJECT_FIRST)
    LOSSES[cause](folder / "review.json")
    before, reviewed = everything(folder), files(folder)
    with pytest.raises(AfstreamError, match=cause):
        load(folder)
    with pytest.raises(AfstreamError, match=cause):
        analyze(folder.with_suffix(".hea"), out=folder.parent)
    for words in (["report"], ["review"], ["review", "--list"], ["review", "--note", "1", "x"]):
        assert main([*words, str(folder)]) == 1
        assert "--rebuild" in capsys.readouterr().err
    assert everything(folder) == before
    (folder / "review.json").unlink(missing_ok=True)
    assert review(folder, "--rebuild") == 0
    assert (files(folder), files(folder / "outdated")) == (automatic, reviewed)


@pytest.mark.parametrize("left", [[], ["waves.bin", "beats.csv"], RESULT_FILES])
def test_what_is_left_in_the_automatic_folder_blocks_nothing(folder, left):
    review(folder, *REJECT_FIRST)
    (folder / "automatic/.DS_Store").touch()
    review(folder, "--undo")
    for name in left:
        shutil.copy(folder / name, folder / "automatic")
    assert not load(folder).reviewed
    assert review(folder, "--redo") == 0
    again = analyze(folder.with_suffix(".hea"), out=folder.parent, threshold=0.2)
    assert (again.summary.episodes, again.automatic.episodes) == (1, 2)
    assert (folder / "automatic/.DS_Store").exists()


def test_a_users_own_table_in_the_automatic_folder_is_left_alone(folder):
    (folder / "automatic").mkdir()
    (folder / "automatic/beats.csv").write_text("mine")
    assert (review(folder, *REJECT_FIRST), review(folder, "--note", 1, "x")) == (1, 0)
    assert (folder / "automatic/beats.csv").read_text() == "mine"


@pytest.mark.parametrize("earlier", [(), ("--mark", "not_af", 400, 420)])
@pytest.mark.parametrize("fault", ["full disk", "minutes.csv", "summary.json"])
def test_an_edit_that_cannot_be_written_leaves_no_trace(folder, monkeypatch, earlier, fault):
    review(folder, *earlier)
    before, writes, replace = everything(folder), iter(range(2)), Path.replace

    def filling(_):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    def refusing(path, target):
        if target == folder / fault:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(*((os, "fsync", filling) if " " in fault else (Path, "replace", refusing)))
        assert review(folder, *REJECT_FIRST) == 1
    load(folder)
    assert everything(folder) == before


def test_undo_leaves_an_edit_that_it_has_not_shown(folder):
    with Review(folder) as window:
        window.apply(edits.note(window.results, 5, "mine"))
        review(folder, *REJECT_FIRST)
        with pytest.raises(AfstreamError, match="Another run"):
            window.undo()
        assert window.results.manifest.summary.episodes == load(folder).summary.episodes == 1
        assert "not AF" in window.undo().title


@pytest.mark.parametrize("version", DIGESTS)
def test_each_format_of_the_journal_opens_with_every_action(tmp_path, version):
    """Frozen. Version 1 was written by afstream 0.2."""
    here = Path(__file__).parent
    folder = shutil.copytree(here.parent / "results/version_2", tmp_path / "old")
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | {"review": None}))
    shutil.copy(here / f"frozen/review_{version}.json", folder / "review.json")
    result, journal = load(folder), read_journal(folder)
    assert (journal.digest, len(journal.undone)) == (DIGESTS[version], 1)
    assert result.notes == ((30, "dose"),)
    assert result.beats["type"][[10, 11]].tolist() == ["V", "V"]
    assert result.windows["av_block"].any() == (version == 2)
    assert (folder / "review.json").read_bytes() == (
        here / f"frozen/review_{version}.json"
    ).read_bytes()


def test_a_folder_in_use_is_refused(folder):
    with FolderLock(folder):
        assert review(folder, *REJECT_FIRST) == 1
    assert not load(folder).reviewed


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--mark", "sinus", 0, 10), "no mark 'sinus'"),
        (("--mark", "af", 20, 10), "cannot run"),
        (("--mark", "af", "nan", 10), "cannot run"),
        (("--mark", "af", 0, 9000), "outside the recording"),
        (("--note", "soon", "x"), "no time"),
        (("--note", 1, " "), "needs some text"),
        (("--import", "nothing.atr"), "cannot be read"),
    ],
)
def test_bad_input_is_explained_and_makes_none_of_the_edits(folder, capsys, words, cause):
    assert review(folder, *REJECT_FIRST, *words) == 1
    assert cause in capsys.readouterr().err
    assert not (folder / "review.json").exists()


def test_rhythms_are_imported_from_wfdb_annotations_and_from_a_table(folder, tmp_path):
    rhythms = {"symbol": ["+"] * 3, "aux_note": ["(N", "(AFIB", "(SBR"], "write_dir": tmp_path}
    wfdb.wrann("day", "atr", np.array([0, 150, 250]) * 250, **rhythms)
    table = tmp_path / "day.csv"
    table.write_text("start_s,end_s,rhythm\n0,601,not_af\n150,250,AF\n")
    for path in (tmp_path / "day.atr", table):
        assert review(folder, "--import", path) == 0
        assert load(folder).episodes[["start_s", "end_s"]].tolist() == [(150, 250)]
        review(folder, "--undo")
    table.write_text("0,10,af\n20,30,what\n")
    assert review(folder, "--import", table) == 1


def test_the_report_lists_notes_with_rhythm_and_rate_and_says_what_it_shows(folder, tmp_path):
    def words():
        pages, _ = lay_out(open_results(folder))
        return "|".join(text.get_text() for page in pages.figures for text in page.texts)

    edfio.Edf([], annotations=[edfio.EdfAnnotation(200, None, "dizzy")]).write(tmp_path / "a.edf")
    assert review(folder, "--import", tmp_path / "a.edf") == 0
    rate = f"{load(folder).windows['hr_bpm'][100]:.0f}"
    text = words()
    assert f"|AF|{rate}|dizzy|" in text
    assert "Automatic, unreviewed" in text
    (folder / "report.pdf").touch()
    review(folder, *REJECT_FIRST)
    text = words()
    assert f"|No AF|{rate}|dizzy|" in text
    assert "unreviewed" not in text
    assert [path.parent.name for path in folder.rglob("report.pdf")] == ["outdated"]


def test_the_cohort_table_follows_at_once_and_in_the_next_run(folder, tmp_path):
    other = record(tmp_path / "other.hea", [Fibrillation(40)])
    command = ["analyze", str(folder.with_suffix(".hea")), str(other), "--out", str(folder.parent)]
    main(command)
    review(folder, *REJECT_FIRST)
    table = (folder.parent / "cohort.csv").read_text()
    rows = [(row["episodes"], row["reviewed"]) for row in csv.DictReader(table.splitlines())]
    assert rows == [("1", "true"), ("1", "false")]
    main(command)
    assert (folder.parent / "cohort.csv").read_text() == table
