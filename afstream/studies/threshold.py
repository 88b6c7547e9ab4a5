"""The Holter study: does the minute mean of SampEn separate two groups, and at what threshold?

It follows the paper on 24-hour Holter recordings that set the threshold of 0.087. As there, each
minute counts as one observation in `separation`, which makes its p-values too small. All that goes
by patient is our addition, as are the DAF as a baseline and the other f-wave measures.

The paper cut each paroxysmal episode out of its recording. Likewise, onset and termination here are
the ends of a record, or its `start_s` and `end_s`. The trend has steps of 10 s, not of a minute, so
that short records show one.
"""

import multiprocessing
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from afstream.arrays import Floats
from afstream.catalog.measures import F_WAVE_MEASURES, MEASURES
from afstream.engine.events import Minute, Window
from afstream.engine.settings import MINUTE_S, THRESHOLD, WINDOW_S
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.studies import annotated, figures, predictors
from afstream.studies.cohort import Member, read_cohort
from afstream.studies.ecg import Reader
from afstream.studies.figures import column
from afstream.studies.output import Output, PathLike, Row, Study, tracked
from afstream.studies.people import Values, difference, mean_by_person
from afstream.studies.signals import finite_mean, slope, windows_of
from afstream.studies.statistics import Grouping, Rule, bootstrap, compare, in_words, roc

CLASSIFIERS = {name: MEASURES[name].label for name in ("sampen", "daf_hz")}
F_WAVES = (*CLASSIFIERS, *(name for name, each in F_WAVE_MEASURES.items() if not each.of_daf))
SLOPES = {f"{name}_per_min": name for name in F_WAVES}
SLOPE_S = 300.0
"""A minute's slope is that of this much time up to its end, or of as much as there is."""
FEW_PATIENTS = 10
TREND_STEP_S = 10.0
TREND_STEPS = 60


@dataclass(frozen=True)
class _Course:
    """What the monitor made of one member."""

    member: Member
    minutes: list[Row]
    window_entropies: Floats


@figures.in_house_style
def run(
    cohort: PathLike,
    out: PathLike,
    *,
    lead: int | str | None = None,
    fs_hz: float | None = None,
    draws: int = 1000,
    seed: int = 0,
    from_annotations: bool = False,
    jobs: int = 1,
    progress: Progress | None = None,
    notify: Callable[[str], None] = lambda _: None,
) -> Study:
    """Run the study on a cohort's CSV file, with `draws` bootstrap samples, in `jobs` processes.

    With `from_annotations`, `cohort` is a folder or a database, from which one is built in `out`.
    `notify` is then told the rules, and the size of any download before it starts.
    """
    reader, rules = Reader(lead=lead, fs_hz=fs_hz), []
    make_output = partial(Output, out, "threshold", cohort, lead=lead, draws=draws, seed=seed)
    if from_annotations:
        make_output()
        source, cohort = os.fspath(cohort), Path(out, "cohort.csv")
        rules = annotated.build_cohort(source, cohort, progress, notify)
    people, output = read_cohort(cohort, reader.check), make_output()
    courses = _follow_all(reader, people.members, jobs, progress)
    owners = [course.member for course in courses for _ in course.minutes]
    notes, grouping = people.left_out(owners), people.grouping(owners)
    minutes = [minute for course in courses for minute in course.minutes]

    tables: dict[str, list[Row]] = defaultdict(list, minutes=minutes)
    for measure in tracked(list(CLASSIFIERS), "Redrawing patients", progress):
        values, named = column(minutes, measure), {"measure": measure}
        tables["separation"].append(named | compare(values, grouping))
        tables["intervals"] += [named | row for row in bootstrap(values, grouping, draws, seed)]
        tables["roc"] += [named | row for row in roc(values, grouping)]
    entropies, comparison = column(minutes, "sampen"), tables["separation"][0]
    published = Rule(THRESHOLD, comparison["higher_group"] == people.groups[1])
    tables["published_threshold"] = [published.score(entropies, grouping.second)]
    tables["trend"] = _trend(courses)
    tables["patients"] = _patients(minutes)
    tables["by_patient"], tables["predictors"] = _by_patient(
        tables["patients"], people.groups, draws, seed
    )
    plots = {
        "separation": _draw_groups(minutes, grouping, comparison["threshold"]),
        "trend": _draw_trend(tables["trend"], people.groups),
        "predictors": predictors.draw(tables["predictors"]),
    }
    beside = _beside_the_paper(entropies, grouping, comparison) if from_annotations else []
    return output.write(Study(rules + _findings(tables) + notes + beside, dict(tables), plots))


