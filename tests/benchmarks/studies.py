"""Run the five papers' studies on aftdb, nstdb and iafdb, and print our figures beside theirs."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from afstream.studies.statistics import roc_area
from tests.shared import DATA


class Runner:
    def __init__(self, folder):
        self._folder = folder
        self.seconds = {}
        lines = [f"{DATA}/aftdb/{g}{i:02},{g.upper()}" for g in "nt" for i in range(1, 11)]
        folder.mkdir(parents=True, exist_ok=True)
        self.cohort = folder / "aftdb.csv"
        self.cohort.write_text("\n".join(["record,group", *lines, ""]), "utf-8")

    def study(self, name, *words, out=None):
        """Run the command, and return its tables by name."""
        out = self._folder / (out or name)
        command = [sys.executable, "-m", "afstream", "study", name, *words, "--out", out]
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        self.seconds.setdefault(name, time.perf_counter() - start)
        return {path.stem: pd.read_csv(path) for path in out.glob("*.csv")}


def table(header, *rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def percent(*shares):
    return " / ".join(f"{100 * share:.0f}" for share in shares) + " %"


def spread(row, group):
    return f"{row[f'mean_{group}']:.4f} ± {row[f'sd_{group}']:.4f}"


def threshold(runner):
    def figures(*options):
        out = "threshold" if options else "threshold-any-lead"
        found = runner.study("threshold", runner.cohort, *options, out=out)
        entropy, daf = (row for _, row in found["separation"].iterrows())
        intervals = found["intervals"].set_index(["measure", "statistic"])
        trend = found["trend"].set_index(["group", "offset_s"]).sampen

        def interval(measure, statistic, digits):
            value, low, high = intervals.loc[measure, statistic]
            return f"{value:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"

        normal_p = min(entropy.ks_p_1, entropy.ks_p_2)
        return [
            spread(entropy, 2),
            spread(entropy, 1),
            f"{normal_p:.2f}; {entropy.levene_p:.2f}",
            f"{entropy.p:.0e}",
            interval("sampen", "threshold", 3),
            percent(entropy.right_2, entropy.right_1, entropy.accuracy),
            percent(found["published_threshold"].accuracy[0]),
            percent(entropy.loo_accuracy),
            interval("sampen", "auc", 2),
            percent(daf.accuracy, daf.loo_accuracy),
            interval("daf_hz", "auc", 2),
            f"{trend['T', -55]:.3f} → {trend['T', -5]:.3f}",
        ]

    paper = {
        "SampEn, paroxysmal or T": "0.0693 ± 0.0147",
        "SampEn, persistent or N": "0.1056 ± 0.0146",
        "p of Kolmogorov-Smirnov (the lower); of Levene": "passed",
        "p of the t test": "4e-06",
        "Most accurate threshold": "0.087",
        "Sensitivity / specificity / accuracy": "94 / 89 / 90 %",
        "Accuracy at 0.087": "90 %",
        "Accuracy, patient left out": "",
        "ROC area": "",
        "DAF alone: accuracy / left out": "",
        "DAF alone: ROC area": "",
        "SampEn of T, 55 s → 5 s before the end": "falls over minutes",
    }
    rows = zip(paper, paper.values(), figures("--lead", "1"), figures(), strict=True)
    return table(["", "Paper", "`--lead 1`", "Lead chosen by evidence"], *rows)


PAPER_BY_RATE = {
    (64, 60): ("0.6056", "0.5903", "poor"),
    (128, 120): ("0.4702", "0.5463", "poor"),
    (256, 240): ("0.3352", "0.4221", "92 / 96 %"),
    (512, 480): ("0.1570", "0.2355", "92 / 96 %"),
    (1024, 960): ("0.0691", "0.1000", "92 / 96 %"),
    (1024, 30720): ("0.0719", "0.1051", "92 / 96 %"),
    (2048, 1920): ("0.0328", "0.0464", "92 / 96 %"),
}


def parameters(runner):
    found = runner.study("parameters", runner.cohort, "--lead", "1")
    by_rate, rows = found["n_rate"].set_index(["fs_hz", "n"]), []
    for cell, (paper_t, paper_n, paper_right) in PAPER_BY_RATE.items():
        row = by_rate.loc[cell]
        ours = f"{row.mean_2:.4f}", f"{row.mean_1:.4f}", percent(row.accuracy, row.loo_accuracy)
        rows.append([*cell, paper_t, ours[0], paper_n, ours[1], paper_right, ours[2]])
    header = ["Rate (Hz)", "N", "T, paper", "T, ours", "N group, paper", "N group, ours"]
    sizes = table([*header, "Accuracy / left out, paper", "Ours"], *rows)

    def best(cells):
        top = cells[cells.accuracy == cells.accuracy.max()]
        return f"{percent(top.accuracy.max())}, in {len(top)} of 200 cells"

    def span(shares):
        return f"{100 * shares.min():.0f} to {100 * shares.max():.0f} %"

    means = found["overlap"].groupby("fs_hz")[["mean_1", "mean_2"]]
    change = (means.max() / means.min() - 1).max(axis=None)
    cells = found["m_r"]
    advised = cells.m.between(1, 5) & cells.r.between(0.1, 0.6)
    return f"{sizes}\n" + table(
        ["", "Paper", "Ours"],
        ["Change of SampEn with overlap", "under 1 %", f"{100 * change:.1f} %"],
        ["Best m and r at 256 Hz", "96 %, at 3 and 0.4", best(found["m_r_256hz"])],
        ["Best m and r at 1024 Hz", "96 %, at 2 and 0.35", best(cells)],
        [
            "m ≤ 5 and r from 0.1 to 0.6, at 1024 Hz",
            "the best region",
            span(cells.accuracy[advised]),
        ],
        ["The rest of that map", "worse", span(cells.accuracy[~advised])],
        ["The r that maximises ApEn", "88 %", span(found["r_max"].accuracy)],
    )


def noise(runner):
    rows = [
        ["Paper", "inflation", "1.64", "4.46", "9.46", "14.23"],
        ["", "shrinkage", "1.07", "1.29", "2.05", "4.67"],
    ]
    sources = {"White": None, "Muscle (`ma`)": "ma", "Electrode motion (`em`)": "em"}
    for title, record in sources.items():
        words = [DATA / "nstdb" / record] if record else []
        found = runner.study("noise", *words, out=f"noise-{record or 'white'}")["inflation"]
        raw, filtered = (found[found.stage == s] for s in ("atrial signal", "main atrial wave"))
        rows += [
            [title, "inflation", *raw.inflation.map("{:.2f}".format)],
            ["", "shrinkage", *raw.gap_shrinkage.map("{:.2f}".format)],
            ["", "inflation of the main atrial wave", *filtered.inflation.map("{:.2f}".format)],
        ]
    return table(["Noise", "Factor", "24 dB", "15 dB", "9 dB", "3 dB"], *rows)


PAPER_BY_DAMAGE = {
    ("spikes", 0.05): ("0.81, 0.58", "0.887"),
    ("spikes", 0.1): ("0.87, 0.60", "0.863"),
    ("spikes", 0.15): ("1.32, 0.78", "0.705"),
    ("scattered loss", 0.1): ("1.08, 1.08", "0.999"),
    ("scattered loss", 0.5): ("1.61, 1.62", "0.987"),
    ("consecutive loss", 0.1): ("1.01, 1.00", "0.996"),
    ("consecutive loss", 0.5): ("1.02, 0.97", "0.953"),
}


def electrogram(runner):
    found = runner.study("electrogram", *sorted(DATA.glob("iafdb/*.hea")))
    damaged, rows = found["robustness"].set_index(["damage", "share"]), []
    for (damage, share), (ratio, correlation) in PAPER_BY_DAMAGE.items():
        row = damaged.loc[damage, share]
        title = f"{damage.capitalize()}, {percent(share)}"
        rows.append([title, ratio, f"{row.ratio:.2f}", correlation, f"{row.correlation:.3f}"])
    low, median, high = found["segments"].sampen.quantile([0.25, 0.5, 0.75])
    with_size = found["channels"].sampen.corr(found["channels"].rms, method="spearman")
    return (
        f"Our {len(found['segments']):,} segments have a median SampEn of {median:.3f} (quartiles "
        f"{low:.3f} and {high:.3f}). Across the\n{len(found['channels'])} channels, the rank "
        f"correlation of SampEn with RMS size is {with_size:.2f}.\n\n"
    ) + table(["Damage", "SampEn over clean, paper", "Ours", "Correlation, paper", "Ours"], *rows)


PAPER_AREAS = {
    "spectrogram": ("0.88*", "0.73*"),
    "Wigner-Ville": ("0.58", "0.66"),
    "pseudo-Wigner-Ville": ("0.56", "0.61"),
    "Margenau-Hill": ("0.58", "0.50"),
    "pseudo-Margenau-Hill": ("0.80*", "0.84*"),
    "Page": ("0.58", "0.50"),
    "pseudo-Page": ("0.80*", "0.84*"),
    "Zhao-Atlas-Marks": ("0.50", "0.58"),
    "Choi-Williams": ("0.54", "0.58"),
}


def time_frequency(runner):
    words = ("time-frequency", runner.cohort, "--lead", "1")
    usual = runner.study(*words)
    literal = runner.study(*words, "--spectra-per-s", "1", out="time-frequency-literal")
    readings = [
        f["distributions"].set_index(["sequence", "distribution"]) for f in (usual, literal)
    ]
    peaks = usual["apen"].query("sequence == 'peak frequency' and distribution == 'spectrogram'")
    control = roc_area(peaks["mean"].to_numpy(), (peaks.group == "N").to_numpy())

    def area(row):
        return f"{row.auc if row.higher_group == 'N' else 1 - row.auc:.2f}" + "*" * int(
            row.p < 0.05
        )

    rows = []
    for name, published in PAPER_AREAS.items():
        row = [name]
        for sequence, paper in zip(
            ("peak frequency", "spectral concentration"), published, strict=True
        ):
            row += [paper, *(area(found.loc[sequence, name]) for found in readings)]
        rows.append([cell.replace("*", r"\*") for cell in row])
    ours = ["Ours", "Ours, 1 a second"]
    areas = table(["", "Peak frequency, paper", *ours, "Concentration, paper", *ours], *rows)
    return f"{areas}\nThe plain mean of the spectrogram's peak frequency reaches {control:.2f}.\n"


STUDIES = {
    each.__name__: each for each in (threshold, parameters, noise, electrogram, time_frequency)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--out", type=Path, help="keep the cohort, tables and figures here")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(arguments.out or Path(folder))
        blocks = {name: STUDIES[name](runner) for name in arguments.only}
    for name, block in blocks.items():
        print(f"{name}\n\n{block}")
    print(", ".join(f"{name}: {seconds:.0f} s" for name, seconds in runner.seconds.items()))


if __name__ == "__main__":
    main()
