import numpy as np
import pytest
from scipy import stats

from afstream.studies import people, predictors
from afstream.studies.statistics import Grouping
from tests.benchmarks import coverage

A, B = np.random.default_rng(0).normal([[0], [1]], [[1], [3]], (2, 9))


@pytest.mark.parametrize(
    ("effect", "test"),
    [
        (people.mean(dict(enumerate(B))), stats.ttest_1samp(B, 0)),
        (people.difference(dict(enumerate(A)), dict(enumerate(B))), stats.ttest_rel(B, A)),
        (
            people.difference(dict(enumerate(A[:5])), dict(enumerate(B, 100))),
            stats.ttest_ind(B, A[:5], equal_var=False),
        ),
    ],
    ids=["one mean", "paired", "apart"],
)
def test_intervals_and_p_values_are_scipys(effect, test):
    assert effect[1:] == pytest.approx((*test.confidence_interval(), test.pvalue))


def test_one_person_or_equal_values_give_no_interval():
    assert people.mean({1: 2.0}).estimate == (2, None, None)
    assert people.difference({1: 1.0, 2: 1.0}, {1: 0.0, 2: 0.0}).estimate == (-1, None, None)


def test_intervals_among_people_hold_the_truth_about_95_times_in_100():
    held = coverage.among_people(np.random.default_rng(0), 6, 30, 80)
    assert held
    for each in held.values():
        assert 0.91 <= np.mean(np.concatenate(list(each.values()))) <= 0.985


def test_a_measure_beats_the_daf_only_if_it_knows_more():
    rng, second = np.random.default_rng(0), np.arange(80) % 2 == 1
    shifts = {"daf_hz": 0.7, "telling": 2.5, "idle": 0}
    measures = {name: rng.normal(shift * second) for name, shift in shifts.items()}
    grouping = Grouping(names=("A", "B"), second=second, patients=np.arange(80))
    rows = {row["model"]: row for row in predictors.beside_daf(measures, grouping, 200, 0)}
    assert rows["daf_hz and telling"]["gain_low"] > 0 > rows["daf_hz and idle"]["gain_low"]


def test_noise_that_repeats_within_patients_predicts_nothing():
    features = np.random.default_rng(0).normal(size=(20, 15)).repeat(4, axis=0)
    patients = np.arange(20).repeat(4)
    grouping = Grouping(names=("A", "B"), second=patients % 2 == 1, patients=patients)
    assert np.mean((predictors.left_out_scores(features, grouping) > 0) == grouping.second) < 0.75
