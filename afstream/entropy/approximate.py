"""Approximate entropy (Pincus, Chaos 5:110, 1995)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from afstream.entropy.checks import as_series, check_parameters, tolerances
from afstream.entropy.matches import count_matches_of_each


def approximate_entropy(x: ArrayLike, m: int = 2, r: float = 0.25) -> float:
    """Return Φ(m) − Φ(m + 1), where Φ is the mean log share of templates that match a template.

    A template matches itself. The arguments are those of `sample_entropy`. The result is NaN for
    fewer than m + 1 samples, or if a sample is not finite.
    """
    check_parameters(m, r)
    series = as_series(x)
    if series.size <= m:
        return math.nan
    tolerance = tolerances(series[np.newaxis], r)[0]
    if not math.isfinite(tolerance):
        return math.nan

    def phi(length: int) -> float:
        matches = count_matches_of_each(series, length, tolerance)
        return float(np.log(matches / matches.size).mean())

    return phi(int(m)) - phi(int(m) + 1)
