"""ROC analysis and tests: how well one number tells two groups apart."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import stats

from afstream.arrays import Bools, Floats, Ints
from afstream.studies.output import Row


@dataclass(frozen=True, kw_only=True)
class Grouping:
    """The group and the patient of each value."""

    names: tuple[str, str]
    second: Bools
    patients: Ints

    def only(self, chosen: Bools | Ints) -> "Grouping":
        return Grouping(
            names=self.names, second=self.second[chosen], patients=self.patients[chosen]
        )

    @property
    def fewest_patients(self) -> int:
        """In either group."""
        return min(np.unique(self.patients[own]).size for own in (~self.second, self.second))

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the finite values of each group."""
        known = np.isfinite(values)
        return values[known & ~self.second], values[known & self.second]


class Rule(NamedTuple):
    """Values above the threshold go to the group with the higher mean."""

    threshold: float
    second_is_higher: bool

    @classmethod
    def most_accurate(cls, values: Floats, second: Bools) -> Self:
        """Cut halfway between two neighbouring values. Of equally good cuts, take the middle."""
        second_is_higher = bool(values[second].mean() > values[~second].mean())
        levels, level_of = np.unique(values, return_inverse=True)
        gain = np.cumsum(np.bincount(level_of, np.where(second == second_is_higher, -1, 1)))
        cuts = np.append((levels[:-1] + levels[1:]) / 2, levels[-1])
        best = np.flatnonzero(gain == gain.max())
        return cls(float(cuts[best[(best.size - 1) // 2]]), second_is_higher)

    def is_right(self, values: Floats, second: Bools) -> Bools:
        return np.asarray((values > self.threshold) == (second == self.second_is_higher))

    def score(self, values: Floats, second: Bools) -> Row:
        right = self.is_right(values, second)
        return {
            "threshold": self.threshold,
            "accuracy": float(right.mean()),
            "right_1": float(right[~second].mean()),
            "right_2": float(right[second].mean()),
        }


_COLUMNS = (
    *("accuracy", "loo_accuracy", "p", "auc", "threshold", "right_1", "right_2"),
    *("levene_p", "mann_whitney_p"),
)


def compare(values: Floats, grouping: Grouping) -> Row:
    """Return the columns that all studies share. Values that are not finite take no part."""
    groups = grouping.split(values)
    known = np.isfinite(values)
    values, grouping = values[known], grouping.only(known)
    row: Row = dict.fromkeys(_COLUMNS, math.nan) | {"higher_group": ""}
    if grouping.fewest_patients >= 2:
        rule = Rule.most_accurate(values, grouping.second)
        row |= rule.score(values, grouping.second)
        row["auc"] = roc_area(values, grouping.second == rule.second_is_higher)
        row["higher_group"] = grouping.names[rule.second_is_higher]
        row["loo_accuracy"] = leave_one_patient_out(values, grouping)
        with _quietly():
            row["p"] = float(stats.ttest_ind(*groups).pvalue)
            row["levene_p"] = float(stats.levene(*groups, center="mean").pvalue)
            row["mann_whitney_p"] = float(stats.mannwhitneyu(*groups).pvalue)
    for number, (name, group) in enumerate(zip(grouping.names, groups, strict=True), start=1):
        row |= {f"{column}_{number}": value for column, value in _describe(name, group).items()}
    return row


def _describe(name: str, values: Floats) -> Row:
    """The Kolmogorov-Smirnov test is against the fitted normal, which makes it lenient."""
    with _quietly():
        mean, sd = float(values.mean()), float(values.std(ddof=1))
        testable = values.size >= 3 and sd > 0
        shapiro_p = stats.shapiro(values).pvalue if testable else math.nan
        ks_p = stats.kstest(values, stats.norm(mean, sd).cdf).pvalue if testable else math.nan
    return {
        "group": name,
        "count": values.size,
        "mean": mean,
        "sd": sd,
        "shapiro_p": float(shapiro_p),
        "ks_p": float(ks_p),
    }


@contextmanager
def _quietly() -> Iterator[None]:
    """A test on too few or equal values warns and gives NaN. The empty cell says enough."""
    with warnings.catch_warnings(action="ignore"):
        yield


def leave_one_patient_out(values: Floats, grouping: Grouping) -> float:
    """Return the accuracy when each patient is judged by a rule fitted to the others."""
    right = 0
    for patient in np.unique(grouping.patients):
        own = grouping.patients == patient
        rule = Rule.most_accurate(values[~own], grouping.second[~own])
        right += int(rule.is_right(values[own], grouping.second[own]).sum())
    return right / values.size


def bootstrap(values: Floats, grouping: Grouping, draws: int, seed: int) -> list[Row]:
    """Return 95 % intervals from redrawing whole patients, whose minutes are not independent.

    The higher group stays that of the whole cohort, so an ROC area can fall below one half.
    """
    whole = Rule.most_accurate(values, grouping.second)

    def estimate(chosen: Ints) -> Row:
        drawn, second = values[chosen], grouping.second[chosen]
        means = {"mean_1": drawn[~second].mean(), "mean_2": drawn[second].mean()}
        auc = roc_area(drawn, second == whole.second_is_higher)
        return means | Rule.most_accurate(drawn, second).score(drawn, second) | {"auc": auc}

    estimates = [estimate(chosen) for chosen in redraw_patients(grouping, draws, seed)]
    rows = []
    for name, value in estimate(np.arange(values.size)).items():
        low, high = np.percentile([each[name] for each in estimates], [2.5, 97.5])
        rows.append({"statistic": name, "value": float(value), "low": low, "high": high})
    return rows


def redraw_patients(grouping: Grouping, draws: int, seed: int) -> Iterator[Ints]:
    """Yield the places of the values of patients drawn with replacement, with both groups there."""
    rng = np.random.default_rng(seed)
    patients = [np.flatnonzero(grouping.patients == each) for each in np.unique(grouping.patients)]
    while draws > 0:
        chosen = np.concatenate([patients[i] for i in rng.choice(len(patients), len(patients))])
        if 0 < grouping.second[chosen].sum() < chosen.size:
            draws -= 1
            yield chosen


def roc(values: Floats, grouping: Grouping) -> list[Row]:
    """Return the ROC curve for finding the higher group, with values from each threshold up."""
    higher = grouping.second == Rule.most_accurate(values, grouping.second).second_is_higher
    cuts = np.append(np.inf, np.unique(values)[::-1])
    false, true = (
        1 - np.searchsorted(np.sort(group), cuts) / group.size
        for group in (values[~higher], values[higher])
    )
    return [
        {"threshold": cut, "false_positive_rate": x, "true_positive_rate": y}
        for cut, x, y in zip(cuts, false, true, strict=True)
    ]


def roc_area(values: Floats, higher: Bools) -> float:
    """Return how often a value of the `higher` group lies above one of the other. Ties halve."""
    others = np.sort(values[~higher])
    below = np.searchsorted(others, values[higher]) + np.searchsorted(
        others, values[higher], "right"
    )
    return float(below.mean() / 2 / others.size)


def in_words(row: Row, digits: int = 4) -> str:
    """Return the groups of a `compare` row as "A 0.1 ± 0.01 (n = 9), B …"."""
    return ", ".join(
        f"{row[f'group_{g}']} {row[f'mean_{g}']:.{digits}f} ± {row[f'sd_{g}']:.{digits}f} "
        f"(n = {row[f'count_{g}']})"
        for g in (1, 2)
    )
