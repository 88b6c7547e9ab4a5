"""Fit the DAF tracker's transitions with hmmlearn."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
from hmmlearn.base import BaseHMM

from afstream.arrays import Floats
from afstream.engine.atrial.context import Context
from afstream.engine.atrial.tracker import FREQUENCIES, log_likelihoods, transition_matrix
from fitting.records import load, names
from fitting.stages import trace
from fitting.storing import save

STEPS = 16
"""Steps of 1.5 Hz and more are equally likely."""
AF_RECORDS = ("mitdb/201", "mitdb/202", "mitdb/203", "mitdb/210", "ltafdb-hours/10")


class GivenLikelihoods(BaseHMM):
    """An HMM whose observations are the log-likelihoods of its states."""

    def _compute_log_likelihood(self, likelihoods: Floats) -> Floats:
        return likelihoods


class TiedTransitions(GivenLikelihoods):
    """Baum-Welch in which a step's probability depends only on its size."""

    def _init(self, likelihoods: Floats, lengths: object = None) -> None:
        """The caller sets the starting values."""

    def _do_mstep(self, stats: dict[str, Any]) -> None:
        counts = stats["trans"]
        states = np.arange(FREQUENCIES)
        size = np.minimum(np.abs(states[:, None] - states), STEPS - 1)
        visits = np.broadcast_to(counts[:-1, :-1].sum(axis=1, keepdims=True), size.shape)
        steps = np.bincount(size.ravel(), counts[:-1, :-1].ravel())
        steps = np.maximum(steps / np.bincount(size.ravel(), visits.ravel()), 1e-5)
        self.tied_ = {
            "steps": np.round(steps, 5),
            "leave": round(counts[:-1, -1].sum() / counts[:-1].sum(), 5),
            "enter": round(counts[-1, :-1].sum() / counts[-1].sum(), 5),
        }
        self.transmat_ = transition_matrix(**self.tied_)


def likelihoods(found: SimpleNamespace) -> Floats:
    """Return windows × states for a traced record."""
    rows = []
    for i in range(len(found.leads)):
        one = slice(i, i + 1)
        context = Context(
            found.evidence[one], found.spectrum[one], found.excess[one], found.lasting[one]
        )
        rows.append(log_likelihoods(found.power[one], context, found.leads[one], 0, 1))
    return np.vstack(rows)


def stretches() -> Iterator[Floats]:
    """Yield five-minute pieces, of AF and of the rhythms around it, which show no f-waves."""
    for name in [*names("aftdb"), *names("cpsc2021", "data_8*"), *AF_RECORDS]:
        rows = likelihoods(trace(load(name)))[:900]
        yield from np.array_split(rows, -(-len(rows) // 150))


def refit() -> None:
    pieces = list(stretches())
    model = TiedTransitions(FREQUENCIES + 1, n_iter=8, params="t", init_params="")
    model.startprob_ = np.full(FREQUENCIES + 1, 1 / (FREQUENCIES + 1))
    model.transmat_ = transition_matrix(np.exp(-np.arange(STEPS) / 2.5), 0.02, 0.1)
    model.fit(np.vstack(pieces), [len(piece) for piece in pieces])
    save("daf", **model.tied_)
