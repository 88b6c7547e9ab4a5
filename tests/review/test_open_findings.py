"""A review says how far it has come, in every output."""

import json
import shutil
from pathlib import Path

import pytest

from afstream import load, wording
from afstream.report.document import lay_out
from afstream.results.folder import open_results
from afstream.review import edits
from afstream.review.session import Review
from afstream.review.worklist import worklist


@pytest.fixture
def review(folder):
    """With silences of about 6 s at 60 s, and of about 11 s at 80 s."""
    with Review(folder) as opened:
        times_s = opened.results.beats["time_s"]
        gone = ((times_s > 60) & (times_s < 65)) | ((times_s > 80) & (times_s < 90))
        opened.apply(edits.delete_beats(opened.results, times_s[gone]))
        yield opened


def still_open(review):
    return [item for item in worklist(review.results, review.automatic) if item.status == "open"]


def report_words(folder):
    pages, _ = lay_out(open_results(folder))
    return [text.get_text() for page in pages.figures for text in page.texts]


def test_reviewed_stands_alone_only_when_no_urgent_finding_is_open(review, folder):
    items, stored = still_open(review), json.loads((folder / "summary.json").read_text())
    assert (stored["reviewed"], stored["review"]["open_findings"]) == (True, len(items))
    assert load(folder).open_findings == len(items)
    left = f"{len(items)} findings still open, 2 urgent"
    assert f"partly reviewed: 1 correction; {left}" in repr(load(folder))
    assert any(each.startswith(f"Partly reviewed: {left}") for each in report_words(folder))
    review.apply(edits.accept(review.results, *items[:2]))
    left = f"{len(items) - 2} findings still open, none urgent"
    assert wording.review_brief(review.results.manifest) == f"reviewed: {left}"
    review.apply(edits.accept(review.results, *items[2:]))
    said = f"reviewed: 1 correction, {len(items)} confirmations; no finding open"
    assert wording.review_state(open_results(folder).manifest).startswith(said)


def test_the_longest_silence_comes_first_and_is_a_pause_once_confirmed(review, folder):
    longer, shorter = still_open(review)[:2]
    assert (longer.title, shorter.title) == ("No beats", "No beats")
    assert longer.start_s > shorter.start_s
    review.apply(edits.accept(review.results, longer))
    sure, unsure = wording.statements(open_results(folder).manifest)[:2]
    assert str(sure) == f"Confirmed pause: for {wording.length(longer.length_s)}"
    assert str(unsure).endswith(f"loose electrode, for {wording.length(shorter.length_s)}")
    review.apply(edits.accept(review.results, shorter))
    assert load(folder).summary.no_beats.count == 2
    assert worklist(review.results, review.automatic)[0].title == "Confirmed pause"
    assert "loose electrode" not in repr(load(folder))
    assert not any("No beats: asystole" in each for each in report_words(folder))


def test_a_review_of_the_last_release_gets_its_count_on_loading(tmp_path):
    old = shutil.copytree(Path(__file__).parents[1] / "results/version_2", tmp_path / "old")
    results = open_results(old)
    items = [item for item in worklist(results, results) if item.status == "open"]
    assert load(old).open_findings == len(items) > 0


def test_the_report_prints_a_strip_once_and_names_all_that_it_shows(review, folder):
    at_s = review.results.manifest.summary.longest_pause_at_s
    review.apply(edits.note(review.results, at_s + 1, "faint"))
    (caption,) = [each for each in report_words(folder) if "Note: faint" in each]
    assert caption.startswith("Also here")
