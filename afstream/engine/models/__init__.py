"""Fitted parameters, one file a model. The scripts in `fitting` write them."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from afstream.arrays import Floats32, aligned


def load(model: str) -> Any:
    return json.loads(files(__name__).joinpath(f"{model}.json").read_text(encoding="utf-8"))


@cache
def load_weights(network: str) -> dict[str, Floats32]:
    """Return each layer as (inputs + 1) × outputs. The last row is the bias."""
    with files(__name__).joinpath(f"{network}.npz").open("rb") as file, np.load(file) as layers:
        return {name: aligned(layers[name]) for name in layers}


def load_array(name: str) -> Floats32:
    with files(__name__).joinpath(f"{name}.npy").open("rb") as file:
        return np.asarray(np.load(file), np.float32)
