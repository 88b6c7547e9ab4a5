"""Every output of every network in the engine, against its twin in PyTorch that is trained."""

import os

import numpy as np
import pytest

from afstream.engine import models
from afstream.engine.offline import padded_batches
from afstream.engine.pipeline import Pipeline
from afstream.engine.qrs.network import P_WAVE, QRS, SPIKE, classify, load_network
from afstream.engine.rhythm.af_detector import BLOCKED, PREMATURE
from afstream.engine.rhythm.vf_detector import cut_waves, score_waves
from afstream.jit import kernel
from afstream.simulator import Fibrillation, Flutter, Sinus, simulate
from fitting.storing import SHIPPED
from tests.reference import as_record
from tests.shared import shared

if os.environ.get("CI") == "true":
    import torch
else:
    torch = pytest.importorskip("torch", reason="needs the fit extra")

from fitting.beats import QrsNetwork
from fitting.blocks import with_standstill
from fitting.detecting import detect
from fitting.rhythm.material import describe
from fitting.rhythm.model import Crop, RhythmNetwork, SteadyLayers
from fitting.vf import VfNetwork

WINDOWS = 45


@pytest.fixture(scope="module")
def record():
    shared("data/nstdb")  # the noise of a standstill
    ectopic = Sinus(30, ventricular_ectopy=0.2, atrial_ectopy=0.2)
    record = as_record(simulate([ectopic, Fibrillation(30), Flutter(30)]))
    sizes = {"noise": 0.01, "p_size": 1, "spike_size": 1}
    return with_standstill(record, 20, 3, np.random.default_rng(0), **sizes)


@pytest.fixture(scope="module")
def stages(record):
    stages = Pipeline(record.fs_hz, np.zeros(len(record.leads), bool))
    for batch in padded_batches(record.samples, record.fs_hz):
        stages.push(batch)
    return stages


def assert_same(ours, twins, tolerance=1e-3):
    assert np.ptp(ours) > 1
    np.testing.assert_allclose(ours, twins.detach().numpy(), atol=tolerance)


@kernel
def classify_each(network, features):
    return [classify(network, features[row]) for row in range(len(features))]


def test_the_qrs_network(record):
    features = np.ascontiguousarray(detect(record, examples=1000)[1].examples[:, 1:])
    twin = QrsNetwork().loaded(models.load_weights("beats"))(torch.from_numpy(features))
    log_odds, p_wave_or_spike = np.transpose(classify_each(load_network(), features))
    assert_same(log_odds, twin[:, QRS] - twin[:, 1:].logsumexp(1))
    assert_same(10 * p_wave_or_spike, 10 * twin.softmax(1)[:, [P_WAVE, SPIKE]].sum(1))


def test_the_vf_network(stages):
    weights, centres = models.load_weights("vf"), np.arange(1000, 22_000, 500)
    x = cut_waves(stages.conditioner.smooth.data, centres // 500 % 2, centres)
    assert_same(score_waves(x, weights), VfNetwork().loaded(weights)(torch.from_numpy(x)))


def test_the_rhythm_network(record, stages):
    weights, beats = models.load_weights("rhythm"), np.arange(stages.classifier.beats)
    twin = RhythmNetwork().loaded(weights)([Crop(describe(record), slice(0, WINDOWS + 1))])
    rhythms = twin.rhythms + SteadyLayers().loaded(weights)(twin.evidence)
    readings, tolerance = stages.af_detector.readings, 0.02  # Fitting keeps waves in 16 bits.
    assert_same(stages.classifier.scores[beats], twin.types, tolerance)
    assert_same(readings.beat_scores[beats, PREMATURE], twin.premature, tolerance)
    assert_same(readings.beat_scores[beats, BLOCKED], twin.blocked, tolerance)
    assert_same(stages.af_detector.scores_of_beats(beats), twin.lately, tolerance)
    assert_same(readings.scores[:WINDOWS], rhythms[:WINDOWS], tolerance)


def test_the_twins_have_every_layer_that_is_shipped():
    twins = {"beats": [QrsNetwork], "vf": [VfNetwork], "rhythm": [RhythmNetwork, SteadyLayers]}
    assert {path.stem for path in SHIPPED.glob("*.npz")} == set(twins)
    for name, kinds in twins.items():
        assert set(models.load_weights(name)) == {each for kind in kinds for each in kind().layers}
