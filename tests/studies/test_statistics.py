import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from afstream.studies.statistics import Grouping, Rule, bootstrap, compare, roc


def two_groups(first, second, patients=None):
    values = np.array([*first, *second], dtype=float)
    return values, Grouping(
        names=("A", "B"),
        second=np.arange(values.size) >= len(first),
        patients=np.arange(values.size) if patients is None else np.array(patients),
    )


@given(*[st.lists(st.integers(0, 9), min_size=1, max_size=12)] * 2)
def test_no_cut_between_the_values_is_more_accurate_than_the_rule(first, second):
    values, grouping = two_groups(first, second)
    rule = Rule.most_accurate(values, grouping.second)
    rivals = [rule._replace(threshold=cut).is_right(values, grouping.second) for cut in values]
    assert rule.is_right(values, grouping.second).sum() == max(each.sum() for each in rivals)


@pytest.mark.parametrize(("groups", "higher"), [(([1, 2], [4, 5]), "B"), (([4, 5], [1, 2]), "A")])
def test_groups_that_lie_apart_are_cut_halfway_whichever_is_higher(groups, higher):
    row = compare(*two_groups(*groups))
    assert (row["threshold"], row["accuracy"], row["auc"]) == (3, 1, 1)
    assert row["higher_group"] == higher


def test_the_tests_are_scipys_on_the_finite_values():
    a, b = np.random.default_rng(0).normal([[0], [1]], 1, (2, 15))
    row = compare(*two_groups([*a, np.nan], [*b, np.inf]))
    u = stats.mannwhitneyu(b, a)
    assert (row["count_1"], row["count_2"]) == (15, 15)
    assert row["p"] == stats.ttest_ind(a, b).pvalue
    assert row["shapiro_p_2"] == stats.shapiro(b).pvalue
    assert (row["auc"], row["mann_whitney_p"]) == pytest.approx((u.statistic / 15**2, u.pvalue))


def test_a_patient_is_left_out_with_all_their_values():
    first, second = [1, 1, 2, 2, 7, 7], [8, 8, 9, 9, 9, 9]
    assert compare(*two_groups(first, second))["loo_accuracy"] == 1
    by_patient = compare(*two_groups(first, second, np.arange(12) // 2))
    assert by_patient["loo_accuracy"] == pytest.approx(8 / 12)


@pytest.mark.filterwarnings("error")
def test_a_group_without_values_gives_missing_numbers():
    row = compare(*two_groups([np.nan, np.nan], [1, 2]))
    assert np.isnan([row["accuracy"], row["p"], row["mean_1"]]).all()
    assert row["mean_2"] == 1.5


def test_repeating_each_patients_values_does_not_narrow_the_intervals():
    a, b = np.random.default_rng(1).normal([[0], [1]], 1, (2, 8))
    once = bootstrap(*two_groups(a, b), draws=60, seed=0)
    often = bootstrap(*two_groups(a.repeat(9), b.repeat(9), np.arange(16).repeat(9)), 60, 0)
    assert once[0]["low"] < a.mean() < once[0]["high"]
    for single, repeated in zip(once, often, strict=True):
        assert repeated == pytest.approx(single)


def test_the_roc_curve_encloses_the_reported_area():
    arguments = two_groups([3, 5, 6, 9], [1, 2, 4, 5])
    curve = roc(*arguments)
    true, false = ([row[f"{kind}_positive_rate"] for row in curve] for kind in ("true", "false"))
    assert np.trapezoid(true, false) == pytest.approx(compare(*arguments)["auc"])
