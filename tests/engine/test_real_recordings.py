"""What the shipped networks make of recordings that they were fitted on."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from afstream import Episode, Minute
from tests.benchmarks import tremor
from tests.reference import catheter_rate_hz, load, names, run


@cache
def result(name):
    return run(load(name))


def test_people_without_af_get_no_episode_no_verdict_and_few_alarms():
    results = [result(name) for name in names("afpdb", "n*")]
    assert not [e for each in results for e in each.of(Episode) if e.sustained]
    assert not [m for each in results for m in each.of(Minute) if m.sampen is not None]
    kinds = ("ventricular_run", "no_beats", "flutter_onset", "av_block")
    assert sum(len(each.alerts(kind)) for each in results for kind in kinds) <= 1  # in 10 hours


def test_af_ends_before_its_conversion_pause():
    assert result("mitdb/201").of(Episode)[0].end_s == pytest.approx(378, abs=2)


def test_bigeminy_is_not_halved_to_a_bradycardia():
    assert result("mitdb/207").summary.heart_rate.min_bpm > 40


def test_a_tremor_seldom_turns_sinus_rhythm_into_af():
    assert tremor.false_af(0.1, leads=2) <= 0.05


def test_the_daf_is_the_catheters_rate():
    close = 0
    for name in names("iafdb", "iaf[137]*"):
        daf_hz = run(load(name), assume_af="iaf7" in name).summary.daf_hz
        close += daf_hz is not None and abs(daf_hz - catheter_rate_hz(name)) <= 0.75
    assert close >= 8


def test_flutter_is_called_flutter_at_the_catheters_rate():
    for name in names("iafdb", "iaf[58]*"):
        summary = result(name).summary
        assert (summary.label, summary.reason) == ("undetermined", "flutter")
        assert summary.flutter_bpm == pytest.approx(60 * catheter_rate_hz(name), abs=10)


def test_sinus_rhythm_is_not_called_flutter():
    records = [*names("afpdb", "n*"), *names("mitdb", "1*"), "mitdb/220"]
    assert sum(result(name).summary.flutter_s for name in records) <= 60  # of 18 hours


def test_the_calibration_pulses_that_open_a_holter_are_no_rhythm():
    opening = result("ltafdb-hours/10").rhythms[:16]
    assert np.sum(opening != "unreadable") <= 4
    assert "af" not in opening


@pytest.mark.parametrize("name", ["ltafdb-hours/01", "ltafdb-hours/10"])
def test_a_recorder_that_ran_before_the_electrodes_were_on_raises_no_urgent_finding(name):
    assert "no_beats" in result(name).findings[:20]
    assert result(name).summary.no_beats.count == 0


def test_a_rate_given_twice_too_high_gives_no_af_verdict():
    assert run(replace(load("afpdb/n01"), fs_hz=256)).side == 0
