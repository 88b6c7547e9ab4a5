"""Checks of the arguments that the entropies share."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from afstream.arrays import Floats
from afstream.errors import AfstreamError


def as_series(x: ArrayLike) -> Floats:
    """Return a copy of the type that the kernels are compiled for. Masked samples become NaN."""
    try:
        if np.iscomplexobj(x):
            raise TypeError("these are complex")
        series = np.array(x, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise AfstreamError(f"Entropy needs a series of real numbers: {error}.") from None
    if series.ndim != 1:
        raise AfstreamError(
            f"Entropy needs a one-dimensional series, not one of shape {series.shape}. "
            "Pass one lead at a time."
        )
    if isinstance(x, np.ma.MaskedArray):
        series[x.mask] = np.nan
    return series


def check_parameters(m: object, r: object) -> None:
    if not (isinstance(m, Integral) and int(m) >= 1):
        raise AfstreamError(f"The template length m must be a whole number from 1 up, not {m!r}.")
    if not (isinstance(r, Real) and 0 <= float(r) < math.inf):
        raise AfstreamError(f"The tolerance must be a finite number from 0 up, not {r!r}.")


def tolerances(windows: Floats, r: float) -> Floats:
    """Return r population SDs of each row. It is not finite if a sample is not."""
    with np.errstate(invalid="ignore", over="ignore"):
        # The sums of numpy.std, to the last bit, without the checks that cost more than they do.
        apart = windows - np.add.reduce(windows, axis=1, keepdims=True) / windows.shape[1]
        return np.asarray(
            float(r) * np.sqrt(np.add.reduce(apart * apart, axis=1) / windows.shape[1])
        )
