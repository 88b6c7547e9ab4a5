"""SampEn of atrial electrograms, and how it stands up to spikes and lost samples.

Cirugeda-Roldán, Molina Picó, Novák, Cuesta-Frau and Kremen, "Sample entropy analysis of noisy
atrial electrograms during atrial fibrillation" (2018): m = 2 and r = 0.2 on 1.5 s at 1 kHz.

Where the paper is unclear, or we depart from it:

- An expert chose its 113 segments. We measure every segment, and damage as many as it had, spread
  evenly over the channels. Segments of one channel are not independent, so we compare channels too.
- It removes baseline wander and high-frequency noise with filters it does not give. We keep
  0.5-250 Hz.
- The tolerance follows the SD of the damaged segment: only that explains its dip under spikes.
- Its correlation is taken here for each draw, across segments, and then averaged.
- The first column of its table 1 is headed 0.01, but holds the values without spikes.
"""

import os
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from afstream.arrays import Floats
from afstream.entropy.sample import sample_entropy_rows
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.studies import figures
from afstream.studies.cohort import Cohort, Member, is_cohort, read_cohort
from afstream.studies.electrogram_files import Channel, read_electrograms
from afstream.studies.figures import column
from afstream.studies.output import Output, PathLike, Row, Study, tracked
from afstream.studies.signals import finite_mean, remove_baseline, resample, runs, windows_of
from afstream.studies.statistics import Grouping, compare, in_words, roc

