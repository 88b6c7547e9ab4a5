"""Floors under the figures of docs/accuracy.md, on real recordings."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from afstream import Minute
from tests import reference
from tests.benchmarks import tremor
from tests.reference import beat_counts, f1, load, names, run, se_and_ppv


@cache
def result(name):
    return run(load(name))


@pytest.mark.parametrize(
    ("database", "pattern", "floor"), [("mitdb", "*", 99.8), ("nstdb", "*e06", 96)]
)
def test_beat_f1(database, pattern, floor):
    records = names(database, pattern)
    assert f1(sum(beat_counts(load(name), result(name).beats_s) for name in records)) >= floor


def test_af_duration():
    records = [*names("mitdb"), *names("cpsc2021"), *names("ltafdb-hours")]
    se, ppv = se_and_ppv(sum(result(name).duration_counts(load(name)) for name in records))
    assert se >= 95
    assert ppv >= 90


def test_people_without_af_get_no_verdict():
    minutes = [minute for name in names("afpdb", "n*") for minute in result(name).of(Minute)]
    assert np.mean([minute.sampen is not None for minute in minutes]) <= 0.005


def test_a_tremor_seldom_turns_sinus_rhythm_into_af():
    assert tremor.false_af(0.1, leads=2) <= 0.15


def test_the_published_method_replicates():
    n, t = (
        np.array([run(load(name), lead=1, assume_af=True).summary.sampen for name in group])
        for group in (names("aftdb", "n*"), names("aftdb", "t*"))
    )
    assert np.sum(n > 0.087) + np.sum(t <= 0.087) >= 18
    assert (n.mean(), t.mean()) == pytest.approx((0.103, 0.071), abs=0.01)


def test_termination_is_told_without_flags():
    agreement = [
        result(name).side * (1 if "/n" in name else -1) for name in names("aftdb", "[nt]*")
    ]
    assert agreement.count(1) >= 17
    assert agreement.count(-1) <= 2


def test_noise_withholds_verdicts_rather_than_flip_them():
    pairs = np.array(
        [
            (result(name).side, run(load(name), samples).side)
            for name in names("aftdb")
            for samples in reference.aftdb_with_noise(name, reference.SCORING_DRAWS)
        ]
    )
    kept = pairs[pairs[:, 1] != 0]
    assert len(kept) >= len(pairs) / 2
    assert np.mean(kept[:, 0] * kept[:, 1] < 0) <= 0.04


def test_the_daf_is_the_catheters_rate():
    close = 0
    for name in names("iafdb", "iaf[137]*"):
        daf_hz = run(load(name), assume_af="iaf7" in name).summary.daf_hz
        close += daf_hz is not None and abs(daf_hz - reference.catheter_rate_hz(name)) <= 0.75
    assert close >= 8


def test_flutter_is_called_flutter():
    summaries = [result(name).summary for name in names("iafdb", "iaf[58]*")]
    assert {(summary.label, summary.reason) for summary in summaries} == {
        ("undetermined", "flutter")
    }


def test_sinus_rhythm_is_not_called_flutter():
    records = [*names("afpdb", "n*"), *names("mitdb", "1*"), "mitdb/220"]
    assert sum(result(name).summary.flutter_s for name in records) <= 60  # of 18 hours


def test_the_calibration_pulses_that_open_a_holter_are_no_rhythm():
    opening = result("ltafdb-hours/10").rhythms[:16]
    assert np.sum(opening != "unreadable") <= 4
    assert "af" not in opening


def test_row_6_a_rate_given_twice_too_high_gives_no_af_verdict():
    assert run(replace(load("afpdb/n01"), fs_hz=256)).side == 0
