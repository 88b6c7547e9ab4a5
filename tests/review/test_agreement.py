"""After any edits, range or threshold, every figure that is shown follows from the tables."""

import csv
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from afstream import AfstreamError, analyze, load, wording
from afstream.catalog.findings import EVENT_TYPES
from afstream.cli.main import main
from afstream.drawing.options import USUAL_REPORT
from afstream.drawing.style import house_style
from afstream.engine.trend.aggregate import Aggregator, aggregate
from afstream.report import listings
from afstream.report.front import draw_front
from afstream.report.pages import Pages
from afstream.results.folder import open_results
from afstream.results.lock import FolderLock
from afstream.review import edits
from afstream.review.session import Review
from afstream.review.worklist import worklist
from afstream.simulator import Fibrillation, Flutter, LeadOff, Noise, Pause, Sinus
from afstream.wording.facts import facts
from gui.feeds.model import ResultModel
from tests.live.rig import wait_for
from tests.review.conftest import record

LENGTH_S = 400
PLAN = [
    Sinus(100, atrial_ectopy=0.2, pauses=(Pause(20, 3.5), Pause(45, 9), Pause(75, 17))),
    Fibrillation(130, noise=Noise(motion_uv=40)),
    Flutter(50),
    Sinus(14, lead_off=LeadOff()),
    Sinus(106, ventricular_ectopy=0.3),
]
RANGES = [(None, None), (50, 310), (84, None)]
TIMES_S, LENGTHS_S = st.floats(0, LENGTH_S), st.floats(1, 40)
STEPS = st.one_of(
    st.tuples(st.sampled_from(list(edits.MARKS)), TIMES_S, LENGTHS_S),
    st.tuples(st.sampled_from(["V", "S", "N", "Q", "delete"]), TIMES_S, st.floats(1, 9)),
    st.tuples(st.just("add"), TIMES_S | st.floats(45, 92), st.just(0)),
    st.tuples(st.just("reject"), TIMES_S, st.just(0)),
    st.tuples(st.just("accept"), TIMES_S, st.just(0)),
)


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    home = tmp_path_factory.mktemp("agreement")
    header = record(home / "day.hea", PLAN)
    return [analyze(header, out=home / str(a), start=a, end=b).folder for a, b in RANGES]


def edit_of(review, action, at_s, length_s):
    results = review.results
    beats_s = results.beats["time_s"][np.abs(results.beats["time_s"] - at_s) < length_s / 2]
    if action in edits.MARKS:
        return edits.mark(results, action, at_s, at_s + length_s)
    if action == "add":
        return edits.add_beat(results, at_s)
    if action in ("accept", "reject"):
        items = [i for i in worklist(results, review.automatic) if i.status != "rejected"]
        return getattr(edits, action)(results, min(items, key=lambda i: abs(i.start_s - at_s)))
    if action == "delete":
        return edits.delete_beats(results, beats_s.tolist())
    return edits.retype(results, beats_s.tolist(), action)


