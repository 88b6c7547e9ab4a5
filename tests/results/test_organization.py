"""Doubt about a verdict, and the measures of the f-waves, wherever results are shown."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

from afstream import load, wording
from afstream.cli import cohort, terminal
from afstream.cohort.jobs import Job, Outcome
from afstream.cohort.members import Member
from afstream.cohort.table import write_table
from afstream.engine.batch import Batch
from afstream.engine.events import Alert
from afstream.engine.settings import Settings
from afstream.engine.trend.aggregate import aggregate
from afstream.report.document import lay_out
from afstream.results.folder import open_results, read_manifest
from afstream.results.writer import ResultWriter
from afstream.wording.facts import facts
from tests.results import made


def test_every_headline_says_that_the_leads_disagree(tmp_path, capsys):
    folder = made.write_doubtful(tmp_path / "r")
    manifest, result = read_manifest(folder), load(folder)
    job = Job("r.hea", folder, Settings())
    outcome = Outcome(job, "analysed", manifest)
    terminal.print_results(folder)
    cohort._print_outcome(outcome, 5)
    lines = capsys.readouterr().out.splitlines()
    front = " ".join(text.get_text() for text in lay_out(open_results(folder))[0].figures[0].texts)
    cell = Member("r", folder, manifest).cells()[-1].text
    for text in (lines[1], lines[-1], front, repr(result), result._repr_html_(), cell):
        assert "paroxysmal-like, borderline (the leads disagree)" in text
    for figure in ("0.0830 to 0.0860", "II: SampEn 0.0900", "42 µV", "167 ms", "1.25", "0.55"):
        assert figure in front
    write_table(tmp_path / "cohort.csv", [job], {job: outcome})
    (row,) = csv.DictReader((tmp_path / "cohort.csv").read_text().splitlines())
    wanted = {"borderline": "true", "leads_disagree": "true", "f_wave_uv": "42.0"}
    assert row.items() >= (wanted | {"sampen_by_lead": "V1 0.0850; II 0.0900"}).items()


@pytest.mark.parametrize(("borderline", "title"), [(True, ", borderline"), (False, "")])
def test_only_a_borderline_verdict_is_called_so(tmp_path, borderline, title):
    manifest = read_manifest(made.write_results(tmp_path))
    manifest = replace(manifest, summary=replace(manifest.summary, borderline=borderline))
    assert wording.brief(manifest) == f"AF for 100 % of readable time; paroxysmal-like{title}"


def test_released_results_show_the_newer_measures_as_not_assessed():
    manifest = read_manifest(Path(__file__).with_name("version_1"))
    summary = replace(manifest.summary, label="persistent_like", reason=None)
    said = dict(facts(replace(manifest, summary=summary)))
    assert {said["  95 % interval"], said["F-waves"]} == {"not assessed"}


def test_a_silence_before_the_first_beat_is_mentioned_calmly(tmp_path):
    events = made.events()
    first = next(at for at, event in enumerate(events) if hasattr(event, "lead_signals"))
    for at in range(first, first + 5):
        events[at] = replace(events[at], finding="no_beats", beats=(), hr_bpm=None)
    header = made.write_record(tmp_path / "made.hea")
    with ResultWriter(tmp_path / "r") as writer:
        writer.write(batch := Batch.of([*events, Alert(0.0, "no_beats", None, "")]))
        _, summary = aggregate(batch.windows, batch.beats, Settings(), made.summary())
        manifest = writer.finish(summary, Settings(), made.info(header))
    assert dict(facts(manifest))["Asystole"].startswith(
        "none found; no beats yet in the first 10 s"
    )
    pages, _ = lay_out(open_results(tmp_path / "r"))
    texts = [text.get_text() for page in pages.figures for text in page.texts]
    assert not any("No beats: asystole" in text for text in texts)
