"""Floors under the figures of docs/accuracy.md, with the networks that left patients out.

Beats and rhythms are scored on the validation patients, so that no change is steered by those who
are set aside. The verdicts are scored on all records, since the networks only find their beats and
their AF.
"""

from functools import cache

import numpy as np
import pytest

from afstream import Minute
from afstream.catalog.findings import VERDICTS
from fitting.added_noise import SCORING_DRAWS, aftdb_with_noise
from fitting.patients import part
from fitting.reliability import DESIGN, holters, is_af
from fitting.storing import using_left_out
from tests.benchmarks import bradyarrhythmias, rhythms, trend
from tests.reference import load, names, run
from tests.shared import shared


@pytest.fixture(autouse=True)
def left_out_networks():
    with using_left_out():
        yield


@cache
def result(name):
    return run(load(name))


def validation(*databases):
    records = [name for each in databases for name in names(each) if part(name) == "validation"]
    assert records
    return records


def outcomes(*databases):
    return {name: rhythms.outcome(name, True) for name in validation(*databases)}


@pytest.mark.parametrize(("database", "floor"), [("mitdb", 99.85), ("nstdb", 99.8)])
def test_beat_f1(database, floor):
    assert float(rhythms.beat_f1(outcomes(database))) >= floor


def test_af_duration():
    found = rhythms.figures(outcomes("mitdb", "ltafdb-hours"))
    assert found["af_se"] >= 0.89
    assert found["af_ppv"] >= 0.95


def test_af_in_hand_held_strips():
    assert float(rhythms.strips_f1(outcomes("cinc2017"))) >= 0.75


@pytest.mark.parametrize(
    ("figure", "floor"), [("v_se", 0.78), ("v_ppv", 0.9), ("s_se", 0.66), ("s_ppv", 0.75)]
)
def test_beat_types(figure, floor):
    assert rhythms.figures(outcomes("mitdb", "svdb"))[figure] >= floor


def test_ventricular_runs():
    runs = [each.runs for each in outcomes("mitdb", "svdb").values()]
    found, true, false, reported = np.sum(runs, axis=0)
    assert found >= 2 / 3 * true
    assert false <= reported / 3


def test_ventricular_fibrillation_is_flagged_and_seldom_read_as_calm():
    found = rhythms.figures(outcomes("cudb"))
    assert found["vf_episode_se"] >= 0.85
    assert found["vf_as_other"] <= 0.05


def test_the_score_of_the_bedside_alarms():
    assert rhythms.bedside_score(outcomes("cinc2015")).points >= 85


def test_the_sweep_of_standstills():
    records = validation(*bradyarrhythmias.DATABASES)
    found = [each for name in records for each in bradyarrhythmias.standstills_found(name)]
    assert len(found) > 80
    assert np.mean(found) >= 0.95


def test_dropped_beats_are_av_block_only_if_their_p_waves_are_there():
    records = validation(*bradyarrhythmias.DATABASES)
    found = np.array([each for name in records for each in bradyarrhythmias.blocks_found(name)])
    assert found[found[:, 0], 1].mean() >= 0.7
    assert found[~found[:, 0], 1].mean() <= 0.15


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