def assert_summary_follows(results):
    summary, (beats, windows, minutes, episodes, events) = results.manifest.summary, results.tables
    findings, readable = windows["finding"], windows["rhythm"] != "unreadable"
    assert summary.beats == len(beats)
    assert summary.beats_by_type == {t: (beats["type"] == t).sum() for t in "NSVPQ"}
    assert summary.readable_fraction == readable.mean()
    assert summary.af_s == 2 * (findings == "af").sum()
    assert summary.flutter_s == 2 * (findings == "flutter").sum()
    assert summary.af_burden == summary.af_s / 2 / readable.sum()
    assert (summary.episodes, summary.short_runs) == (
        episodes["sustained"].sum(),
        (~episodes["sustained"]).sum(),
    )
    assert all(n == (minutes["label"] == k).sum() for k, n in summary.minutes_by_label.items())
    used = windows["sampen"][np.isfinite(windows["sampen"])]
    assert summary.windows_used == len(used)
    assert summary.sampen == (pytest.approx(used.mean()) if len(used) else None)
    assert summary.heart_rate.mean_bpm == pytest.approx(np.nanmean(windows["hr_bpm"]))
    for rate in filter(None, (summary.heart_rate, summary.heart_rate_in_af)):
        for bpm, at_s in ((rate.min_bpm, rate.min_at_s), (rate.max_bpm, rate.max_at_s)):
            assert windows["hr_bpm"][windows["start_s"] == at_s - 1].tolist() == [bpm]

    pauses_s = beats["rr_s"][beats["rr_s"] >= 3].tolist()
    assert events["duration_s"][events["kind"] == "pause"].tolist() == pauses_s
    assert (summary.pauses, summary.longest_pause_s) == (len(pauses_s), max(pauses_s, default=None))
    runs = events[np.isin(events["kind"], ["ventricular_run", "ventricular_end"])]
    runs = runs[np.isfinite(runs["duration_s"])]
    fast_s = runs["duration_s"][runs["peak_bpm"] >= 100]
    assert summary.ventricular_ectopy.runs == len(runs)
    assert summary.ventricular.total_s == pytest.approx(fast_s.sum())
    assert summary.ventricular.longest_s == max(fast_s, default=None)
    assert (findings == "ventricular").any() <= bool(len(fast_s))
    assert summary.supraventricular_ectopy.runs == (events["kind"] == "supraventricular_run").sum()
    assert summary.no_beats.count <= (events["kind"] == "no_beats").sum()
    if not summary.opening_silence_s:
        assert (findings == "no_beats").any() <= bool(summary.no_beats.count)
    around = findings[
        ((beats["time_s"] - windows["start_s"][0]) // 2).astype(int).clip(max=len(windows) - 1)
    ]
    assert not np.isin(around[beats["type"] == "S"], ["af", "flutter"]).any()


def assert_words_follow(results, automatic):
    """Page 1, the report's tables and the list to review name the same events alike."""
    summary, said = results.manifest.summary, dict(facts(results.manifest))
    with house_style():
        front, tables = Pages("a4"), Pages("a4")
        draw_front(front, results, USUAL_REPORT, "")
        listings.draw_events(tables, results)
    page, cells = ([t.get_text() for f in p.figures for t in f.texts] for p in (front, tables))
    assert all(str(each) in " ".join(page) for each in wording.statements(results.manifest))
    items = [item for item in worklist(results, automatic) if item.status != "rejected"]
    if review := results.manifest.review:
        left = [item.is_urgent for item in items if item.status == "open"]
        assert (review.open_findings, review.open_urgent_findings) == (len(left), sum(left))
    for names, heading, spells in [
        (["vt"], "VT or VF", summary.ventricular),
        (["no_beats", "confirmed_pause"], "Asystole", summary.no_beats),
        (["flutter"], "Atrial flutter", summary.flutter),
        (["av_block"], "AV block", summary.av_block),
        (["bradycardia"], "Bradycardia", summary.bradycardia),
    ]:
        titles = [EVENT_TYPES[name].title for name in names]
        lengths_s = [item.length_s for item in items if item.title in titles]
        assert len(lengths_s) == spells.count
        if lengths_s:
            longest = wording.length(round(max(lengths_s), 3))
            assert f" {longest} at " in said[heading]
            assert longest in cells


@settings(max_examples=30)
@given(
    part=st.integers(0, len(RANGES) - 1),
    steps=st.lists(STEPS, max_size=7),
    threshold=st.floats(0.05, 0.13),
    cuts=st.lists(st.integers(0, 200), max_size=4),
)
def test_every_figure_follows_from_the_tables(homes, part, steps, threshold, cuts):
    folder = homes[part].with_name("copy")
    shutil.rmtree(folder, ignore_errors=True)
    with Review(shutil.copytree(homes[part], folder)) as review:
        for step in steps:
            try:
                edit = edit_of(review, *step)
            except AfstreamError:
                continue
            review.apply(edit)
    results = open_results(folder)
    manifest = results.manifest
    assert_summary_follows(results)
    assert_words_follow(results, review.automatic)

    # The stored tables give the stored summary, however they are cut into batches.
    aggregator, beats = Aggregator(manifest.settings, manifest.range), results.beats
    for windows in filter(len, np.split(results.windows, sorted(cuts))):
        count = np.searchsorted(beats["time_s"], windows["start_s"][-1] + 2)
        aggregator.push(windows, beats[:count])
        beats = beats[count:]
    aggregator.finish(beats)
    was = manifest.summary
    assert aggregator.summary(was.duration_s, was.fs_hz, was.leads, was.canceller) == was

    model, changed = ResultModel.of(results), replace(manifest.settings, threshold=threshold)
    model.set_threshold(threshold)
    tables, summary = aggregate(results.windows, results.beats, changed, was, manifest.range)
    assert model.relabelled(manifest).summary == summary
    np.testing.assert_equal(model.minutes.tolist(), tables.minutes.tolist())
    np.testing.assert_equal(model.episodes.tolist(), tables.episodes.tolist())
    assert model.af_burden == summary.af_burden


def test_the_windows_threshold_withholds_what_the_engine_does(homes):
    model, withheld = ResultModel.of(open_results(homes[0])), 0
    for threshold in (model.minutes["sampen"][3] + 1e-5, 0.07):
        model.set_threshold(threshold)
        engine = analyze(homes[0].parents[1] / "day.hea", threshold=threshold)
        np.testing.assert_equal(model.minutes.tolist(), engine.minutes.tolist())
        withheld += engine.minutes["reason"][3] == "noise"
    assert withheld == 1


def test_retyping_the_beats_beside_a_pause_changes_no_heart_rate(homes):
    before = load(homes[0])
    with Review(shutil.copytree(homes[0], homes[0].with_name("retyped"))) as review:
        review.apply(
            edits.retype(review.results, before.beats["time_s"][before.beats["rr_s"] > 3], "Q")
        )
    assert review.results.manifest.summary.beats_by_type["Q"] >= 3
    np.testing.assert_array_equal(review.results.windows["hr_bpm"], before.windows["hr_bpm"])


def test_marking_flutter_elsewhere_keeps_the_verdict_and_ends_the_s_runs_in_it(folder):
    with Review(folder) as review:
        before = review.results.manifest.summary
        review.apply(edits.retype(review.results, review.results.beats["time_s"][10:15], "S"))
        assert review.results.manifest.summary.supraventricular_ectopy.runs == 1
        review.apply(edits.mark(review.results, "not_af", 180, 500))
        verdict = review.results.manifest.summary.label
        review.apply(edits.mark(review.results, "flutter", 0, 110))
    after = review.results.manifest.summary
    assert after.flutter_s > after.af_s
    assert after.label == verdict == before.label != "undetermined"
    assert after.supraventricular_ectopy.runs == 0


def test_a_score_is_of_the_automatic_results_unless_asked_and_says_which(folder, capsys):
    def score(*flags):
        assert main(["score", str(home / "day.hea"), "--out", str(home), *flags]) == 0
        found = json.loads((home / "score.json").read_text())
        assert f"scores are of the {found['results']} results" in capsys.readouterr().out
        return found["results"], found["af_se"]

    home, rhythms = folder.parent, {"symbol": ["+"] * 3, "aux_note": ["(N", "(AFIB", "(N"]}
    wfdb.wrann("day", "atr", np.array([0, 60, 100]) * 250, write_dir=home, **rhythms)
    main(["review", str(folder), "--import", str(home / "day.atr")])
    assert score() == ("automatic", 0)
    assert score("--reviewed") == ("reviewed", 1)


@pytest.fixture
def cohort(folder):
    """Its table lists a folder of the first release, and two of today, one of them linked."""
    home = folder.parent
    shutil.copytree(Path(__file__).parents[1] / "results/version_1", home / "old")
    (home / "linked").symlink_to(shutil.copytree(folder, home.with_name("elsewhere")))
    rows = "".join(f"{name}.hea,ok,{name},0.5\n" for name in ("old", "day", "linked"))
    (home / "cohort.csv").write_text(f"record,status,folder,af_burden\n{rows}")
    return home


def cohort_rows(home):
    return {row["folder"]: row for row in csv.DictReader((home / "cohort.csv").open())}


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("member", ["day", "linked"])
def test_a_review_brings_an_older_or_resaved_cohort_table_up_to_date(cohort, member, separator):
    table = cohort / "cohort.csv"
    table.write_text(table.read_text().replace(",", separator))
    assert main(["review", str(cohort / member), "--mark", "not_af", "0", "600"]) == 0
    rows = cohort_rows(cohort)
    assert (rows[member]["af_burden"], rows[member]["reviewed"]) == ("0.0", "true")
    assert (rows["old"]["urgent"], rows["old"]["af_burden"]) == ("not assessed", "1.0")


def test_reviews_at_once_all_reach_the_cohort_table(cohort):
    main(["review", str(cohort / "old"), "--note", "1", "first"])
    words = [sys.executable, "-m", "afstream", "review", "--mark", "not_af", "0", "50"]
    with FolderLock(cohort):  # Both find the table busy, and then go for it at the same moment.
        runs = [subprocess.Popen([*words, cohort / each]) for each in ("day", "linked")]
        wait_for(lambda: all((cohort / each / "automatic").exists() for each in ("day", "linked")))
    assert [run.wait() for run in runs] == [0, 0]
    assert [row["reviewed"] for row in cohort_rows(cohort).values()] == ["false", "true", "true"]
