import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from afstream.entropy.sliding import SlidingSampleEntropy
from afstream.errors import AfstreamError
from tests.entropy.definitions import sample_entropy_at, series


@given(series(shortest=40), st.integers(1, 4), st.integers(6, 40), st.integers(1, 500))
def test_every_step_equals_the_definition_for_any_chunking(x, m, length, chunks):
    counter = SlidingSampleEntropy(length, tolerance=1.0, m=m)
    entropies = np.concatenate([counter.push(chunk) for chunk in np.array_split(x, chunks)])
    windows = np.lib.stride_tricks.sliding_window_view(x, length)
    expected = [np.nan] * (length - 1) + [sample_entropy_at(window, m, 1.0) for window in windows]
    np.testing.assert_allclose(entropies, expected, rtol=1e-12)


def test_a_gap_is_undefined_until_it_has_left_the_window():
    x = np.sin(np.arange(200.0))
    clean = SlidingSampleEntropy(50, tolerance=0.5).push(x)
    x[80], clean[80:130] = np.nan, np.nan
    np.testing.assert_array_equal(SlidingSampleEntropy(50, tolerance=0.5).push(x), clean)


def test_a_window_too_short_for_two_templates_is_refused():
    with pytest.raises(AfstreamError, match="at least 4 samples"):
        SlidingSampleEntropy(3, tolerance=1)
