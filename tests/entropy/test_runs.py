import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from afstream.entropy.runs import smooth_entropies
from tests.entropy.definitions import KINDS, sample_entropy_at, series


def assert_as_defined(x, r):
    x = np.array(x, float)
    expected = sample_entropy_at(x, 2, r * np.std(x))
    assert smooth_entropies(x[None], r)[0] == pytest.approx(expected, rel=1e-12, nan_ok=True)


@settings(max_examples=300)
@given(series(4), st.sampled_from([0.0, 0.0503, 0.25, 0.2501, 1.0, 1.003, 10.1]))
def test_it_equals_the_definition_even_on_rough_series(x, r):
    assert_as_defined(x, r)


@pytest.mark.parametrize("kind", KINDS)
def test_it_equals_the_definition_at_full_length(kind):
    assert_as_defined(KINDS[kind](np.random.default_rng(0), 2000), 0.25)


@pytest.mark.parametrize("hz", [0.1, 1, 1.99, 2, 7.7, 8, 8.3, 16])
@pytest.mark.parametrize("r", [0.25, 5.0])
def test_runs_may_be_longer_than_a_byte_counts_and_more_than_there_are_lanes(hz, r):
    assert_as_defined(np.sin(2 * np.pi * hz * np.arange(2000) / 1000 + 0.1), r)


def test_a_row_with_a_gap_is_undefined_and_harms_no_other():
    waves = np.tile(np.sin(np.arange(2000) / 20), (4, 1))
    waves[1, 7], waves[2, 7] = np.nan, np.inf
    first, with_nan, with_infinity, last = smooth_entropies(waves, 0.25)
    assert np.isnan([with_nan, with_infinity]).all()
    assert first == last > 0
