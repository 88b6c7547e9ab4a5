"""Fit the rhythm network."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from fitting import corpus
from fitting.descent import descend, loss_of_sets
from fitting.rhythm.material import N, Piece, S
from fitting.rhythm.model import Crop, RhythmNetwork, gathered

_SHARES = {
    "hand-held AFIB": 8,
    "hand-held N": 11,
    f"hand-held {corpus.SINUS}": 6,
    "hand-held NOISE": 1,
    "resting AFIB": 5,
    "resting AFL": 2,
    "resting N": 10,
    "annotated": 22,
    "monitored N": 6,
    "monitored AFIB": 6,
    "ventricular": 1.5,
    "synthetic": 32,
}
_CROPS, _WINDOWS = 32, 17
_RAREST, _COMMONEST = 0.3, 3.0
"""How often a piece is shown, over its group's mean. The hardest may just be labelled wrongly."""


class _Deck:
    """Deals the pieces of a group, those that had the higher loss lately more often."""

    def __init__(self, pieces: list[Piece]) -> None:
        self.pieces, self._losses = pieces, np.ones(len(pieces))

    def deal(self, rng: Generator) -> int:
        usual = self._losses.mean()
        while True:
            number = int(rng.integers(len(self.pieces)))
            if rng.random() * _COMMONEST < _RAREST + self._losses[number] / usual:
                return number

    def note(self, number: int, loss: float) -> None:
        self._losses[number] += 0.5 * (loss - self._losses[number])


def train(model: RhythmNetwork, pieces: dict[str, list[Piece]], steps: int, rate: float) -> None:
    rng, shares = np.random.default_rng(steps), np.array([*_SHARES.values()])
    decks = [_Deck(pieces[group]) for group in _SHARES]

    def losses() -> Iterator[Tensor]:
        while True:
            groups = rng.choice(len(decks), _CROPS, p=shares / shares.sum())
            dealt = [(decks[group], decks[group].deal(rng)) for group in groups]
            each = _losses(model, [_crop(deck.pieces[number], rng) for deck, number in dealt])
            for (deck, number), loss in zip(dealt, each.tolist(), strict=True):
                deck.note(number, loss)
            yield each.mean()

    model.train()
    descend(model, losses, steps, rate, 0.08)
    model.eval()


def _crop(piece: Piece, rng: Generator) -> Crop:
    length = min(len(piece.rhythms), _WINDOWS if rng.random() < 0.85 else 5)
    first = int(rng.integers(len(piece.rhythms) - length + 1))
    return Crop(piece, slice(first, first + length))


def _losses(model: RhythmNetwork, crops: list[Crop]) -> Tensor:
    """Return that of each crop."""
    scores = model(crops)
    rhythms, types = gathered(crops, "rhythms", "windows"), gathered(crops, "types", "beats")
    either = ((types == N) | (types == S)) & ~gathered(crops, "in_af", "beats")
    has_p_wave = gathered(crops, "has_p_wave", "beats").float()
    of_beats = (
        3 * loss_of_sets(scores.types, types)
        + 0.3 * loss_of_sets(scores.lately, rhythms[scores.window])
        + 2 * _binary(scores.premature, (types == S).float(), either)
        + 0.3 * _binary(scores.p_wave, has_p_wave.nan_to_num(), ~has_p_wave.isnan())
    )
    # A short strip is a whole patient, and counts nearly as much as a long one.
    lengths = torch.tensor([crop.windows.stop - crop.windows.start for crop in crops])
    crop_of = torch.repeat_interleave(lengths)
    of_windows = loss_of_sets(scores.rhythms, rhythms) / lengths.clamp(min=8)[crop_of]
    losses = torch.zeros(len(crops)).index_add(0, crop_of, of_windows)
    return losses.index_add(0, crop_of[scores.window], of_beats * len(crops) / len(of_beats))


def _binary(scores: Tensor, labels: Tensor, known: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(
        scores, labels, known.float(), reduction="none"
    )
