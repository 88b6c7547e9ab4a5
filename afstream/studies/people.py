"""Means and differences in which each person counts once, however much they recorded."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from afstream.comparing.uncertainty import Estimate

Values = list[tuple[int, float]]
"""Pairs of a person and a value. A person may come often."""
ByPerson = Mapping[int, float]


class Effect(NamedTuple):
    """A mean with Student's 95 % interval, and the p of its being 0. What is unknown is NaN."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan

    @classmethod
    def of(cls, estimate: Estimate) -> "Effect":
        return cls(*(math.nan if x is None else x for x in estimate))

    @property
    def estimate(self) -> Estimate:
        return Estimate(*(None if math.isnan(x) else x for x in self[:3]))


def mean_by_person(values: Iterable[tuple[int, float]]) -> dict[int, float]:
    """Average each person's finite values. Whoever has none is left out."""
    own = defaultdict(list)
    for person, value in values:
        if math.isfinite(value):
            own[person].append(value)
    return {person: float(np.mean(each)) for person, each in own.items()}


def mean(values: ByPerson) -> Effect:
    if len(values) < 2:
        return Effect(*values.values())
    variance = sum(share**2 for share in _shares(values).values())
    return _student(_mean(values), variance, len(values) - 1)


def difference(first: ByPerson, second: ByPerson) -> Effect:
    """Return the second mean minus the first.

    This is Welch's test if no person is in both, and the paired t test if all are.
    """
    if not (first and second):
        return Effect()
    value, fewest = _mean(second) - _mean(first), min(len(first), len(second))
    if fewest < 2:
        return Effect(value)
    one, other = _shares(first), _shares(second)
    variance = sum((other.get(person, 0) - one.get(person, 0)) ** 2 for person in one | other)
    freedom = fewest - 1.0
    if variance and not one.keys() & other.keys():
        parts = (sum(x**2 for x in each.values()) ** 2 / (len(each) - 1) for each in (one, other))
        freedom = variance**2 / sum(parts)
    return _student(value, variance, freedom)


def _mean(values: ByPerson) -> float:
    return sum(values.values()) / len(values)


def _shares(values: ByPerson) -> dict[int, float]:
    """Each person's share of the standard error. Their squares add up to its square."""
    centre, scale = _mean(values), math.sqrt(len(values) * (len(values) - 1))
    return {person: (value - centre) / scale for person, value in values.items()}


def _student(value: float, variance: float, freedom: float) -> Effect:
    """A few equal values are no proof that all are equal, so they get no interval."""
    if (error := math.sqrt(variance)) < 1e-12:
        return Effect(value)
    margin = float(special.stdtrit(freedom, 0.975)) * error
    p = 2 * float(special.stdtr(freedom, -abs(value) / error))
    return Effect(value, value - margin, value + margin, p)
