"""Which N, sampling rate, overlap, m and r make SampEn of the main atrial wave separate two groups?

Alcaraz, Abásolo, Hornero and Rieta, "Optimal parameters study for sample entropy-based atrial
fibrillation organization analysis". The groups may be terminating and sustained AF, or the two
outcomes of cardioversion. The recipe is that paper's: a 70 Hz low-pass, singular value
cancellation, one Welch DAF in 3-9 Hz, and the mean SampEn of a record's windows.

Where the paper is silent, or we depart from it:

- It studies 30 s of each record without saying which. We take the last.
- The main atrial wave comes from the engine's filter at 1 kHz, not 1024 Hz. Cubic splines then give
  every other rate.
- A window without matches is left out of its record's mean; the paper prints NaN for the cell.
- It takes the r that maximises ApEn from equations that it does not print. We search for that r.
- Its leave-one-out accuracy exceeds its fitted accuracy, so the two cannot share a classifier. Ours
  do: the most accurate threshold, fitted without the patient.
"""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from afstream.arrays import Floats
from afstream.engine.dsp.timebase import FINE_FS_HZ
from afstream.engine.offline import main_wave
from afstream.entropy.approximate import approximate_entropy
from afstream.recordings.base import Progress
from afstream.studies import figures
from afstream.studies.cohort import read_cohort
from afstream.studies.ecg import Reader, check_seconds
from afstream.studies.figures import column
from afstream.studies.output import Output, PathLike, Row, Study, tracked
from afstream.studies.signals import mean_entropy, welch_daf_hz, windows_of
from afstream.studies.statistics import compare, in_words

LOW_PASS_HZ = 70.0
RATES_HZ = (64, 128, 256, 512, 1024, 2048)
SIZES = tuple(30 * 2**doubling for doubling in range(12))
OVERLAPS = (0.0, 0.2, 0.4, 0.6, 0.8)
TEMPLATE_LENGTHS = range(1, 11)
TOLERANCES = tuple(step / 20 for step in range(1, 21))
MAPS = {"m_r": (1024, 960), "m_r_256hz": (256, 240)}
"""The rate and N at which overlap, m and r are varied."""
SEARCHED_TOLERANCES = np.geomspace(0.005, 0.64, 22)
SEARCHED_WINDOWS = 6


class _Cell(NamedTuple):
    """One way to compute a record's SampEn. Without an r, the one that maximises ApEn is used."""

    fs_hz: int
    n: int
    m: int = 2
    r: float | None = 0.25
    overlap: float = 0.0


USUAL = _Cell(*MAPS["m_r"])


def _experiments(seconds: float) -> dict[str, list[_Cell]]:
    pairs = MAPS.values()
    return {
        "n_rate": [_Cell(hz, n) for hz, n in product(RATES_HZ, SIZES) if n <= hz * seconds],
        "overlap": [_Cell(*pair, overlap=share) for pair, share in product(pairs, OVERLAPS)],
        **{
            name: [_Cell(*pair, m, r) for m, r in product(TEMPLATE_LENGTHS, TOLERANCES)]
            for name, pair in MAPS.items()
        },
        "r_max": [_Cell(*pair, m, None) for pair, m in product(pairs, (2, 3, 4))],
    }


@figures.in_house_style
def run(
    cohort: PathLike,
    out: PathLike,
    *,
    lead: int | str | None = None,
    fs_hz: float | None = None,
    seconds: float = 30.0,
    progress: Progress | None = None,
) -> Study:
    """Run the study on the last `seconds` of each record in a cohort's CSV file."""
    check_seconds(seconds)
    reader = Reader(lead=lead, fs_hz=fs_hz)
    people = read_cohort(cohort, reader.check)
    output = Output(out, "parameters", cohort, lead=lead, seconds=seconds)
    members, records, waves = [], [], []
    for member in tracked(people.members, "Extracting main atrial waves", progress):
        if excerpt := reader.excerpt(member, seconds, canceller="svd", low_pass_hz=LOW_PASS_HZ):
            daf_hz = welch_daf_hz(excerpt.atrial)
            waves.append(main_wave(excerpt.with_lead_in, daf_hz)[excerpt.span])
            about = {"lead": excerpt.lead, "seconds": waves[-1].size / FINE_FS_HZ}
            records.append(member.row() | about | {"daf_hz": daf_hz})
            members.append(member)
    notes, grouping = people.left_out(members), people.grouping(members)

    experiments = _experiments(max(column(records, "seconds")))
    cells = {cell for experiment in experiments.values() for cell in experiment}
    measured = [_measure(wave, cells) for wave in tracked(waves, "Varying parameters", progress)]
    tables: dict[str, list[Row]] = defaultdict(list, main_waves=records)
    for name in tracked(list(experiments), "Comparing groups", progress):
        for cell in experiments[name]:
            entropies, tolerances = np.transpose([each[cell] for each in measured])
            used = {"m": cell.m, "r": float(np.median(tolerances))}
            tables[name].append(used | compare(entropies, grouping) | cell._asdict() | used)
    for record, each in zip(records, measured, strict=True):
        record["sampen"] = each[USUAL][0]
    usual, daf = (compare(column(records, name), grouping) for name in ("sampen", "daf_hz"))
    plots = {"n_rate": _draw_n_rate(tables["n_rate"]), "m_r": _draw_m_r(tables)}
    return output.write(Study(_findings(tables, usual, daf) + notes, dict(tables), plots))


