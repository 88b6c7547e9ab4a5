"""Fit a small network with scikit-learn, and store it as the engine reads it."""

import json
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from afstream.engine import fitted


def fit_network(features, labels, *, hidden, decay, weights=None, epochs=25, seed=0):
    mean, scale = features.mean(axis=0), features.std(axis=0) + 1e-9
    model = MLPClassifier(
        (hidden,), alpha=decay, batch_size=512, learning_rate_init=0.01, max_iter=epochs,
        random_state=seed, warm_start=True, tol=0, n_iter_no_change=epochs,
    )  # fmt: skip
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for rate, passes in ((0.01, epochs), (0.001, epochs // 4)):
            model.set_params(learning_rate_init=rate, max_iter=passes)
            model.fit(((features - mean) / scale).astype(np.float32), labels, weights)
    inputs = model.coefs_[0].T / scale
    units = np.column_stack([inputs, model.intercepts_[0] - inputs @ mean, model.coefs_[1]])
    bias = np.concatenate([np.zeros(len(mean)), [1.0], model.intercepts_[1]])
    return np.round(np.vstack([units, bias]), 4)


def predict(units, features):
    return np.maximum(features @ units[:, :-2].T + units[:, -2], 0) @ units[:, -1]


def save(model, **values):
    """Write afstream/engine/fitted/MODEL.json, a table row to a line."""
    lines = []
    for key, value in values.items():
        text = json.dumps(np.asarray(value).tolist())
        lines.append(f' "{key}": ' + text.replace("[[", "[\n  [").replace("], [", "],\n  ["))
    path = Path(fitted.__file__).with_name(f"{model}.json")
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def using(model, **values):
    """Within this context, new monitors take these values in place of the shipped ones."""
    shipped = fitted.load
    return mock.patch.object(
        fitted, "load", lambda name: shipped(name) | (values if name == model else {})
    )
