"""The networks' arithmetic, against NumPy and against the twin that is trained."""

import numba
import numpy as np
import pytest

from afstream.engine.dsp.fir import dot
from afstream.engine.dsp.layers import SequenceLayers, convolve, dense
from afstream.engine.pipeline import FrontEnd
from afstream.simulator import Sinus, simulate
from fitting.storing import SHIPPED

compiled_dot = numba.njit(lambda a, b: dot(a, b))


def random(*shape):
    return np.random.default_rng(sum(shape)).normal(size=shape).astype(np.float32)


@pytest.mark.parametrize("rows", [0, 1, 7, 8, 29])
def test_a_dense_layer_is_a_matrix_product_whatever_rows_stand_beside(rows):
    x, weights = random(29, 11), random(12, 32)
    found = dense(x[:rows], weights, rectified=False)
    np.testing.assert_allclose(found, x[:rows] @ weights[:-1] + weights[-1], atol=1e-5)
    np.testing.assert_array_equal(dense(x, weights)[:rows], np.maximum(found, 0))


@pytest.mark.parametrize("rows", [3, 11])
def test_convolutions_slide_their_weights_along_each_signal(rows):
    x, layers = random(rows, 30, 2), [random(9, 16), random(65, 32)]
    expected = x
    for weights in layers:
        starts = range(0, expected.shape[1] - 3, 2)
        patches = np.stack([expected[:, at : at + 4].reshape(rows, -1) for at in starts], axis=1)
        expected = np.maximum(patches @ weights[:-1] + weights[-1], 0)
    np.testing.assert_allclose(convolve(x, layers, [2, 2]), expected, atol=1e-4)


@pytest.mark.parametrize("shape", [(5, 16), (12, 20)])
def test_weights_of_the_wrong_shape_are_refused(shape):
    with pytest.raises(ValueError, match="eights"):
        dense(random(3, 11), random(*shape))


@pytest.mark.parametrize("centred", [False, True])
def test_a_sequence_gives_the_same_rows_in_any_batches(centred):
    weights, rows = {"a": random(49, 16), "b": random(49, 16)}, random(20, 16)
    whole, parts = (SequenceLayers(weights, {"a": 1, "b": 2}, centred=centred) for _ in range(2))
    found = np.vstack([parts.push(part) for part in np.split(rows, [4, 5, 13])])
    np.testing.assert_array_equal(found, whole.push(rows))
    assert len(found) == 20 - 3 * centred


def test_the_weights_stay_under_a_megabyte():
    assert sum(path.stat().st_size for path in SHIPPED.glob("*.npz")) < 1_000_000


@pytest.mark.parametrize("count", [16, 17, 31, 32, 47, 160])
def test_a_dot_product_takes_in_each_value_once_and_none_beyond(count):
    a, b = random(count), np.append(random(count, 1), np.float32(np.nan))
    assert compiled_dot(a, b) == pytest.approx(a @ b[:-1], abs=1e-5)


def test_the_network_gets_no_huge_input_when_a_flat_lead_comes_to_life():
    ecg = simulate([Sinus(60)])
    ecg.samples[: 30 * 250, 1] *= 1e-12
    snippets = FrontEnd(ecg.fs_hz, 2).describe(ecg.samples)
    assert 50 < np.abs(snippets.waves).max() < 100
