"""Bradycardia and AV block as events, from intervals and windows that are written out."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from afstream import Alert
from afstream.engine.events import Now
from afstream.engine.tables import BEATS, WINDOWS
from afstream.engine.trend.aggregate import aggregate
from afstream.engine.trend.bradyarrhythmia import BlockFinder, BradycardiaFinder
from afstream.live.alarms import Alarms, Limits
from afstream.results.folder import open_results
from afstream.wording.facts import facts

USUAL = [0.8] * 10


def slow_events(rr_s, pieces):
    beats = BEATS.of_columns(time_s=np.nancumsum(rr_s), rr_s=rr_s)
    finder = BradycardiaFinder()
    found = [due for piece in np.array_split(beats, pieces) for due in finder.push(piece)]
    alerts = [due.record for due in found + finder.finish()]
    return [(alert.time_s, alert.duration_s, alert.rate_bpm) for alert in alerts]


@pytest.mark.parametrize("pieces", [1, 7, 90])
@pytest.mark.parametrize(
    ("rr_s", "events"),
    [
        ([2.0] * 15, [(8, 30, 30)]),
        ([2.0] * 4, []),
        ([1.45] * 40, []),
        ([2.2, 1.0] * 5 + [2.1], [(8, 18.1, 36.5)]),
        ([3.8, 0.8, 3.8, 0.8, 3.8], []),
        ([2.0] * 3 + [3.5] + [2.0] * 3, [(8, 15.5, 30)]),
        ([2.0] * 6 + [np.nan] + [2.0] * 3, [(8, 12, 30)]),
        ([2.0] * 6 + USUAL + [2.0] * 6, [(8, 12, 30), (28, 12, 30)]),
    ],
)
def test_bradycardia_is_a_mean_rate_under_40_for_10_s_without_the_pauses(rr_s, events, pieces):
    assert slow_events(USUAL + rr_s + USUAL, pieces) == events


@pytest.mark.parametrize("pieces", [1, 3, 60])
def test_blocked_p_waves_within_20_s_are_one_event(pieces):
    starts_s = 2.0 * np.arange(60)
    windows = WINDOWS.of_columns(start_s=starts_s, av_block=np.isin(starts_s, [10, 32, 56, 118]))
    finder = BlockFinder()
    found = [due for piece in np.array_split(windows, pieces) for due in finder.push(piece)]
    events = [(due.record.time_s, due.record.duration_s) for due in found + finder.finish()]
    assert events == [(10, 24), (56, 2), (118, 2)]


@pytest.mark.parametrize(
    ("low_bpm", "kinds"), [(40, ["av_block", "bradycardia"]), (None, ["av_block"])]
)
def test_both_raise_a_live_alert_while_they_go_on(low_bpm, kinds):
    alarms, now = Alarms(Limits(low_bpm=low_bpm)), Now(60, "other", 34, "good", ("good",))
    ongoing = Alert(30, "av_block", 4, ""), Alert(40, "bradycardia", 15, "")
    alarms.add_now(replace(now, ongoing=ongoing))
    assert [(alarm.kind, alarm.ended_s) for alarm in alarms.shown] == [(k, None) for k in kinds]
    alarms.add_now(replace(now, time_s=61))
    assert {alarm.ended_s for alarm in alarms.shown} == {61}


def test_an_older_folder_is_never_said_to_be_free_of_block():
    results = open_results(Path(__file__).parents[1] / "results" / "version_2")
    manifest = results.manifest
    _, summary = aggregate(results.windows, results.beats, manifest.settings, manifest.summary)
    assert dict(facts(replace(manifest, summary=summary)))["AV block"] == "not assessed"
