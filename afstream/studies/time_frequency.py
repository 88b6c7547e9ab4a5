"""Does the ApEn of peak frequency and spectral concentration over time separate two groups?

Vayá, Rieta, Alcaraz, Sánchez and Cervigón, "Prediction of atrial fibrillation termination by
approximate entropy in the time-frequency domain": average beat subtraction, nine distributions on
blocks of 1 s with bins of 1 Hz, two sequences from each, and a t test and ROC area of their ApEn.

Where the paper is unclear, or we depart from it:

- It states a resolution of 1 s, yet ApEn as small and steady as in its table needs far more than 60
  values. By default every sample gives a spectrum; `spectra_per_s=1` is the literal reading.
- We work on the analytic signal at 128 Hz, not 1024 Hz. It has nothing above 50 Hz, so the bins are
  the same, but ApEn grows with the step between spectra.
- Its equation 1 prints the upper limit of a sum, fs / 2, as a factor. Negative values of a
  distribution count as zero here, which keeps the concentration within 0 and 1.
- Its equations 3 to 5 leave out self-matches and average before the logarithm, which is nearly
  SampEn. We compute the ApEn that it names and cites.
- It gives no m, r, windows or band for the peak. We use 2, 0.25, those of `distributions`, and
  3-12 Hz.
- Its Page and Margenau-Hill rows are equal. The distributions are not, and ours differ.
"""

from itertools import product

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from afstream.arrays import Floats
from afstream.engine.dsp.timebase import FINE_FS_HZ
from afstream.entropy.approximate import approximate_entropy
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.studies import figures
from afstream.studies.cohort import read_cohort
from afstream.studies.distributions import DISTRIBUTIONS
from afstream.studies.ecg import Reader, check_seconds
from afstream.studies.figures import column
from afstream.studies.output import Output, PathLike, Row, Study, tracked
from afstream.studies.signals import resample
from afstream.studies.statistics import Grouping, compare, in_words

FS_HZ = 128
"""Also the samples in a block, so that bin k lies at k Hz."""
PEAK_BINS = slice(3, 13)
SEQUENCES = ("peak frequency", "spectral concentration")
SIGNIFICANT_P = 0.05


@figures.in_house_style
def run(
    cohort: PathLike,
    out: PathLike,
    *,
    lead: int | str | None = None,
    fs_hz: float | None = None,
    seconds: float = 60.0,
    spectra_per_s: int = FS_HZ,
    progress: Progress | None = None,
) -> Study:
    """Run the study on the last `seconds` of each record in a cohort's CSV file."""
    check_seconds(seconds)
    if spectra_per_s < 1 or FS_HZ % spectra_per_s:
        raise AfstreamError(
            f"Cannot take {spectra_per_s} spectra a second. Give a power of two up to {FS_HZ}."
        )
    reader = Reader(lead=lead, fs_hz=fs_hz)
    people = read_cohort(cohort, reader.check)
    output = Output(
        out, "time-frequency", cohort, lead=lead, seconds=seconds, spectra_per_s=spectra_per_s
    )
    members, records = [], []
    for member in tracked(people.members, "Computing distributions", progress):
        if excerpt := reader.excerpt(member, seconds, canceller="average"):
            about = {"lead": excerpt.lead, "seconds": excerpt.atrial.size // FINE_FS_HZ}
            records += [
                member.row() | about | row for row in _measure(excerpt.atrial, spectra_per_s)
            ]
            members.append(member)
    notes, grouping = people.left_out(members), people.grouping(members)

    groups = []
    for sequence, distribution in product(SEQUENCES, DISTRIBUTIONS):
        which = {"sequence": sequence, "distribution": distribution}
        groups.append(which | compare(column(records, "apen", **which), grouping))
    tables = {"apen": records, "distributions": groups}
    return output.write(
        Study(_findings(groups) + notes, tables, {"distributions": _draw(records, grouping)})
    )


def _measure(atrial: Floats, spectra_per_s: int) -> list[Row]:
    analytic = signal.hilbert(resample(atrial, FINE_FS_HZ, FS_HZ))
    blocks = analytic[analytic.size % FS_HZ :].reshape(-1, FS_HZ)
    step = FS_HZ // spectra_per_s
    rows = []
    for name, distribution in DISTRIBUTIONS.items():
        spectra = distribution(blocks)[:, step // 2 :: step, : FS_HZ // 2]
        both = sequences(spectra.reshape(-1, FS_HZ // 2))
        for sequence, values in zip(SEQUENCES, both, strict=True):
            measured = {"mean": values.mean(), "apen": approximate_entropy(values)}
            rows.append({"sequence": sequence, "distribution": name} | measured)
    return rows


def sequences(spectra: Floats) -> tuple[Floats, Floats]:
    """Return the peak frequency and the spectral concentration of spectra × bins of 1 Hz."""
    hz = np.arange(spectra.shape[1], dtype=np.float64)
    peak_hz = hz[PEAK_BINS][spectra[:, PEAK_BINS].argmax(axis=1)]
    near = (hz >= 0.82 * peak_hz[:, np.newaxis]) & (hz <= 1.17 * peak_hz[:, np.newaxis])
    power = np.maximum(spectra, 0)
    total = np.maximum(power.sum(axis=1), np.finfo(float).tiny)
    return peak_hz, (power * near).sum(axis=1) / total


def _findings(groups: list[Row]) -> list[str]:
    findings = []
    for sequence in SEQUENCES:
        rows = [row for row in groups if row["sequence"] == sequence]
        best = max(rows, key=lambda row: row["auc"])
        differing = ", ".join(row["distribution"] for row in rows if row["p"] < SIGNIFICANT_P)
        findings.append(
            f"ApEn of {sequence}: the largest ROC area is {best['auc']:.3f}, for "
            f"{best['distribution']}: {in_words(best)}. p < {SIGNIFICANT_P} for: "
            f"{differing or 'none'}."
        )
    return [*findings, f"The p-values are not corrected for these {len(groups)} tests."]


def _draw(records: list[Row], grouping: Grouping) -> Figure:
    figure, both = figures.panels(2)
    for axes, sequence in zip(both, SEQUENCES, strict=True):
        measures = {
            name: column(records, "apen", sequence=sequence, distribution=name)
            for name in DISTRIBUTIONS
        }
        figures.draw_roc(axes, measures, grouping)
        axes.set_title(f"ApEn of {sequence}")
    return figure
