import json
from dataclasses import replace

import pytest

from afstream.cli.live_display import alert_text, json_line, status_line
from afstream.engine.events import FIBRILLATION, Alert, Beat
from afstream.live.state import Status
from afstream.live.urgency import Urgency
from tests.results import made

SILENCE = Alert(50, "no_beats", None, "")
RUN = Alert(50, "ventricular_run", None, "", 9, 150)
MERGED = Alert(54, "ventricular_run", None, FIBRILLATION)


def window(start_s, finding="other"):
    return replace(made.window(start_s), finding=finding)


def line_after(tmp_path, *events):
    urgency = Urgency()
    for event in events:
        urgency.add(event)
    status = Status(connection="streaming", info=made.info(tmp_path, 1), rate_is_final=True)
    beats = [Beat(52 + index, 1.0, "normal") for index in range(3)]
    return status_line(status, 60, beats, window(32), urgency).split("Hz  ")[1]


@pytest.mark.parametrize(
    ("events", "text"),
    [
        ([SILENCE, window(30)], "- bpm  NO BEATS: asystole or a loose electrode, for 10 s"),
        ([SILENCE, Beat(57, 7, "normal"), window(54)], "60 bpm  NO BEATS until 3 s ago"),
        ([RUN, Beat(55, 0.4, "other", "V"), window(30)], "60 bpm  VENTRICULAR RUN, for 10 s"),
        ([replace(RUN, duration_s=2.0)], "60 bpm  VENTRICULAR RUN until 8 s ago"),
        (
            [RUN, MERGED, Alert(54, "ventricular_end", 4, "")],
            "- bpm  VENTRICULAR RHYTHM: flutter or fibrillation, for 6 s",
        ),
    ],
)
def test_an_urgent_alert_takes_the_place_of_the_older_rhythm(tmp_path, events, text):
    assert line_after(tmp_path, *events) == text


@pytest.mark.parametrize(
    "events",
    [
        [SILENCE, Beat(55, 5, "normal"), window(56)],
        [SILENCE, window(54, "unreadable"), window(56, "unreadable")],
        [RUN, Alert(55, "ventricular_end", 5, ""), window(56)],
    ],
)
def test_the_rhythm_returns_once_the_windows_have_passed_the_alert(tmp_path, events):
    assert "No AF" in line_after(tmp_path, *events)


def test_every_event_has_its_line():
    events, _ = made.eventful()
    lines = [json.loads(json_line(event)) for event in events]
    assert {line["type"] for line in lines} == {"beat", "window", "minute", "alert"}
    settled = [
        beat["beat_type"] for line in lines if line["type"] == "window" for beat in line["beats"]
    ]
    assert (settled.count("S"), settled.count("V")) == (1, 7)
    texts = [alert_text(event) for event in events if isinstance(event, Alert)]
    assert "No beats: asystole or a loose electrode" in texts
    assert "Flutter ended: after 40 s, atrial rate 280/min" in texts
