"""A network with one small hidden layer, which turns features into log-odds."""

import numpy as np

from afstream.arrays import Floats
from afstream.engine import fitted
from afstream.jit import routine


def load_network(model: str) -> Floats:
    """Return a row for each hidden unit: its input weights, its bias, then its output weight.

    The output's own bias is a unit without inputs.
    """
    return np.array(fitted.load(model)["units"], np.float64)


@routine
def log_odds(units: Floats, features: Floats) -> float:
    total = 0.0
    for unit in range(len(units)):
        activation = units[unit, -2]
        for i in range(len(features)):
            activation += units[unit, i] * features[i]
        total += units[unit, -1] * max(activation, 0.0)
    return total
