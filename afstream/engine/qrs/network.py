"""The multilayer perceptron that tells a QRS from a P wave, a T wave, a pacing spike and noise."""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Floats32
from afstream.engine import models
from afstream.engine.dsp.layers import LANES, tile
from afstream.jit import routine

WAVES = 5
QRS, P_WAVE, T_WAVE, SPIKE, NOISE = range(WAVES)
WIDTHS = (6 * LANES, 2 * LANES)
_first, _second, _last = tile(1, 6), tile(1, 2), tile(1, 1)


class Network(NamedTuple):
    first: Floats32
    second: Floats32
    last: Floats32
    work: Floats32


def load_network() -> Network:
    weights = models.load_weights("beats")
    work = np.zeros(sum(WIDTHS) + LANES, np.float32)
    return Network(weights["first"], weights["second"], weights["last"], work)


@routine
def classify(network: Network, features: Floats32) -> tuple[float, float]:
    """Return the log-odds of a QRS, and the probability of a P wave or a pacing spike."""
    work, end = network.work, WIDTHS[0] + WIDTHS[1]
    _first(features, 0, 0, network.first, 0, work, 0, 0, 0.0)
    _second(work, 0, 0, network.second, 0, work, WIDTHS[0], 0, 0.0)
    _last(work, WIDTHS[0], 0, network.last, 0, work, end, 0, -np.inf)
    top = max(work[end + P_WAVE], work[end + T_WAVE], work[end + SPIKE], work[end + NOISE])
    p_or_spike = np.exp(work[end + P_WAVE] - top) + np.exp(work[end + SPIKE] - top)
    others = p_or_spike + np.exp(work[end + T_WAVE] - top) + np.exp(work[end + NOISE] - top)
    qrs = work[end + QRS] - top
    return float(qrs - np.log(others)), float(p_or_spike / (others + np.exp(qrs)))