def _follow_all(
    reader: Reader, members: Sequence[Member], jobs: int, progress: Progress | None
) -> list[_Course]:
    """The first is always done here, so that the workers find the kernels compiled."""
    courses: list[_Course] = []

    def report(share: float) -> None:
        if progress:
            progress("Analysing records", (len(courses) + share) / len(members))

    for member in members[: 1 if jobs > 1 else None]:
        courses.append(_follow(reader, member, report))
    if rest := members[len(courses) :]:
        pool = ProcessPoolExecutor(min(jobs, len(rest)), multiprocessing.get_context("spawn"))
        try:
            for course in pool.map(partial(_follow, reader), rest):
                report(1)
                courses.append(course)
        except BrokenProcessPool:
            raise AfstreamError("A worker died, perhaps out of memory. Lower --jobs.") from None
        finally:
            pool.shutdown(cancel_futures=True)
    return courses


def _follow(
    reader: Reader, member: Member, report: Callable[[float], None] = lambda _: None
) -> _Course:
    minutes = []
    series: dict[str, list[float | None]] = {name: [] for name in F_WAVES}
    for events, share in reader.events(member):
        report(share)
        for event in events:
            if isinstance(event, Window):
                for name, values in series.items():
                    values.append(getattr(event, name))
            elif isinstance(event, Minute) and event.sampen is not None:
                measured = {name: getattr(event, name) for name in ("windows_used", *F_WAVES)}
                for name, of in SLOPES.items():
                    recent = np.array(series[of][-round(SLOPE_S / WINDOW_S) :], dtype=np.float64)
                    measured[name] = slope(recent) * MINUTE_S / WINDOW_S
                minutes.append(
                    member.row() | {"start_s": member.start_s + event.start_s} | measured
                )
    return _Course(member, minutes, np.array(series["sampen"], dtype=np.float64))


def _patients(minutes: list[Row]) -> list[Row]:
    """Average each patient's minutes, in each group that they are in."""
    own: dict[tuple[str, int], list[Row]] = defaultdict(list)
    for minute in minutes:
        own[minute["group"], minute["patient"]].append(minute)
    return [
        {"group": group, "patient": patient, "minutes": len(rows)}
        | {name: finite_mean(column(rows, name)) for name in (*F_WAVES, *SLOPES)}
        for (group, patient), rows in own.items()
    ]


def _by_patient(
    patients: list[Row], groups: tuple[str, str], draws: int, seed: int
) -> tuple[list[Row], list[Row]]:
    """Return how each measure parts the patients alone, and what it adds to the DAF."""
    grouping = Grouping(
        names=groups,
        second=np.array([row["group"] == groups[1] for row in patients]),
        patients=np.array([row["patient"] for row in patients]),
    )
    measures, rows = {name: column(patients, name) for name in (*F_WAVES, *SLOPES)}, []
    for name, values in measures.items():
        first, second = (
            mean_by_person(zip(grouping.patients[own].tolist(), values[own], strict=True))
            for own in (~grouping.second, grouping.second)
        )
        found = difference(first, second)
        row = {"measure": name} | compare(values, grouping)
        # Those two tests would take a patient who is in both groups for two.
        del row["mann_whitney_p"], row["levene_p"]
        rows.append(
            row | {"difference": found.value, "low": found.low, "high": found.high, "p": found.p}
        )
    return rows, predictors.beside_daf(measures, grouping, draws, seed)


def _trend(courses: Sequence[_Course]) -> list[Row]:
    """Average the patients of each group, lined up at their records' first and last window."""
    found: dict[tuple[str, str, float], Values] = defaultdict(list)
    for course in courses:
        for anchor, direction in (("onset", 1), ("termination", -1)):
            steps = windows_of(course.window_entropies[::direction], round(TREND_STEP_S / WINDOW_S))
            for number, step in enumerate(steps[:TREND_STEPS]):
                if np.isfinite(mean := finite_mean(step)):
                    middle_s = direction * (number + 0.5) * TREND_STEP_S
                    found[course.member.group, anchor, middle_s].append(
                        (course.member.patient, mean)
                    )
    rows = []
    for (group, anchor, offset_s), records in sorted(found.items()):
        means = list(mean_by_person(records).values())
        rows.append(
            {
                "group": group,
                "anchor": anchor,
                "offset_s": offset_s,
                "records": len(records),
                "sampen": np.mean(means),
                "sd": np.std(means, ddof=1) if len(means) > 1 else np.nan,
                "patients": len(means),
            }
        )
    return rows


