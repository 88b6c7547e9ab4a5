"""Does any measure tell two groups of patients apart better than the DAF alone?

Each patient is scored by a linear discriminant that was fitted to the others. The intervals redraw
patients with their scores. They leave out how the fit varies, and that many models are tried.
"""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from afstream.arrays import Bools, Floats
from afstream.studies import figures
from afstream.studies.output import Row
from afstream.studies.statistics import Grouping, redraw_patients, roc_area

BASELINE = "daf_hz"
FEWEST_PATIENTS = 5
"""In each group. Fewer leave too little to fit two measures to."""
_SHRINKAGE = 0.1
"""Toward uncorrelated measures, since SampEn and DAF are nearly one."""


def beside_daf(
    measures: Mapping[str, Floats], grouping: Grouping, draws: int, seed: int
) -> list[Row]:
    """Return a row for the DAF, for each other measure alone and with it, and for all together."""
    others = [
        name for name, values in measures.items() if name != BASELINE and np.isfinite(values).any()
    ]
    models = {BASELINE: [BASELINE]} | {name: [name] for name in others}
    models |= {f"{BASELINE} and {name}": [BASELINE, name] for name in others}
    models["all"] = [BASELINE, *others]
    rows = []
    for title, names in models.items():
        features = np.column_stack([measures[name] for name in names])
        known = np.flatnonzero(np.isfinite(features).all(axis=1))
        own = grouping.only(known)
        row: Row = {"model": title, "patients": np.unique(own.patients).size}
        row |= dict.fromkeys(
            ("loo_accuracy", "auc", "auc_low", "auc_high", "gain", "gain_low", "gain_high"),
            math.nan,
        )
        if own.fewest_patients >= FEWEST_PATIENTS:
            row |= _judge(features[known], measures[BASELINE][known, None], own, draws, seed)
        rows.append(row)
    return rows


def _judge(features: Floats, daf: Floats, grouping: Grouping, draws: int, seed: int) -> Row:
    scores, rival = left_out_scores(features, grouping), left_out_scores(daf, grouping)
    second = grouping.second
    areas = np.array(
        [
            [roc_area(each[chosen], second[chosen]) for each in (scores, rival)]
            for chosen in (np.arange(second.size), *redraw_patients(grouping, draws, seed))
        ]
    )
    row: Row = {"loo_accuracy": float(np.mean((scores > 0) == second))}
    for name, values in (("auc", areas[:, 0]), ("gain", areas[:, 0] - areas[:, 1])):
        low, high = np.percentile(values[1:], [2.5, 97.5])
        row |= {name: values[0], f"{name}_low": low, f"{name}_high": high}
    return row


def left_out_scores(features: Floats, grouping: Grouping) -> Floats:
    """Return the log odds of the second group, for rows × measures, with both groups as likely."""
    scores = np.empty(len(features))
    for patient in np.unique(grouping.patients):
        own = grouping.patients == patient
        weights, middle = _discriminant(features[~own], grouping.second[~own])
        scores[own] = (features[own] - middle) @ weights
    return scores


def _discriminant(features: Floats, second: Bools) -> tuple[Floats, Floats]:
    means = np.array([features[~second].mean(axis=0), features[second].mean(axis=0)])
    residuals = features - means[second.astype(int)]
    covariance = residuals.T @ residuals / (len(features) - 2)
    shrunk = (1 - _SHRINKAGE) * covariance + np.diag(_SHRINKAGE * np.diag(covariance) + 1e-18)
    return np.linalg.solve(shrunk, means[1] - means[0]), means.mean(axis=0)


def in_words(rows: list[Row]) -> str:
    daf, *others = rows
    tried = [row for row in others if math.isfinite(row["gain"])]
    if not tried:
        return f"Whether a measure beats the DAF takes {FEWEST_PATIENTS} patients in each group."
    best = max(tried, key=lambda row: row["gain"])
    winners = [row for row in tried if row["gain_low"] > 0 and row["auc_low"] > 0.5]
    text = (
        f"With each patient left out, the DAF has an ROC area of {daf['auc']:.2f} "
        f"({daf['auc_low']:.2f} to {daf['auc_high']:.2f}). Of {len(tried)} other models, "
        f"{len(winners) or 'none'} beat both it and chance by their intervals. The best, "
        f"{best['model']}, gains {best['gain']:+z.2f} ({best['gain_low']:+z.2f} to "
        f"{best['gain_high']:+z.2f})."
    )
    return f"{text} One of so many may win by luck: try it on other patients." if winners else text


def draw(rows: list[Row]) -> Figure:
    figure = figures.blank(100)
    axes, places = figure.add_subplot(), np.arange(len(rows))
    areas, lows, highs = (figures.column(rows, name) for name in ("auc", "auc_low", "auc_high"))
    axes.hlines(places, lows, highs, color=figures.GROUP_COLOURS[0])
    axes.plot(areas, places, "o", color=figures.GROUP_COLOURS[0])
    axes.axvline(areas[0], color="black", linestyle="--")
    axes.axvline(0.5, color="grey", linestyle=":")
    axes.set_yticks(places, [row["model"] for row in rows])
    axes.set(
        xlim=(0, 1.02),
        ylim=(len(rows), -1),
        xlabel="ROC area with each patient left out, and 95 % interval",
    )
    if np.isnan(areas).all():
        axes.set_title(f"Needs {FEWEST_PATIENTS} patients in each group")
    return figure