FS_HZ = 1000
SEGMENT_S = 1.5
LOW_PASS_HZ = 250.0
M, R = 2, 0.2
LEVELS = (0.01, 0.02, 0.03, 0.04, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
ROBUST_CORRELATION = 0.8


def add_spikes(rng: np.random.Generator, segments: Floats, share: float) -> Floats:
    """Give each sample that chance of a spike, of up to three times the peak-to-peak size."""
    heights = rng.uniform(-3, 3, segments.shape) * np.ptp(segments, axis=1, keepdims=True)
    return np.asarray(segments + heights * (rng.random(segments.shape) < share))


def lose_scattered(rng: np.random.Generator, segments: Floats, share: float) -> Floats:
    size = segments.shape[1]
    kept = np.broadcast_to(np.arange(size) >= round(share * size), segments.shape)
    return np.asarray(segments[rng.permuted(kept, axis=1)].reshape(len(segments), -1))


def lose_consecutive(rng: np.random.Generator, segments: Floats, share: float) -> Floats:
    size = segments.shape[1]
    lost = round(share * size)
    kept = np.arange(size - lost)
    starts = rng.integers(0, size - lost + 1, (len(segments), 1))
    return np.take_along_axis(segments, kept + lost * (kept >= starts), axis=1)


DAMAGE: dict[str, Callable[[np.random.Generator, Floats, float], Floats]] = {
    "spikes": add_spikes,
    "scattered loss": lose_scattered,
    "consecutive loss": lose_consecutive,
}


@figures.in_house_style
def run(
    records: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    lead: int | str | None = None,
    fs_hz: float | None = None,
    segments: int = 113,
    draws: int = 50,
    seed: int = 0,
    progress: Progress | None = None,
) -> Study:
    """Run the study on records, or on one cohort's CSV file. `segments` of them are damaged."""
    read = partial(_read, lead=lead, fs_hz=fs_hz)
    members, people = _members(records, read)
    source = people.path if people else f"{len(members)} records"
    output = Output(
        out, "electrogram", source, lead=lead, segments=segments, draws=draws, seed=seed
    )
    tables: dict[str, list[Row]] = {"segments": [], "channels": []}
    owners: dict[str, list[Member]] = {"segments": [], "channels": []}
    waves = []
    for member in tracked(members, "Measuring segments", progress):
        for channel in read(member):
            rows, found = _measure(member, channel)
            if rows:
                waves += list(found)
                for name, added in (("segments", rows), ("channels", [_sum_up(rows)])):
                    tables[name] += added
                    owners[name] += [member] * len(added)
    if len(waves) < 3:
        raise AfstreamError(
            f"{members[0].location}: the records hold {len(waves)} segments of {SEGMENT_S} s that "
            "are neither flat nor missing, and the study needs 3. Add records or channels."
        )
    findings, plots = [_overview(tables)], {"channels": _draw_channels(tables["channels"])}
    count = min(max(segments, 3), len(waves))
    chosen = np.linspace(0, len(waves) - 1, count).round().astype(np.int64)
    grouping = None
    if people:
        findings += people.left_out(owners["channels"])
        plots["fractionation"] = _compare_groups(
            tables, {k: people.grouping(v) for k, v in owners.items()}
        )
        findings += [_difference(row) for row in tables["fractionation"]]
        grouping = people.grouping(owners["segments"]).only(chosen)
    damaged = _robustness(np.array([waves[i] for i in chosen]), grouping, draws, seed, progress)
    tables["robustness"], plots["robustness"] = damaged, _draw_robustness(damaged)
    findings += [_limit(damaged, damage) for damage in DAMAGE]
    return output.write(Study(findings, tables, plots))


def _members(
    records: PathLike | Sequence[PathLike], check: Callable[[Member], object]
) -> tuple[Sequence[Member], Cohort | None]:
    listed = [records] if isinstance(records, str | os.PathLike) else records
    paths = list(dict.fromkeys(os.fspath(path) for path in listed))
    if len(paths) == 1 and is_cohort(paths[0]):
        people = read_cohort(paths[0], check, also=("channel",))
        return people.members, people
    if not paths or any(map(is_cohort, paths)):
        raise AfstreamError("The electrogram study takes records, or one cohort and nothing else.")
    members = [Member(record=path, location=path, patient=i + 1) for i, path in enumerate(paths)]
    for member in members:
        check(member)
    return members, None


def _read(member: Member, lead: int | str | None, fs_hz: float | None) -> list[Channel]:
    return [
        each._replace(
            samples=each.samples[slice(*member.span(each.fs_hz, each.samples.size, SEGMENT_S))]
        )
        for each in read_electrograms(member, lead, fs_hz)
    ]


def _measure(member: Member, channel: Channel) -> tuple[list[Row], list[Floats]]:
    """Return a row and the samples for each segment that is whole and not flat."""
    low_pass = signal.butter(4, LOW_PASS_HZ, fs=FS_HZ, output="sos")
    rows, waves = [], []
    for stretch in runs(np.isfinite(channel.samples)):
        raw = channel.samples[stretch]
        if raw.size < round(SEGMENT_S * channel.fs_hz):
            continue
        x = signal.sosfiltfilt(
            low_pass, remove_baseline(resample(raw, channel.fs_hz, FS_HZ), FS_HZ)
        )
        segments = windows_of(x, round(SEGMENT_S * FS_HZ))
        for number, entropy in enumerate(sample_entropy_rows(segments, M, R)):
            first, last = (round(i * SEGMENT_S * channel.fs_hz) for i in (number, number + 1))
            if np.isfinite(entropy) and np.ptp(raw[first:last]) > 0:
                start_s = member.start_s + (stretch.start + first) / channel.fs_hz
                measured = {"channel": channel.name, "start_s": start_s, "sampen": entropy}
                rows.append(member.row() | measured | {"rms": segments[number].std()})
                waves.append(segments[number])
    return rows, waves


def _sum_up(segments: list[Row]) -> Row:
    entropies = column(segments, "sampen")
    sd = entropies.std(ddof=1) if len(segments) > 1 else np.nan
    means = {"sampen": entropies.mean(), "rms": column(segments, "rms").mean()}
    return segments[0] | means | {"sampen_sd": sd, "segments": len(segments)}


def _robustness(
    segments: Floats, grouping: Grouping | None, draws: int, seed: int, progress: Progress | None
) -> list[Row]:
    rng = np.random.default_rng(seed)
    clean = sample_entropy_rows(segments, M, R)
    rows = []
    for name, share in tracked(
        list(product(DAMAGE, (0.0, *LEVELS))), "Damaging segments", progress
    ):
        damaged = (DAMAGE[name](rng, segments, share) for _ in range(draws if share else 1))
        entropies = np.array([sample_entropy_rows(each, M, R) for each in damaged])
        means = np.array([finite_mean(of_segment) for of_segment in entropies.T])
        with np.errstate(invalid="ignore", divide="ignore"):
            correlations = np.array([np.corrcoef(clean, draw)[0, 1] for draw in entropies])
        row = {
            "damage": name,
            "share": share,
            "sampen": finite_mean(means),
            "ratio": finite_mean(means) / clean.mean(),
            "correlation": finite_mean(correlations),
        }
        rows.append(row | (compare(means, grouping) if grouping else {}))
    return rows


def _compare_groups(tables: dict[str, list[Row]], groupings: dict[str, Grouping]) -> Figure:
    """Add the tables that compare the groups, and draw them."""
    entropies = {unit: column(tables[unit], "sampen") for unit in groupings}
    tables["fractionation"] = [{"unit": u} | compare(entropies[u], groupings[u]) for u in groupings]
    tables["fractionation_roc"] = roc(entropies["segments"], groupings["segments"])
    figure, (boxes, curve) = figures.panels(2)
    figures.draw_groups(boxes, entropies["segments"], groupings["segments"], "SampEn of a segment")
    figures.draw_roc(curve, {"SampEn": entropies["segments"]}, groupings["segments"])
    return figure


def _overview(tables: dict[str, list[Row]]) -> str:
    entropies = column(tables["segments"], "sampen")
    low, median, high = np.percentile(entropies, [25, 50, 75])
    return (
        f"SampEn of {entropies.size} segments in {len(tables['channels'])} channels: "
        f"median {median:.3f}, quartiles {low:.3f} and {high:.3f}."
    )


def _difference(row: Row) -> str:
    return (
        f"By {row['unit']}: {in_words(row, 3)}; Mann-Whitney p = {row['mann_whitney_p']:.2g}, "
        f"ROC area {row['auc']:.3f}."
    )


def _limit(robustness: list[Row], damage: str) -> str:
    correlations = column(robustness, "correlation", damage=damage)[1:]
    passed = int(np.cumprod(correlations > ROBUST_CORRELATION).sum())
    reach = f"up to {LEVELS[passed - 1]:.0%} of samples" if passed else "at no level"
    return f"With {damage}, correlation with clean SampEn exceeds {ROBUST_CORRELATION} {reach}."


def _draw_channels(channels: list[Row]) -> Figure:
    figure, (axes,) = figures.panels(1, width_mm=min(100 + 3 * len(channels), 750))
    places = range(len(channels))
    axes.errorbar(
        places, column(channels, "sampen"), column(channels, "sampen_sd"), fmt="o", markersize=3
    )
    names = (f"{Path(row['record']).stem} {row['channel']}" for row in channels)
    axes.set_xticks(places, [figures.plain(name[-24:]) for name in names], rotation=90, size=6)
    axes.set_ylabel("SampEn, mean ± SD of the segments")
    return figure


def _draw_robustness(rows: list[Row]) -> Figure:
    figure, both = figures.panels(2)
    labels = {"sampen": "Mean SampEn", "correlation": "Correlation with the clean SampEn"}
    for axes, (name, label) in zip(both, labels.items(), strict=True):
        for damage in DAMAGE:
            shares = column(rows, "share", damage=damage)
            axes.plot(100 * shares, column(rows, name, damage=damage), ".-", label=damage)
        axes.set(xlabel="Samples affected (%)", ylabel=label)
    both[0].legend()
    both[1].axhline(ROBUST_CORRELATION, color="grey", linestyle=":")
    return figure
