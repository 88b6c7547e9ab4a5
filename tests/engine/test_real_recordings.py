"""Floors under the figures of docs/accuracy.md, on real recordings."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from afstream import Episode, Minute
from afstream.catalog.findings import VERDICTS
from afstream.scoring.counts import pooled_figures
from fitting.added_noise import SCORING_DRAWS, aftdb_with_noise
from fitting.reliability import DESIGN, holters, is_af
from tests.benchmarks import tremor, trend
from tests.reference import beat_counts, catheter_rate_hz, f1, load, names, run
from tests.shared import shared


@cache
def result(name):
    return run(load(name))


def figures(records):
    return pooled_figures([result(name).against(load(name)) for name in records])


@pytest.mark.parametrize(
    ("database", "pattern", "floor"), [("mitdb", "*", 99.9), ("nstdb", "*e06", 99)]
)
def test_beat_f1(database, pattern, floor):
    records = names(database, pattern)
    assert f1(sum(beat_counts(load(name), result(name).beats_s) for name in records)) >= floor


def test_af_duration():
    found = figures([*names("mitdb"), *names("cpsc2021"), *names("ltafdb-hours")])
    assert found["af_se"] >= 0.95
    assert found["af_ppv"] >= 0.9


def test_beat_types():
    found = figures([*names("mitdb"), *names("svdb", "8[5-9]*")])
    assert min(found["v_se"] - 0.9, found["v_ppv"] - 0.95) >= 0
    assert min(found["s_se"], found["s_ppv"]) >= 0.7


def test_ventricular_fibrillation_is_flagged_and_seldom_read_as_calm():
    found = figures(names("cudb"))
    assert found["vf_episode_se"] >= 0.85
    assert found["vf_as_other"] <= 0.05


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
    assert agreement.count(0) <= 1


def test_no_record_whose_leads_disagree_is_sure_and_half_are():
    sure = [
        name for name in names("aftdb") if result(name).side and not result(name).summary.borderline
    ]
    assert len(sure) >= 25
    assert all(run(load(name), lead=0).side * run(load(name), lead=1).side >= 0 for name in sure)


def test_noise_withholds_verdicts_rather_than_flip_them():
    pairs = np.array(
        [
            (result(name).side, run(load(name), samples).side)
            for name in names("aftdb")
            for samples in aftdb_with_noise(name, SCORING_DRAWS)
        ]
    )
    kept = pairs[pairs[:, 1] != 0]
    assert len(kept) >= 2 / 3 * len(pairs)
    assert np.mean(kept[:, 0] * kept[:, 1] < 0) <= 0.03


def test_f_waves_under_real_noise_are_measured_rightly_and_noise_alone_is_not():
    shared("data/nstdb")
    has_value, is_right, from_noise = trend.known_f_wave_figures(DESIGN, 60)
    assert np.mean(has_value) >= 0.7
    assert np.mean(is_right) >= 0.95
    assert np.mean(from_noise) <= 0.02


def test_nine_in_ten_minutes_of_af_have_a_value():
    shared("data")
    minutes = [minute for name in holters() for minute in result(name).of(Minute) if is_af(minute)]
    assert np.mean([minute.sampen is not None for minute in minutes]) >= 0.9
    assert np.mean([minute.label in VERDICTS for minute in minutes]) >= 0.85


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
