"""The multilayer perceptron that gives the log-odds that a candidate is a QRS complex."""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Floats32
from afstream.engine import models
from afstream.engine.dsp.layers import LANES, tile
from afstream.jit import routine

WIDTHS = (4 * LANES, LANES)
_wide, _narrow = tile(1, 4), tile(1, 1)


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
def log_odds(network: Network, features: Floats32) -> float:
    work, end = network.work, WIDTHS[0] + WIDTHS[1]
    _wide(features, 0, 0, network.first, 0, work, 0, 0, 0.0)
    _narrow(work, 0, 0, network.second, 0, work, WIDTHS[0], 0, 0.0)
    _narrow(work, WIDTHS[0], 0, network.last, 0, work, end, 0, -np.inf)
    return float(work[end])
