"""How well a series of alike neighbours tells the level that it wanders about.

The series is cut into blocks. Their means are taken as noise on a slow drift, whose time constant
may be as long as the series, or about half an hour if that is more. So few blocks cannot tell
which drift it is, so every one counts by its restricted likelihood, and the level is drawn from
that mixture. An interval that trusts one fitted autocorrelation is too narrow when drift is slow.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from afstream.arrays import Floats

DRAWS = 8000
_MOST_BLOCKS, _FEWEST_BLOCKS = 48, 4
_SMALLEST_BLOCK = 5
_HALF_HOUR = 900
"""In windows."""
_DRIFT_SHARES = (0.8, 1.0)
"""Of a block's variance. The rest is noise."""
_POINTS_A_BLOCK = 4


class Estimate(NamedTuple):
    """A value and its 95 % interval. What cannot be told is None."""

    value: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True, eq=False)
class Level:
    """What a series gave, and how far from that its true level may lie."""

    value: float | None
    count: int = 0
    draws: Floats | None = None
    """Of the true level. None if the series is too short, or never varied."""
    independent: Floats | None = None
    """For a share: draws of how many independent looks the series is worth."""

    @property
    def estimate(self) -> Estimate:
        return _estimate(self.value, None if self.draws is None else np.maximum(self.draws, 0))


def mean_level(values: Floats, rng: np.random.Generator) -> Level:
    if not values.size:
        return Level(None)
    mean, variances = float(values.mean()), _variances_of_mean(values, rng)
    draws = None if variances is None else rng.normal(mean, np.sqrt(variances))
    return Level(mean, values.size, draws)


def median_level(values: Floats, step: float, rng: np.random.Generator) -> Level:
    """For values on a grid of `step`. A median varies at most π/2 times as much as a mean."""
    if not values.size:
        return Level(None)
    median, variances = float(np.median(values)), _variances_of_mean(values, rng)
    if variances is None:
        return Level(median, values.size)
    rounding = rng.uniform(-step / 2, step / 2, DRAWS)
    return Level(median, values.size, rng.normal(median, np.sqrt(variances * np.pi / 2)) + rounding)


def share_level(values: Floats, rng: np.random.Generator) -> Level:
    """For values from 0 to 1. A few episodes make a lopsided interval, as a few counts do."""
    if not values.size:
        return Level(None)
    share, variances = float(values.mean()), _variances_of_mean(values, rng)
    if variances is None:
        return Level(share, values.size)
    independent = share * (1 - share) / variances
    return Level(share, values.size, _shares(share, independent, rng), independent)


def change(before: Level, after: Level, rng: np.random.Generator) -> Estimate:
    """Return after minus before, taking the two as independent."""
    if before.value is None or after.value is None:
        return Estimate()
    first, second = _draws_beside(before, after, rng), _draws_beside(after, before, rng)
    draws = None if first is None or second is None else second - first
    return _estimate(after.value - before.value, draws)


def _draws_beside(level: Level, other: Level, rng: np.random.Generator) -> Floats | None:
    """A share that stayed at 0 or 1 cannot show how long episodes last, but the other can."""
    if level.value in (0, 1) and level.value is not None and other.independent is not None:
        return _shares(level.value, other.independent * level.count / other.count, rng)
    return level.draws


def _shares(share: float, independent: Floats, rng: np.random.Generator) -> Floats:
    return rng.beta(share * independent + 0.5, (1 - share) * independent + 0.5)


def _estimate(value: float | None, draws: Floats | None) -> Estimate:
    if value is None or draws is None:
        return Estimate(value)
    low, high = np.quantile(draws, [0.025, 0.975]).tolist()
    return Estimate(value, min(low, value), max(high, value))


def _variances_of_mean(values: Floats, rng: np.random.Generator) -> Floats | None:
    count = min(_MOST_BLOCKS, values.size // _SMALLEST_BLOCK)
    if count < _FEWEST_BLOCKS:
        return None
    blocks = np.array([block.mean() for block in np.array_split(values, count)])
    if np.ptp(blocks) <= 1e-9 * np.abs(blocks).max():
        return None
    blocks -= blocks.mean()
    slowest = max(round(_HALF_HOUR / values.size), 1)
    projections, log_scales, mean_variances = _drifts(count, slowest)
    squares = projections @ blocks @ blocks
    log_weights = log_scales - (count - 1) / 2 * np.log(squares)
    weights = np.exp(log_weights - log_weights.max())
    drawn = rng.choice(weights.size, DRAWS, p=weights / weights.sum())
    return np.asarray((squares * mean_variances)[drawn] / rng.chisquare(count - 1, DRAWS))


@lru_cache(maxsize=16)
def _drifts(blocks: int, slowest: int) -> tuple[Floats, Floats, Floats]:
    """For each drift: the residual's quadratic form, the likelihood's factor, a mean's variance.

    Time counts in lengths of the series.
    """
    time_constants = np.geomspace(slowest / 1000, slowest, 12)
    times = np.arange(blocks * _POINTS_A_BLOCK) / (blocks * _POINTS_A_BLOCK)
    fine = np.exp(-np.abs(times[:, None] - times) / time_constants[:, None, None])
    slow = fine.reshape(-1, blocks, _POINTS_A_BLOCK, blocks, _POINTS_A_BLOCK).mean(axis=(2, 4))
    slow /= slow[:, :1, :1]
    covariances = np.concatenate([w * slow + (1 - w) * np.eye(blocks) for w in _DRIFT_SHARES])
    inverses = np.linalg.inv(covariances)
    sums = inverses.sum(axis=2)
    totals = sums.sum(axis=1)
    projections = inverses - sums[:, :, None] * sums[:, None, :] / totals[:, None, None]
    log_scales = -(np.linalg.slogdet(covariances)[1] + np.log(totals)) / 2
    return projections, log_scales, covariances.mean(axis=(1, 2))
