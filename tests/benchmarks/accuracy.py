"""Measure accuracy, and rewrite the tables of docs/accuracy.md.

`python -m tests.benchmarks.accuracy [TABLE...]`. All of them take about a quarter of an hour,
most of it to refit the models without each patient in turn.
"""

import re
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
from afstream.engine.network import load_network
from fitting.intervals import as_beats, intervals_around

from afstream import Episode, Minute
from afstream.engine.rhythm import intervals
from afstream.engine.rhythm.detector import log_likelihoods, smoother
from afstream.engine.settings import EPISODE_S
from afstream.jit import kernel
from fitting import beats, reliability, rhythm
from fitting.networks import using
from tests import reference
from tests.benchmarks import atrial_truth, tremor
from tests.reference import aftdb_with_noise, beat_counts, f1, load, names, patient, run, se_and_ppv

PAGE = Path(__file__).parents[2] / "docs" / "accuracy.md"
AF_DATABASES = ("mitdb", "cpsc2021", "ltafdb-hours")


@cache
def shipped(name):
    return run(load(name))


def held_out(model, fitting, pieces, records, source=patient):
    """Run each record with `model` refitted without its patient."""
    runs = {}
    for person in dict.fromkeys(map(source, records)):
        units = fitting.fit([piece for piece in pieces if patient(piece[0]) != person])
        with using(model, units=units):
            runs |= {name: run(load(name)) for name in records if source(name) == person}
    return runs


def peers():
    import neurokit2
    import sleepecg
    from wfdb import processing

    def neurokit(x, fs_hz):
        clean = neurokit2.ecg_clean(x, sampling_rate=fs_hz)
        return neurokit2.ecg_peaks(clean, sampling_rate=fs_hz)[1]["ECG_R_Peaks"]

    return {
        "SleepECG": sleepecg.detect_heartbeats,
        "NeuroKit2": neurokit,
        "wfdb XQRS": lambda x, fs_hz: processing.xqrs_detect(x, fs_hz, verbose=False),
    }


def beat_table():
    sets = (names("mitdb"), names("nstdb", "*e12"), names("nstdb", "*e06"))

    def source(name):
        return patient(re.sub(r"nstdb/(\d+)e\d+", r"mitdb/\1", name))

    def row(title, find):
        counts = [sum(beat_counts(load(name), find(name)) for name in names) for names in sets]
        return [title, *(f"{f1(count):.2f}" for count in counts)]

    unseen = held_out("beats", beats, beats.material(9), [n for s in sets for n in s], source)
    rows = [
        ["Beat F1, %", "mitdb", "nstdb, 12 dB", "nstdb, 6 dB"],
        row("afstream", lambda name: shipped(name).beats_s),
        row("afstream, patient left out", lambda name: unseen[name].beats_s),
        row("afstream, first lead only", lambda n: run(load(n), load(n).samples[:, :1]).beats_s),
    ]
    for title, detect in peers().items():

        def find(name, detect=detect):
            return np.asarray(detect(load(name).samples[:, 0], load(name).fs_hz)) / load(name).fs_hz

        rows.append(row(f"{title}, first lead", find))
    return rows


def spans(record, rhythms):
    """Return the stretches of some reference rhythms, neighbours joined."""
    found = []
    ends_s = [*(start_s for start_s, _ in record.rhythms), record.duration_s][1:]
    for (start_s, name), end_s in zip(record.rhythms, ends_s, strict=True):
        if name in rhythms and found and found[-1][1] == start_s:
            found[-1][1] = end_s
        elif name in rhythms:
            found.append([start_s, end_s])
    return found


def episode_counts(record, result):
    """Return reference episodes found and in all, then reported episodes right and in all."""

    def overlaps(span, others):
        return any(start < span[1] and span[0] < end for start, end in others)

    true, flutter = spans(record, ["AFIB"]), spans(record, ["AFL"])
    reported = [(episode.start_s, episode.end_s) for episode in result.of(Episode)]
    found = [overlaps(s, reported) for s in true if s[1] - s[0] >= EPISODE_S]
    judged = [s for s in reported if overlaps(s, true) or not overlaps(s, flutter)]
    right = [overlaps(s, true) for s in judged if s[1] - s[0] >= EPISODE_S]
    return np.array([sum(found), len(found), sum(right), len(right)])


def af_table():
    records = [name for database in AF_DATABASES for name in names(database)]
    healthy = names("afpdb", "n*")
    unseen = held_out("rhythm", rhythm, rhythm.material(), records + healthy)
    columns = []
    for result in (shipped, unseen.get):
        cells = []
        for group in (records, *map(names, AF_DATABASES)):
            counts = sum(result(name).duration_counts(load(name)) for name in group)
            cells.append("{:.1f} / {:.1f}".format(*se_and_ppv(counts)))
        episodes = sum(episode_counts(load(name), result(name)) for name in records)
        minutes = [minute for name in healthy for minute in result(name).of(Minute)]
        verdicts = sum(minute.sampen is not None for minute in minutes)
        cells += ["{} of {}".format(*pair) for pair in episodes.reshape(2, 2)]
        columns.append([*cells, f"{verdicts} of {len(minutes)}"])
    titles = [
        "Duration Se / PPV, %, pooled",
        *(f"The same, {database}" for database in AF_DATABASES),
        "Reference episodes found (Se)",
        "Reported episodes that are AF (PPV)",
        "Minutes with a verdict, afpdb `n`",
    ]
    return [["", "As shipped", "Patient left out"], *zip(titles, *columns, strict=True)]


