"""Fitted parameters, one JSON file a model. The scripts in tests/fitting write them."""

import json
from importlib.resources import files
from typing import Any

import numpy as np

from afstream.arrays import Floats32


def load(model: str) -> Any:
    return json.loads(files(__name__).joinpath(f"{model}.json").read_text(encoding="utf-8"))


def load_array(name: str) -> Floats32:
    with files(__name__).joinpath(f"{name}.npy").open("rb") as file:
        return np.asarray(np.load(file), np.float32)
