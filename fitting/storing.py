"""Store fitted values where the engine reads them, or try others in their place."""

import json
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from afstream.arrays import Floats32
from afstream.engine import models

Weights = dict[str, Floats32]
SHIPPED = Path(models.__file__).parent
LEFT_OUT = Path(__file__).with_name("left_out")


def save_weights(network: str, weights: Weights, folder: Path = SHIPPED) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    np.savez(folder / f"{network}.npz", allow_pickle=False, **weights)


def save(model: str, **values: Any) -> None:
    """Write afstream/engine/models/MODEL.json."""
    lines = [f' "{key}": {json.dumps(np.asarray(value).tolist())}' for key, value in values.items()]
    (SHIPPED / f"{model}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def using(model: str, **values: Any) -> AbstractContextManager[object]:
    """Within this context, new monitors take these values in place of the shipped ones."""
    shipped = models.load
    return mock.patch.object(
        models, "load", lambda name: shipped(name) | (values if name == model else {})
    )


def using_weights(**networks: Weights) -> AbstractContextManager[object]:
    """Likewise for whole networks."""
    shipped = models.load_weights
    return mock.patch.object(
        models, "load_weights", lambda name: networks[name] if name in networks else shipped(name)
    )


def using_left_out() -> AbstractContextManager[object]:
    """Within this context, new monitors have the networks that saw only the training patients."""
    return using_weights(**_left_out())


@cache
def _left_out() -> dict[str, Weights]:
    return {path.stem: dict(np.load(path)) for path in LEFT_OUT.glob("*.npz")}