def rr_table():
    network, features = load_network("intervals"), np.empty(intervals.FEATURE_COUNT)
    counts, others, log_odds = 0, 0, kernel(intervals.interval_log_odds)
    for name in names("afdb-annotations"):
        times_s = reference.annotations(name, "qrs")[0]
        found, centres_s = as_beats(times_s, times_s < 0), np.arange(1, times_s[-1], 2)
        around = (intervals_around(found, centre_s, intervals.WIDE) for centre_s in centres_s)
        odds = np.array([log_odds(network, rr, features) for rr in around])
        decoder = smoother()
        is_af = np.concatenate([decoder.push(log_likelihoods(odds)), decoder.flush()]) == 1
        truth = reference.rhythm_at(reference.annotations(name)[2], centres_s)
        counts += reference.duration_counts(truth, is_af)
        others += np.sum(~np.isin(truth, ["AFIB", "AFL"]))
    se, ppv = se_and_ppv(counts)
    ours = [f"{value:.1f}" for value in (se, 100 - 100 * counts[1] / others, ppv)]
    return [["", "Se, %", "Sp, %", "PPV, %"], ["RR evidence alone", *ours]]


@cache
def sides_held_out():
    """Return record × (clean, then each noise), with limits chosen without the record's patient."""
    people = np.array([patient(name) for name in names("aftdb")])
    training, tested = map(reliability.sides, (reference.FITTING_DRAWS, reference.SCORING_DRAWS))
    choices = [reliability.best_choice(training[:, people != person]) for person in people]
    return tested[choices, np.arange(len(people))]


def termination_table():
    records = names("aftdb")
    truth = np.array([1 if "/n" in name else -1 for name in records])
    learning_set = np.array([name.split("/")[1][0] in "nt" for name in records])
    published = [run(load(name), lead=1, assume_af=True).side for name in records]
    rows = [["", "Right", "Wrong", "Withheld", "All 50: right, wrong, withheld"]]
    for title, sides in (
        ("`--assume-af --lead 1`", published),
        ("No flags", [shipped(name).side for name in records]),
        ("No flags, limits chosen without the patient", sides_held_out()[:, 0]),
    ):
        agreement = truth * sides
        overall = ", ".join(str(np.sum(agreement == value)) for value in (1, -1, 0))
        rows.append([title, *(np.sum(agreement[learning_set] == v) for v in (1, -1, 0)), overall])
    return rows


def group_table():
    rows = [["`--assume-af --lead 1`", "SampEn", "Paper", "DAF, Hz"]]
    for group, title, paper in (("n", "Non-terminating", 0.103), ("t", "Terminating", 0.071)):
        runs = [run(load(n), lead=1, assume_af=True).summary for n in names("aftdb", f"{group}*")]
        sampen, daf_hz = np.array([(summary.sampen, summary.daf_hz) for summary in runs]).T
        spread = f"{sampen.mean():.4f} ± {sampen.std(ddof=1):.4f}"
        rows.append([title, spread, paper, f"{daf_hz.mean():.1f} ± {daf_hz.std(ddof=1):.1f}"])
    return rows


def noise_table():
    draws, noises = reference.SCORING_DRAWS, reference.NOISES_UV

    def sides(**settings):
        return np.array(
            [
                [
                    run(load(name), x, **settings).side
                    for x in [None, *aftdb_with_noise(name, draws)]
                ]
                for name in names("aftdb")
            ]
        )

    def shares(table, columns):
        noisy = table[:, 1:][:, columns]
        return 100 * np.mean(noisy != 0), 100 * np.sum(noisy * table[:, :1] < 0) / np.sum(
            noisy != 0
        )

    def row(title, columns):
        return [title, *("{:.0f} / {:.1f}".format(*shares(table, columns)) for table in tables)]

    def extremes(table):
        step = len(noises)
        flips = [shares(table, slice(i * step, (i + 1) * step))[1] for i in range(len(draws))]
        return f"{min(flips):.1f} to {max(flips):.1f}"

    tables = (sides(), sides_held_out(), sides(assume_af=True))
    return [
        [
            "Kept / flipped, %",
            "No flags",
            "Limits chosen without the patient",
            "`--assume-af`",
        ],
        *(row(f"`{k}` {uv} µV", slice(i, None, len(noises))) for i, (k, uv) in enumerate(noises)),
        row("All", slice(None)),
        ["Flipped, best to worst draw", *map(extremes, tables)],
    ]


def catheter_table():
    rows = [["Record", "Catheter, Hz", "DAF, Hz", "Label"]]
    for name in names("iafdb"):
        summary = run(load(name), assume_af="iaf7" in name).summary
        daf = "withheld" if summary.daf_hz is None else f"{summary.daf_hz:.1f}"
        label = f"`{summary.label}`" + (f" ({summary.reason})" if summary.reason else "")
        rows.append([name.split("/")[1], f"{reference.catheter_rate_hz(name):.1f}", daf, label])
    return rows


TABLES = {
    "beats": beat_table,
    "af": af_table,
    "rr": rr_table,
    "tremor": tremor.tremor_table,
    "groups": group_table,
    "termination": termination_table,
    "noise": noise_table,
    "catheter": catheter_table,
    "daf": atrial_truth.daf_table,
    "cancellers": atrial_truth.canceller_table,
}


def markdown(rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for key in sys.argv[1:] or TABLES:
        table = markdown(TABLES[key]())
        print(table, end="\n\n", flush=True)
        page = PAGE.read_text(encoding="utf-8")
        page = re.sub(rf"(<!-- {key} -->\n)(\|.*\n)*", lambda m, t=table: f"{m[1]}{t}\n", page)
        PAGE.write_text(page, encoding="utf-8")
