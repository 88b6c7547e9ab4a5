"""Provisional readings and ranked alerts, from the news of a session that we make up."""

from dataclasses import replace

import pytest

from afstream.engine.events import FIBRILLATION, Alert, Beat, Now
from afstream.live.alarms import Alarm, Limits
from afstream.live.watch import Watch
from tests.live.made import MadeSession
from tests.results import made


@pytest.fixture
def session(tmp_path):
    return MadeSession(tmp_path)


@pytest.fixture
def watch(session):
    return Watch(session, Limits())


def shown(watch):
    watch.poll()
    return [alarm.kind for alarm in watch.alarms.shown]


def window(start_s, finding):
    return replace(made.window(start_s), finding=finding, bridged_s=0.02)


def test_a_finding_is_confirmed_only_by_a_window_from_its_own_time(session, watch):
    session.goes_on("other", 40)
    session.goes_on("af", 10)
    session.tell(window(20, "af"))
    watch.poll()
    assert (watch.present.finding, watch.present.confirmation) == ("af", None)
    session.tell(window(42, "other"))
    watch.poll()
    assert watch.present.confirmation is None
    session.tell(window(44, "af"))
    watch.poll()
    assert watch.present.confirmation.start_s == 44
    assert watch.bridged_s == pytest.approx(0.06)


def test_an_old_reading_is_never_shown_as_the_present(session, watch):
    session.goes_on("other", 5)
    watch.poll()
    assert watch.present
    session.is_current = False
    assert watch.present is None
    session.is_current = True
    session.connect("silent")
    watch.poll()
    assert watch.present is None


def test_a_reading_is_passed_on_once_a_second_and_when_it_changes(session, watch):
    findings = ["other"] * 6 + ["af"] * 2
    session.tell(*(Now(at / 4, each, 70, "good", ("good",)) for at, each in enumerate(findings)))
    assert [now.time_s for now in watch.poll()] == [0, 1, 1.5]


def test_a_pulled_cable_leads_and_alerts_about_the_heart_wait_to_be_acknowledged(session, watch):
    session.goes_on("other", 20)
    session.tell(Beat(15, 3.4, "normal"), Alert(17, "ventricular_run", 1.2, "", 4, 170, 170))
    session.goes_on("other", 600)
    session.connect("disconnected")
    assert shown(watch) == ["disconnected", "ventricular", "pause"]
    watch.alarms.acknowledge()
    assert shown(watch) == ["ventricular", "pause", "disconnected"]
    watch.alarms.acknowledge()
    assert shown(watch) == ["pause", "disconnected"]
    session.connect("streaming")
    assert shown(watch) == ["pause"]


def test_a_silence_is_one_alert_with_its_true_length(session, watch):
    session.goes_on("other", 56)
    session.tell(Alert(50.2, "no_beats", None, ""))
    session.goes_on("no_beats", 10)
    assert shown(watch) == ["no_beats"]
    assert watch.present.signal is None
    session.tell(Beat(63, 12.8, "normal"))
    session.goes_on("other", 10)
    assert shown(watch) == ["no_beats"]
    [alarm] = watch.alarms.shown
    assert (alarm.time_s, alarm.ended_s, alarm.count) == (50.2, 63, 1)


def test_an_acknowledged_alert_stays_while_it_lasts_and_returns_if_it_worsens(session, watch):
    session.goes_on("other", 20)
    session.goes_on("ventricular", 10)
    watch.poll()
    watch.alarms.acknowledge()
    session.goes_on("ventricular", 10)
    assert shown(watch) == ["ventricular"]
    assert watch.alarms.shown[0].acknowledged
    session.tell(Alert(36, "ventricular_run", None, FIBRILLATION))
    watch.poll()
    assert not watch.alarms.shown[0].acknowledged
    watch.alarms.acknowledge()
    session.goes_on("other", 2)
    assert shown(watch) == []


@pytest.mark.parametrize(
    ("limits", "finding", "hr_bpm", "seconds", "kinds"),
    [
        ({}, "other", 38, 4, []),
        ({}, "other", 38, 7, ["low_rate"]),
        ({"low_bpm": None}, "other", 38, 7, []),
        ({"high_bpm": 110}, "af", 120, 25, ["high_rate"]),
        ({}, "af", 120, 32, ["af"]),
        ({"af_s": 300}, "af", 120, 200, []),
        ({"af_s": 10}, "flutter", 160, 12, ["high_rate", "flutter"]),
        ({}, "unreadable", None, 12, ["unreadable"]),
    ],
)
def test_limits_can_be_set_and_must_be_passed_for_a_while(
    session, limits, finding, hr_bpm, seconds, kinds
):
    session.goes_on(finding, seconds, hr_bpm)
    assert shown(Watch(session, Limits(**limits))) == kinds


@pytest.mark.parametrize(("limit_s", "kinds"), [(2, ["pause"]), (3, []), (None, [])])
def test_the_limit_of_a_pause_may_lie_under_that_of_the_results(session, limit_s, kinds):
    session.tell(Beat(10, 2.4, "normal"))
    assert shown(Watch(session, Limits(pause_s=limit_s))) == kinds


def test_a_rate_that_hovers_at_its_limit_is_one_alert(session, watch):
    for _ in range(10):
        session.goes_on("other", 7, 155)
        session.goes_on("other", 3, 145)
    assert [each.kind for each in watch.poll() if isinstance(each, Alarm)] == ["high_rate"]


def test_af_is_not_said_to_go_on_in_a_silence_nor_to_be_over_once_it_is_back(session, watch):
    session.goes_on("af", 40)
    session.goes_on("no_beats", 1)
    watch.poll()
    assert watch.alarms.shown[1].ended_s == 40
    session.goes_on("af", 1)
    watch.poll()
    assert (watch.alarms.shown[1].ended_s, watch.alarms.shown[1].count) == (None, 2)


def test_what_came_before_a_resumption_raises_nothing(session, watch):
    session.earlier_s = 100
    session.tell(Alert(50, "no_beats", None, ""), Beat(60, 10, "normal"))
    session.goes_on("af", 99)
    assert shown(watch) == []
