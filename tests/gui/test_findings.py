"""Beat types and urgent findings in the window."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from afstream.engine.batch import Batch
from afstream.engine.events import Alert, Beat, Minute, Window
from afstream.engine.settings import Settings
from afstream.live.alarms import Limits
from afstream.results.spans import finding_spans
from gui.feeds.live import LiveFeed
from gui.feeds.model import ResultModel
from gui.readings import live_readings
from tests.live.made import MadeSession
from tests.results import made


def test_a_window_replaces_the_first_reading_of_its_beats():
    events, _ = made.eventful()
    model = ResultModel(Settings())
    model.extend(Batch.of(event for event in events if isinstance(event, Beat)))
    assert model.beats_between(10, 13)["type"].tolist() == ["N", "N", "P"]
    model.extend(Batch.of([event for event in events if isinstance(event, Window)][:6]))
    assert model.beats_between(10, 13)["type"].tolist() == ["S", "N", "P"]


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_growing_findings_equal_those_that_are_derived_afresh(size):
    growing, events = ResultModel(Settings()), made.eventful()[0]
    for first in range(0, len(events), size):
        growing.extend(Batch.of(events[first : first + size]))
        windows = growing.windows_between(0, growing.analysed_s)
        afresh, rhythms = finding_spans(windows, growing.events), windows["rhythm"]
        for finding, spans_s in afresh.items():
            assert growing.spans_s[finding].tolist() == spans_s.tolist()
        assert growing.af_s == 2 * sum(rhythms == "af")
        assert growing.readable_s == 2 * sum(rhythms != "unreadable")
    assert all(len(growing.spans_s[finding]) for finding in ("ventricular", "no_beats", "flutter"))


def test_urgent_findings_lead_and_each_has_its_readout_mark_and_event(user, tmp_path):
    user.open(made.write_eventful(tmp_path / "r"))
    sidebar = user.page.monitor.sidebar
    assert sidebar.verdict.text() == "Ventricular flutter or fibrillation"
    assert sidebar.others.text().startswith("No beats · Ventricular tachycardia · Atrial flutter")
    assert user.reading("Rhythm").value == "No beats"
    rows = sidebar.events.rows
    titles = {rows.entry(rows.index(row)).title for row in range(rows.rowCount())}
    assert {"Ventricular tachycardia", "No beats", "Atrial flutter onset"} <= titles
    user.go_to("00:00:50")
    user.settle()
    assert user.reading("Rhythm")[:3] == ("Flutter", "", "atrial rate 280/min")
    user.go_to("00:00:21")
    user.settle()
    assert user.reading("Verdict").value == "VT or VF"
    assert [label.words for label in user.strip.labels()].count("V") == 7


def test_released_results_say_what_was_not_assessed(user, tmp_path):
    user.open(shutil.copytree(Path(__file__).parents[1] / "results/version_1", tmp_path / "old"))
    assert "Not assessed: ventricular rhythms" in user.page.monitor.sidebar.unassessed.text()
    assert "types not assessed" in user.page.monitor.signal.scale_text


@pytest.fixture
def live(tmp_path, monkeypatch):
    """A feed with one final minute without AF."""
    session = MadeSession(tmp_path)
    monkeypatch.setattr("gui.feeds.live.LiveSession", lambda *_: session)
    feed = LiveFeed(session.options, Settings(), Limits())
    session.goes_on("other", 90)
    windows = [replace(made.window(2 * n), rhythm="not_af", finding="other") for n in range(30)]
    figures = (70, 0, 0, None, None, "no_af", None, None, None, False, 1, "other")
    session.tell(*windows, Minute(0, *figures))
    assert values(feed)["Rhythm"] == values(feed)["Verdict"] == "No AF"
    assert live_readings(feed)["Rhythm"].note == "confirmed until 30 s ago"
    return feed


def values(feed):
    feed.poll()
    return {title: reading.value for title, reading in live_readings(feed).items()}


def test_live_af_shows_as_provisional_and_no_older_figure_denies_it(live):
    live.session.goes_on("af", 3)
    shown = values(live)
    assert (shown["Rhythm"], live_readings(live)["Rhythm"].note) == ("AF", "provisional")
    assert shown["Verdict"] == shown["AF burden"] == "–"


def test_live_silence_shows_at_once_and_no_older_figure_denies_it(live):
    live.session.tell(Alert(85.0, "no_beats", None, ""))
    live.session.goes_on("no_beats", 2, hr_bpm=None)
    shown = values(live)
    assert live.has_new_alarm
    assert shown["Rhythm"] == "No beats"
    assert shown["Heart rate"] == shown["Signal quality"] == shown["Verdict"] == "–"
    assert live.spans_s("no_beats").tolist() == [[85, 92]]
