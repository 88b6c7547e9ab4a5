"""Sample entropy (Richman and Moorman, Am J Physiol Heart Circ Physiol 278:H2039, 2000)."""

import numpy as np
from numpy.typing import ArrayLike

from afstream.arrays import Floats
from afstream.entropy.checks import as_series, check_parameters, tolerances
from afstream.entropy.matches import count_pairs
from afstream.entropy.runs import entropies_by_runs, seldom_turns
from afstream.jit import kernel, routine


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.25) -> float:
    """Return the sample entropy of a series, exactly as defined.

    Among the first len(x) − m templates, B pairs match for m samples and A pairs for m + 1. The
    result is ln(B / A). Two samples match if they differ by *at most* r population standard
    deviations. Libraries that leave out a difference equal to the tolerance disagree on ties.

    Parameters
    ----------
    x : array_like
        One-dimensional, of any length.
    m : int
        Samples in a template, 1 or more.
    r : float
        The tolerance, as a fraction of ``numpy.std(x)``.

    Returns
    -------
    float
        0 for a constant series, where everything matches. Infinity if A is 0 and B is not. NaN
        if B is 0, which includes fewer than m + 2 samples, or if a sample is NaN or infinite.

    Raises
    ------
    AfstreamError
        If x is not a series of real numbers, or m or r is out of range.

    Examples
    --------
    >>> round(sample_entropy(np.sin(2 * np.pi * 7 * np.arange(2000) / 1000)), 3)
    0.087
    """
    check_parameters(m, r)
    return float(sample_entropy_rows(as_series(x)[np.newaxis], m, r)[0])


def sample_entropy_rows(windows: Floats, m: int, r: float) -> Floats:
    """Return `sample_entropy` of each row of windows × samples. The arguments are not checked."""
    if windows.shape[1] < m + 2:
        return np.full(len(windows), np.nan)
    windows = np.ascontiguousarray(windows)
    if m == 2 and seldom_turns(windows):
        return entropies_by_runs(windows, tolerances(windows, r))
    return _entropies(windows, int(m), tolerances(windows, r))


@routine
def entropy_of_counts(shorter: int, longer: int) -> float:
    """Return ln(B / A): infinity for A = 0, NaN for 0 / 0."""
    return float(np.log(shorter / longer))


@kernel
def _entropies(windows: Floats, m: int, tolerance: Floats) -> Floats:
    entropies = np.empty(len(windows), np.float64)
    for row in range(len(windows)):
        shorter = longer = 0
        if tolerance[row] < np.inf:
            shorter, longer = count_pairs(windows[row], m, tolerance[row])
        entropies[row] = entropy_of_counts(shorter, longer)
    return entropies
