import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from afstream.entropy.approximate import approximate_entropy
from tests.entropy.definitions import approximate_entropy_at, series


@settings(max_examples=200)
@given(series(shortest=6), st.integers(1, 5), st.sampled_from([0, 0.05, 0.25, 1, 10]))
def test_it_equals_the_definition(x, m, r):
    expected = approximate_entropy_at(x, m, r * np.std(x))
    assert approximate_entropy(x, m, r) == pytest.approx(expected, abs=1e-12)


def test_it_agrees_with_antropy():
    import antropy

    x = np.random.default_rng(0).normal(size=1500).cumsum()
    assert approximate_entropy(x, 2, 0.2) == pytest.approx(antropy.app_entropy(x, 2), rel=1e-10)


@pytest.mark.parametrize("x", [[], [1, 2], [1, 2, 3, math.nan]])
def test_too_few_samples_and_gaps_are_undefined(x):
    assert math.isnan(approximate_entropy(x))
