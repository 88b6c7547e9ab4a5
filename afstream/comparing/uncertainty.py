"""Confidence interval of the mean of an autocorrelated series.

The series is cut into blocks, whose means are modelled as an AR(1) process plus white noise. Its
time constant may be as long as the series, or about half an hour if that is more. A few blocks
cannot fix that constant, so the models are averaged by their restricted likelihood (REML). An
interval that trusts one fitted autocorrelation is too narrow when the drift is slow.
"""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from afstream.arrays import Floats

DRAWS = 8000
_MOST_BLOCKS, _FEWEST_BLOCKS = 48, 4
_SMALLEST_BLOCK = 5
_HALF_HOUR = 900
"""In windows."""
_DRIFT_SHARES = (0.8, 1.0)
"""Of the scatter among the blocks. The rest is noise."""
_SLOWNESS_PENALTY = 0.4
"""A slow drift's prior weight falls with this power of its time constant. Set by coverage."""
_POINTS_A_BLOCK = 4


class Estimate(NamedTuple):
    """A value and its 95 % interval. What cannot be told is None."""

    value: float | None = None
    low: float | None = None
    high: float | None = None


class Level:
    """The mean of a series, and how far from that its true level may lie."""

    def __init__(self, values: Floats) -> None:
        self._values, self.count = values, values.size
        self.value = self._centre() if values.size else None

    @property
    def estimate(self) -> Estimate:
        draws = self._draws(self, np.random.default_rng(0))
        return _estimate(self.value, None if draws is None else np.maximum(draws, 0))

    def change_to(self, after: Self) -> Estimate:
        """Return after minus this, taking the two as independent."""
        if self.value is None or after.value is None:
            return Estimate()
        rng = np.random.default_rng(0)
        first, second = self._draws(after, rng), after._draws(self, rng)
        draws = None if first is None or second is None else second - first
        return _estimate(after.value - self.value, draws)

    def _centre(self) -> float:
        return float(self._values.mean())

    def _draws(self, other: Self, rng: np.random.Generator) -> Floats | None:
        """Draw the true level. None if the series is too short, or never varied."""
        variances = _variances_of_mean(self._values, rng)
        return None if variances is None else rng.normal(self._centre(), np.sqrt(variances))


class Median(Level):
    """For values on a grid of `step`. A median varies at most π/2 times as much as a mean."""

    def __init__(self, values: Floats, step: float) -> None:
        super().__init__(values)
        self._step = step

    def _centre(self) -> float:
        return float(np.median(self._values))

    def _draws(self, other: Self, rng: np.random.Generator) -> Floats | None:
        if (variances := _variances_of_mean(self._values, rng)) is None:
            return None
        rounding = rng.uniform(-self._step / 2, self._step / 2, DRAWS)
        return rng.normal(self._centre(), np.sqrt(variances * np.pi / 2)) + rounding


class Share(Level):
    """For zeros and ones: the Jeffreys interval of a proportion, at the effective sample size."""

    def _draws(self, other: Self, rng: np.random.Generator) -> Floats | None:
        # A share that stayed at 0 or 1 cannot show how long episodes last, but the other can.
        varied = other if self.value in (0, 1) else self
        if (variances := _variances_of_mean(varied._values, rng)) is None:
            return None
        share, theirs = self._centre(), varied._centre()
        effective_n = theirs * (1 - theirs) / variances * self.count / varied.count
        return rng.beta(share * effective_n + 0.5, (1 - share) * effective_n + 0.5)


def _estimate(value: float | None, draws: Floats | None) -> Estimate:
    if value is None or draws is None:
        return Estimate(value)
    low, high = np.quantile(draws, [0.025, 0.975]).tolist()
    return Estimate(value, min(low, value), max(high, value))


def _variances_of_mean(values: Floats, rng: np.random.Generator) -> Floats | None:
    """Draw from the posterior of the mean's variance. None if the series cannot tell."""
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
    slow /= slow[:, :1, :1] - slow.mean(axis=(1, 2), keepdims=True)
    covariances = np.concatenate([w * slow + (1 - w) * np.eye(blocks) for w in _DRIFT_SHARES])
    inverses = np.linalg.inv(covariances)
    sums = inverses.sum(axis=2)
    totals = sums.sum(axis=1)
    projections = inverses - sums[:, :, None] * sums[:, None, :] / totals[:, None, None]
    log_scales = -(np.linalg.slogdet(covariances)[1] + np.log(totals)) / 2
    slowness = np.log(np.maximum(np.tile(time_constants, len(_DRIFT_SHARES)), 0.1))
    log_scales -= _SLOWNESS_PENALTY * slowness
    return projections, log_scales, covariances.mean(axis=(1, 2))
