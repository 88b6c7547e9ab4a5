import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from afstream.entropy.sample import sample_entropy, sample_entropy_rows
from afstream.errors import AfstreamError
from tests.entropy.definitions import KINDS, sample_entropy_at, series


def assert_as_defined(x, m, r):
    expected = sample_entropy_at(x, m, r * np.std(x))
    assert sample_entropy(x, m, r) == pytest.approx(expected, rel=1e-12, nan_ok=True)


@settings(max_examples=400)
@given(series(), st.integers(1, 10), st.sampled_from([0, 1e-8, 0.05, 0.25, 1, 10]))
def test_it_equals_the_definition(x, m, r):
    assert_as_defined(x, m, r)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("length", [65, 66, 67, 130, 2000])
def test_it_equals_the_definition_at_tile_edges_and_full_length(kind, length):
    assert_as_defined(KINDS[kind](np.random.default_rng(length), length), 2, 0.25)


def test_a_template_may_be_longer_than_a_machine_word():
    assert_as_defined(KINDS["wave"](np.random.default_rng(0), 500), 70, 0.3)


@pytest.mark.parametrize("tolerance", [0.1, 0.2, 0.3, 0.7])
def test_rounding_at_the_tolerance_falls_as_in_the_definition(tolerance):
    x = KINDS["tenths"](np.random.default_rng(1), 300)
    r = tolerance / np.std(x)
    for ulps in range(-8, 9):
        assert_as_defined(x, 2, r + ulps * np.spacing(r))


def test_a_distance_equal_to_the_tolerance_is_a_match():
    x = np.random.default_rng(2).permutation([-1.0, 1.0] * 50)
    assert sample_entropy(x, r=2) == 0
    assert sample_entropy(x, r=1.999) > 0.5


@pytest.mark.parametrize("m", [2, 3])
def test_it_agrees_with_antropy_where_there_are_no_ties(m):
    import antropy

    x = KINDS["walk"](np.random.default_rng(3), 6000)
    assert sample_entropy(x, m, 0.2) == pytest.approx(antropy.sample_entropy(x, m), rel=1e-12)


def test_a_constant_series_scores_a_positive_zero():
    assert repr(sample_entropy([7] * 10)) == "0.0"


def test_matches_that_never_continue_score_infinity():
    assert sample_entropy([0, 0, 5, 0, 0, 9]) == math.inf


@pytest.mark.parametrize(
    "x",
    [
        [],
        [1, 1, 1],
        [1, 20, 300, -400, 150],
        [1, 1, 1, 1, math.nan],
        [1, 1, 1, 1, math.inf],
        np.ma.masked_equal([1, 1, 1, 1, 2], 2),
    ],
)
@pytest.mark.filterwarnings("error")
def test_too_few_samples_no_matches_and_gaps_are_undefined(x):
    assert math.isnan(sample_entropy(x))


def test_integers_and_strided_views_are_read_as_numbers():
    x = np.random.default_rng(4).integers(-30000, 30000, (300, 2)).astype(np.int16)
    assert sample_entropy(x[:, 1]) == sample_entropy(x[:, 1].tolist())


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ((np.zeros((9, 2)),), "one-dimensional"),
        ((["a", "b"],), "real numbers"),
        (([1j, 2j],), "real numbers"),
        (([1, 2], 0), "template length"),
        (([1, 2], 1.5), "template length"),
        (([1, 2], 2, -0.1), "tolerance"),
        (([1, 2], 2, math.nan), "tolerance"),
    ],
)
def test_bad_arguments_are_named(arguments, complaint):
    with pytest.raises(AfstreamError, match=complaint):
        sample_entropy(*arguments)


def test_rows_are_scored_exactly_as_single_series():
    windows = np.random.default_rng(5).normal(size=(5, 2000)).cumsum(axis=1)
    windows[2, 100] = np.nan
    expected = [sample_entropy(window) for window in windows]
    np.testing.assert_array_equal(sample_entropy_rows(windows, 2, 0.25), expected)
    assert sample_entropy_rows(windows[:0], 2, 0.25).shape == (0,)
