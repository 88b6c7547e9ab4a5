"""The entropies as they are defined, in plain NumPy, and the series to try them on."""

import numpy as np
from hypothesis import strategies as st


def matches(x, length, templates, tolerance):
    close = np.abs(x[:, None] - x[None, :]) <= tolerance
    return np.all([close[k : k + templates, k : k + templates] for k in range(length)], axis=0)


def sample_entropy_at(x, m, tolerance):
    templates = len(x) - m
    if templates < 2:
        return np.nan
    shorter, longer = (np.triu(matches(x, k, templates, tolerance), 1).sum() for k in (m, m + 1))
    with np.errstate(all="ignore"):
        return np.log(shorter / longer)


def approximate_entropy_at(x, m, tolerance):
    shorter, longer = (
        np.log(matches(x, k, len(x) - k + 1, tolerance).mean(axis=1)).mean() for k in (m, m + 1)
    )
    return shorter - longer


KINDS = {
    "noise": lambda rng, n: rng.normal(size=n),
    "walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "wave": lambda rng, n: np.sin(np.arange(n) * rng.uniform(0.02, 0.3)),
    "tied": lambda rng, n: rng.integers(0, 5, n).astype(float),
    "tenths": lambda rng, n: rng.integers(0, 12, n) * 0.1,
    "outlier": lambda rng, n: np.append(rng.normal(size=n - 1), 1e9),
    "offset": lambda rng, n: 1e15 + rng.integers(0, 9, n),
    "denormal": lambda rng, n: 5e-324 * rng.integers(0, 3, n),
    "constant": lambda rng, n: np.full(n, 0.1),
}


@st.composite
def series(draw, shortest=1):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return KINDS[draw(st.sampled_from(list(KINDS)))](rng, draw(st.integers(shortest, 400)))
