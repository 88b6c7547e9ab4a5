import numpy as np
import pytest

from afstream.engine.atrial.tracker import FREQUENCIES, LAG_WINDOWS, fitted_model
from afstream.engine.dsp.viterbi import FixedLagViterbi
from fitting.daf import GivenLikelihoods, likelihoods
from fitting.stages import trace
from tests.reference import load


def oracle(evidence):
    model = GivenLikelihoods(FREQUENCIES + 1)
    model.startprob_, model.transmat_ = fitted_model()
    return model.decode(evidence)[1]


def decoded(evidence, lag):
    decoder = FixedLagViterbi(*fitted_model(), lag)
    pieces = [decoder.push(piece) for piece in np.array_split(evidence, 7)]
    return np.concatenate([*pieces, decoder.flush()])


def random_evidence(seed):
    return 3 * np.random.default_rng(seed).normal(size=(60, FREQUENCIES + 1))


@pytest.mark.parametrize("seed", range(5))
def test_with_unlimited_lag_the_path_is_hmmlearns(seed):
    evidence = random_evidence(seed)
    np.testing.assert_array_equal(decoded(evidence, len(evidence)), oracle(evidence))


@pytest.mark.parametrize("lag", [0, 1, 5])
def test_each_state_lies_on_hmmlearns_path_to_lag_steps_later(lag):
    evidence = random_evidence(9)
    expected = [oracle(evidence[: step + lag + 1])[step] for step in range(len(evidence))]
    np.testing.assert_array_equal(decoded(evidence, lag), expected)


def test_skipping_hopeless_states_loses_no_path_where_moves_are_forbidden():
    rng = np.random.default_rng(0)
    model = GivenLikelihoods(8)
    moves = rng.random((8, 8)) * (rng.random((8, 8)) < 0.6) + np.eye(8)
    model.startprob_, model.transmat_ = np.full(8, 1 / 8), moves / moves.sum(axis=1, keepdims=True)
    evidence = 5 * rng.normal(size=(200, 8))
    decoder = FixedLagViterbi(model.startprob_, model.transmat_, len(evidence))
    decoder.push(evidence)
    np.testing.assert_array_equal(decoder.flush(), model.decode(evidence)[1])


def test_on_real_af_the_engines_lag_stays_close_to_the_full_path():
    found = trace(load("mitdb/210"))
    evidence = likelihoods(found)
    full = oracle(evidence)
    np.testing.assert_array_equal(decoded(evidence, len(evidence)), full)
    np.testing.assert_array_equal(decoded(evidence, LAG_WINDOWS), found.states)
    assert np.mean(np.abs(found.states - full) <= 2) > 0.97
