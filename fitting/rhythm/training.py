"""Fit the rhythm network."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from fitting import corpus
from fitting.descent import descend, loss_of_sets
from fitting.rhythm.material import N, Piece, S, V
from fitting.rhythm.model import Crop, RhythmNetwork, gathered

_SHARES = {
    "hand-held AFIB": 10,
    "hand-held N": 14,
    f"hand-held {corpus.SINUS}": 7,
    "hand-held NOISE": 1,
    "resting AFIB": 5,
    "resting AFL": 2,
    "resting N": 11,
    "annotated": 29,
    "monitored N": 6,
    "monitored AFIB": 6,
    "ventricular": 1.5,
    "bedside": 5,
    "bedside VT": 2,
    "dropped beats": 3,
    "synthetic": 36,
}
_CROPS, _WINDOWS = 32, 17


def train(model: RhythmNetwork, pieces: dict[str, list[Piece]], steps: int, rate: float) -> None:
    rng = np.random.default_rng(steps)

    def losses() -> Iterator[Tensor]:
        while True:
            yield _loss(model, _draw(pieces, rng))

    model.train()
    descend(model, losses, steps, rate, 0.08)
    model.eval()


def _draw(pieces: dict[str, list[Piece]], rng: Generator) -> list[Crop]:
    """Evenly within a group: to show hard pieces more often did worse on new patients."""
    groups, odds, crops = [*_SHARES], np.array([*_SHARES.values()]), []
    for number in rng.choice(len(groups), _CROPS, p=odds / odds.sum()):
        piece = pieces[groups[number]][rng.integers(len(pieces[groups[number]]))]
        length = min(len(piece.rhythms), _WINDOWS if rng.random() < 0.85 else 5)
        first = int(rng.integers(len(piece.rhythms) - length + 1))
        crops.append(Crop(piece, slice(first, first + length)))
    return crops


def _loss(model: RhythmNetwork, crops: list[Crop]) -> Tensor:
    scores = model(crops)
    rhythms, types = gathered(crops, "rhythms", "windows"), gathered(crops, "types", "beats")
    # A short strip is a whole patient, and counts nearly as much as a long one.
    lengths = torch.tensor([crop.windows.stop - crop.windows.start for crop in crops])
    weights = torch.repeat_interleave(1 / lengths.clamp(min=8), lengths)
    loss = (loss_of_sets(scores.rhythms, rhythms) * weights).sum() / len(crops)
    loss = loss + 3 * (loss_of_sets(scores.types, types) * (1 + 0.5 * (types == V))).mean()
    loss = loss + 0.3 * loss_of_sets(scores.lately, rhythms[scores.window]).mean()
    either = ((types == N) | (types == S)) & ~gathered(crops, "in_af", "beats")
    loss = loss + 2 * _binary(scores.premature, (types == S).float(), either)
    for own, field, weight in (
        (scores.p_wave, "has_p_wave", 0.3),
        (scores.blocked, "follows_block", 3),
    ):
        labels = gathered(crops, field, "beats").float()
        loss = loss + weight * _binary(own, labels.nan_to_num(), ~labels.isnan())
    return loss


def _binary(scores: Tensor, labels: Tensor, known: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(scores, labels, known.float())