def _findings(tables: dict[str, list[Row]]) -> list[str]:
    (entropy, daf), patients = tables["separation"], tables["by_patient"][0]
    few = min(patients["count_1"], patients["count_2"]) < FEW_PATIENTS

    def interval(measure: str, statistic: str, spec: str) -> str:
        value, low, high = (
            column(tables["intervals"], name, measure=measure, statistic=statistic)[0]
            for name in ("value", "low", "high")
        )
        return f"{value:{spec}} ({low:{spec}} to {high:{spec}})"

    return [
        f"SampEn by patient: {in_words(patients)}; they differ by {patients['difference']:+.4f} "
        f"({patients['low']:+.4f} to {patients['high']:+.4f}), p = {patients['p']:.2g}.",
        f"Most accurate: --threshold {entropy['threshold']:.5f}, with {entropy['higher_group']} "
        f"above it. It gets {entropy['accuracy']:.1%} of the minutes right, and "
        f"{entropy['loo_accuracy']:.1%} when each patient is left out of the fit.",
        f"The published {THRESHOLD} gets {tables['published_threshold'][0]['accuracy']:.1%} right.",
        f"With 95 % intervals by patient: threshold {interval('sampen', 'threshold', '.4f')}, "
        f"ROC area {interval('sampen', 'auc', '.3f')}.",
        f"DAF alone, cut at {daf['threshold']:.2f} Hz: {daf['accuracy']:.1%} right, "
        f"{daf['loo_accuracy']:.1%} left out, ROC area {interval('daf_hz', 'auc', '.3f')}.",
        predictors.in_words(tables["predictors"]),
        f"By minute, as in the paper: {in_words(entropy)}; t test p = {entropy['p']:.2g}, which "
        "takes each minute for a patient.",
        *[f"With under {FEW_PATIENTS} patients in a group, ROC intervals are too narrow."] * few,
    ]


def _beside_the_paper(entropies: Floats, grouping: Grouping, best: Row) -> list[str]:
    """The groups are those of `annotated`, so sustained AF should lie above the threshold."""
    paroxysmal, sustained = (
        f"{x.mean():.4f} ± {x.std(ddof=1):.4f}" for x in grouping.split(entropies)
    )
    score = Rule(THRESHOLD, True).score(entropies, grouping.second)
    rows = [
        ("By minute", "Here", "The paper"),
        ("SampEn, paroxysmal", paroxysmal, "0.0693 ± 0.0147"),
        ("SampEn, sustained", sustained, "0.1056 ± 0.0146 (persistent)"),
        ("Most accurate threshold", f"{best['threshold']:.4f}", f"{THRESHOLD}"),
        (f"Paroxysmal right at {THRESHOLD}", f"{100 * score['right_1']:.1f} %", "94.2 %"),
        (f"Sustained right at {THRESHOLD}", f"{100 * score['right_2']:.1f} %", "88.6 %"),
        (f"Accuracy at {THRESHOLD}", f"{100 * score['accuracy']:.1f} %", "90.4 %"),
    ]
    return [f"{title:28}{ours:18}{theirs}" for title, ours, theirs in rows]


def _draw_groups(minutes: list[Row], grouping: Grouping, threshold: float) -> Figure:
    figure, (*boxes, curves) = figures.panels(3)
    measures = {label: column(minutes, name) for name, label in CLASSIFIERS.items()}
    for axes, (label, values) in zip(boxes, measures.items(), strict=True):
        figures.draw_groups(axes, values, grouping, f"{label} of a minute")
    boxes[0].axhline(threshold, color="black", linestyle="--", label="most accurate")
    boxes[0].axhline(THRESHOLD, color="grey", linestyle=":", label="published")
    boxes[0].legend()
    figures.draw_roc(curves, measures, grouping)
    return figure


def _draw_trend(trend: list[Row], groups: tuple[str, str]) -> Figure:
    figure, both = figures.panels(2)
    both[1].sharey(both[0])
    for axes, anchor in zip(both, ("onset", "termination"), strict=True):
        for group, colour in zip(groups, figures.GROUP_COLOURS, strict=True):
            offsets_s, means, sds = (
                column(trend, name, group=group, anchor=anchor)
                for name in ("offset_s", "sampen", "sd")
            )
            axes.plot(offsets_s, means, ".-", color=colour, label=figures.plain(group))
            axes.fill_between(offsets_s, means - sds, means + sds, color=colour, alpha=0.15)
        end = "start" if anchor == "onset" else "end"
        axes.set(xlabel=f"Seconds from the {end} of the record", ylabel="SampEn, mean ± SD")
    both[0].legend()
    return figure