def _measure(wave: Floats, cells: set[_Cell]) -> dict[_Cell, tuple[float, float]]:
    """Return one record's SampEn in each cell, with the r that was used."""
    spline = CubicSpline(np.arange(wave.size) / FINE_FS_HZ, wave)
    at_rate = {hz: spline(np.arange(wave.size * hz // FINE_FS_HZ) / hz) for hz in RATES_HZ}
    layouts = {(cell.fs_hz, cell.n, cell.overlap) for cell in cells}
    cut = {(hz, n, overlap): windows_of(at_rate[hz], n, overlap) for hz, n, overlap in layouts}
    results = {}
    for cell in cells:
        windows = cut[cell.fs_hz, cell.n, cell.overlap]
        r = cell.r or r_of_most_entropy(windows, cell.m)
        results[cell] = mean_entropy(windows, cell.m, r), r
    return results


def r_of_most_entropy(windows: Floats, m: int) -> float:
    """Return the r with the highest ApEn, on a few windows from all over the record.

    SampEn has no such maximum: it grows as r shrinks, until no matches are left.
    """
    some = windows[:: max(1, len(windows) // SEARCHED_WINDOWS)]
    totals = [sum(approximate_entropy(x, m, r) for x in some) for r in SEARCHED_TOLERANCES]
    return float(SEARCHED_TOLERANCES[np.argmax(totals)])


def _findings(tables: dict[str, list[Row]], usual: Row, daf: Row) -> list[str]:
    def accuracy(row: Row) -> str:
        return f"{row['accuracy']:.1%} right, {row['loo_accuracy']:.1%} left out"

    def span(name: str) -> str:
        accuracies = column(tables[name], "accuracy")
        return f"{np.nanmin(accuracies):.1%} to {np.nanmax(accuracies):.1%} right"

    findings = [
        f"At {USUAL.fs_hz} Hz, N = {USUAL.n}, m = {USUAL.m}, r = {USUAL.r}: {in_words(usual)}; "
        f"t test p = {usual['p']:.2g}; {accuracy(usual)}."
    ]
    for name in MAPS:
        scored = [row for row in tables[name] if row["higher_group"]]
        best = min(scored, key=lambda row: (-row["accuracy"], row["p"]))
        findings.append(
            f"Best at {best['fs_hz']} Hz: m = {best['m']}, r = {best['r']:g}; {accuracy(best)}."
        )
    return [
        *findings,
        "The best of 200 cells flatters, even with patients left out: confirm it on new ones.",
        f"Overlaps of 0 to 80 %: {span('overlap')}. The r that maximises ApEn: {span('r_max')}.",
        f"DAF alone: {accuracy(daf)}.",
    ]


_ACCURACIES = {"accuracy": "Accuracy", "loo_accuracy": "Leave-one-out accuracy"}


def _draw_n_rate(rows: list[Row]) -> Figure:
    figure, both = figures.panels(2)
    for axes, (value, title) in zip(both, _ACCURACIES.items(), strict=True):
        figures.draw_map(axes, rows, "fs_hz", "n", value)
        axes.set(title=title, xlabel="Sampling rate (Hz)", ylabel="N")
    return figure


def _draw_m_r(tables: dict[str, list[Row]]) -> Figure:
    figure, grid = figures.panels(2, 2)
    for axes, (name, value) in zip(grid, product(MAPS, _ACCURACIES), strict=True):
        figures.draw_map(axes, tables[name], "r", "m", value)
        title = "{}, {} Hz, N = {}".format(_ACCURACIES[value], *MAPS[name])
        axes.set(title=title, xlabel="r (SD)", ylabel="m")
    return figure
