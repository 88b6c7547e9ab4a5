"""Beat types and urgent findings in the window."""

import shutil
from pathlib import Path
from types import SimpleNamespace

from afstream.engine.events import Alert, Beat, Window
from afstream.engine.settings import Settings
from afstream.live.state import LiveOptions, Status
from gui.feeds.findings import Findings, batch_of
from gui.feeds.live import LiveFeed
from gui.readings import live_readings
from tests.results import made


def test_a_window_replaces_the_first_reading_of_its_beats():
    events, _ = made.eventful()
    findings = Findings(0.087)
    findings.extend(batch_of(event for event in events if isinstance(event, Beat)))
    assert findings.beats_between(10, 13)["type"].tolist() == ["N", "N", "P"]
    findings.extend(batch_of([event for event in events if isinstance(event, Window)][:6]))
    assert findings.beats_between(10, 13)["type"].tolist() == ["S", "N", "P"]


def test_urgent_findings_lead_and_each_has_its_readout_mark_and_event(user, tmp_path):
    user.open(made.write_eventful(tmp_path / "r"))
    sidebar = user.page.monitor.sidebar
    assert sidebar.verdict.text() == "Ventricular flutter or fibrillation"
    assert sidebar.others.text().startswith("No beats · Ventricular tachycardia · Atrial flutter")
    assert user.reading("Rhythm").value == "No beats"
    rows = sidebar.events.rows
    titles = {rows.entry(rows.index(row)).title for row in range(rows.rowCount())}
    assert {"Ventricular run", "No beats", "Flutter onset"} <= titles
    user.go_to("00:00:50")
    user.settle()
    assert user.reading("Rhythm")[:3] == ("Flutter", "", "atrial rate 280/min")
    user.go_to("00:00:21")
    user.settle()
    assert user.reading("Verdict").value == "Ventricular"
    assert {marks.shape: len(marks.times_s) for marks in user.strip.beat_marks}["V"] == 7


def test_released_results_say_what_was_not_assessed(user, tmp_path):
    user.open(shutil.copytree(Path(__file__).parents[1] / "results/version_1", tmp_path / "old"))
    assert "Not assessed: ventricular rhythms" in user.page.monitor.sidebar.unassessed.text()
    assert "types not assessed" in user.page.monitor.signal.scale_text


def test_live_silence_shows_at_once_and_no_older_figure_denies_it(tmp_path, monkeypatch):
    events, _ = made.eventful()
    windows = [event for event in events if isinstance(event, Window)]
    news = [windows[:16], [Alert(55.0, "no_beats", None, "")]]
    options = LiveOptions(port="board", device="text", folder=tmp_path)
    status = Status(connection="streaming", info=made.info(tmp_path / "a.hea", 1))
    session = SimpleNamespace(
        options=options,
        status=status,
        analysed_s=60,
        finished=False,
        failure=None,
        notebook=SimpleNamespace(notes=[]),
        start=lambda: None,
        poll=lambda: news.pop(0),
    )
    monkeypatch.setattr("gui.feeds.live.LiveSession", lambda *_: session)
    feed = LiveFeed(options, Settings())
    feed.poll()
    assert live_readings(feed)["Rhythm"].value == "No AF"
    (banner,) = feed.poll()
    assert (banner.level, banner.title) == ("error", "No beats")
    values = {title: reading.value for title, reading in live_readings(feed).items()}
    assert values["Rhythm"] == values["Verdict"] == "No beats"
    assert values["Heart rate"] == values["Signal quality"] == "–"
    assert feed.spans_s("no_beats").tolist() == [[55, 60]]
