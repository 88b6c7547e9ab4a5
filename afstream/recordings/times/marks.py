"""The sample numbers and times of a block of rows, by which the rows are placed in time."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from afstream.arrays import Floats


@dataclass(frozen=True)
class Marks:
    contents: Floats
    """Equal for rows with equal samples, and NaN for a row without any."""
    counts: Floats | None = None
    times: Floats | None = None


def fingerprints(leads: Iterable[Floats]) -> Floats:
    """Fold each row's samples into one number, for `Marks.contents`."""
    columns = list(leads)
    if len(columns) == 1:
        return columns[0]
    folded, is_empty = np.zeros(len(columns[0])), np.ones(len(columns[0]), bool)
    for index, samples in enumerate(columns):
        is_missing = np.isnan(samples)
        folded += np.where(is_missing, np.pi, samples) * np.exp(1 / (index + 1))
        is_empty &= is_missing
    folded[is_empty] = np.nan
    return folded
