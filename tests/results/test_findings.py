"""Beat types, ventricular rhythms, silence and flutter, wherever results are shown."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest
import wfdb

from afstream import wording
from afstream.annotations import write_annotations
from afstream.cli import terminal
from afstream.cohort.jobs import Job, Outcome
from afstream.cohort.table import write_table
from afstream.drawing.style import house_style
from afstream.engine.settings import Settings
from afstream.engine.trend.rhythm_events import RhythmEvent, rhythm_events
from afstream.report.document import lay_out
from afstream.report.moments import choose_moments
from afstream.results.folder import open_results
from afstream.review.figures import figures
from afstream.wording.facts import facts
from tests.results import made


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return open_results(made.write_eventful(tmp_path_factory.mktemp("eventful") / "r"))


@pytest.fixture(scope="module")
def released():
    return open_results(Path(__file__).with_name("version_1"))


def test_alerts_and_windows_become_events(results):
    assert results.rhythm_events == [
        RhythmEvent("vt", 20, 21.8, 7, 200, 200),
        RhythmEvent("flutter", 40, 80, rate_bpm=280),
        RhythmEvent("vf", 100, 110),
        RhythmEvent("no_beats", 129.5, 150),
    ]


@pytest.mark.parametrize("end_s", [60, 106, 140])
def test_a_stretch_that_the_recording_cuts_off_lasts_to_its_end(results, end_s):
    events = results.events[
        (results.events["time_s"] < end_s) & (results.events["kind"] != "pause")
    ]
    assert rhythm_events(results.windows[: end_s // 2], results.episodes, events)[-1].end_s == end_s


def test_urgent_findings_lead_the_summary(results, capsys):
    terminal.print_results(results.path)
    lines = capsys.readouterr().out.splitlines()
    assert lines[1:5] == [
        "Ventricular flutter or fibrillation: 10 s in all",
        "No beats: asystole or a loose electrode, for 20.5 s",
        "Ventricular tachycardia: 1 run at 200 bpm",
        "Atrial flutter: 22.2 % of readable time, atrial rate 280/min",
    ]
    said = dict(facts(results.manifest))
    assert said["V beats"] == "7 (4.5 %); 1 run (7 beats at 200 bpm)"
    assert (said["S beats"], said["Other beats"]) == ("1 (0.6 %)", "1 paced, 1 unsure")
    assert "QT" in said["Not assessed"]


def test_a_slow_ventricular_run_is_not_called_tachycardia():
    summary = made.summary()
    slow = replace(summary.ventricular_ectopy, runs=1, fastest_run_bpm=60.0)
    assert wording.urgent_statements(replace(summary, ventricular_ectopy=slow)) == []


def test_each_figure_that_leads_to_an_event_names_a_line_of_the_summary(results):
    leading = {figure.fact for figure in figures(results) if figure.times_s}
    assert "Atrial flutter" in leading
    assert leading <= dict(facts(results.manifest)).keys()


def test_what_nobody_looked_for_or_could_read_is_not_assessed(released):
    blind = replace(released.manifest, summary=replace(made.summary(), readable_fraction=0.0))
    for manifest in (released.manifest, blind):
        said = dict(facts(manifest))
        assert {said[name] for name in ("VT or VF", "Asystole", "S beats")} == {"not assessed"}


def test_the_cohort_table_has_the_findings_and_no_zero_for_released_results(
    results, released, tmp_path
):
    jobs = {Job(str(r.path), r.path, Settings()): r.manifest for r in (results, released)}
    outcomes = {job: Outcome(job, "analysed", manifest) for job, manifest in jobs.items()}
    write_table(tmp_path / "cohort.csv", list(jobs), outcomes)
    new, old = csv.DictReader((tmp_path / "cohort.csv").read_text().splitlines())
    wanted = {"v_beats": "7", "v_runs": "1", "s_couplets": "0", "no_beats_s": "20.5"}
    wanted |= {"flutter_bpm": "280.0", "ventricular_episodes": "2", "paced_beats": "1"}
    assert {name: new[name] for name in wanted} == wanted
    assert {old[name] for name in wanted} == {""}
    assert (new["urgent"][:19], old["urgent"]) == ("Ventricular flutter", "not assessed")


def test_annotations_have_beat_types_and_every_rhythm(results, tmp_path):
    write_annotations(results, tmp_path / "a.afs")
    marks = wfdb.rdann(str(tmp_path / "a"), "afs")
    assert "".join(marks.symbol).replace("N", "").replace("+", "") == "S/Q" + "V" * 7 + "[]"
    notes = [note for note in marks.aux_note if note not in ("", "(N")]
    assert notes == ["(VT", "(AFL", "(VFL", "(ASYS"]


def test_the_report_opens_its_strips_with_the_urgent_findings(results):
    assert [moment.title for moment in choose_moments(results)][:4] == [
        "Ventricular flutter or fibrillation, 10 s",
        "No beats: asystole or a loose electrode, 20.5 s",
        "Ventricular tachycardia, 7 beats at 200 bpm",
        "Atrial flutter, 40 s, atrial rate 280/min",
    ]
    with house_style():
        pages, _ = lay_out(results)
    largest = [text.get_text() for text in pages.figures[0].texts if text.get_size() >= 11]
    assert [text[:19] for text in largest] == [
        *("Holter ECG report", "Ventricular flutter", "No beats: asystole "),
        *("Ventricular tachyca", "Atrial flutter: 22."),
    ]
    marks = [text.get_text() for page in pages.figures for a in page.axes for text in a.texts]
    assert marks.count("V") == 7
