"""Measure accuracy, and rewrite the tables of the README, docs/accuracy.md and docs/models.md.

`python -m tests.benchmarks.accuracy [TABLE...]`. All of them take about a quarter of an hour.
"""

import re
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np

from fitting.records import load, names
from fitting.runs import run
from tests.benchmarks import ablations, atrial_truth, f_waves, rhythms, tremor, trend
from tests.reference import beat_counts, catheter_rate_hz, f1

PAGES = [
    Path(__file__).parents[2] / name for name in ("README.md", "docs/accuracy.md", "docs/models.md")
]


@cache
def shipped(name):
    return run(load(name))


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


def peer_table():
    rows = [["Beat F1, %, first lead", "mitdb", "nstdb, 6 dB"]]
    for title, detect in peers().items():

        def counts(record, detect=detect):
            found = np.asarray(detect(record.samples[:, 0], record.fs_hz))
            return beat_counts(record, found / record.fs_hz)

        sets = (names("mitdb"), names("nstdb", "*e06"))
        rows.append([title, *(f"{f1(sum(counts(load(n)) for n in each)):.2f}" for each in sets)])
    return rows


def termination_table():
    records = names("aftdb")
    truth = np.array([1 if "/n" in name else -1 for name in records])
    learning_set = np.array([name.split("/")[1][0] in "nt" for name in records])
    published = [run(load(name), lead=1, assume_af=True).side for name in records]
    rows = [["", "Right", "Wrong", "Withheld", "All 50: right, wrong, withheld"]]
    for title, sides in (
        ("`--assume-af --lead 1`", published),
        ("No flags", [shipped(name).side for name in records]),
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


def verdict_table():
    records = names("aftdb")
    sure = {name for name in records if shipped(name).side and not shipped(name).summary.borderline}
    split = {n for n in records if run(load(n), lead=0).side * run(load(n), lead=1).side < 0}
    return [
        ["", "Measured"],
        ["aftdb records stated as sure", f"{len(sure)} of {len(records)}"],
        ["Of those whose leads give opposite verdicts", f"{len(sure & split)} of {len(split)}"],
    ]


def catheter_table():
    rows = [["Patient", "Catheter, Hz", "afstream, Hz", "Finding"]]
    for number in "13578":
        records = names("iafdb", f"iaf{number}*")
        found = [run(load(name), assume_af=number == "7").summary for name in records]
        ours = [s.daf_hz if s.reason != "flutter" else s.flutter_bpm / 60 for s in found]
        rates = (
            ", ".join(f"{hz:.1f}" for hz in each) for each in (map(catheter_rate_hz, records), ours)
        )
        rows.append(
            [number, *rates, ", ".join(sorted({f"`{s.reason or s.label}`" for s in found}))]
        )
    return rows


TABLES = {
    "headline": lambda: [["What", "Result", "Scored on"], *rhythms.headline_rows()],
    "beats": rhythms.beat_table,
    "peers": peer_table,
    "rhythms": rhythms.rhythm_table,
    "urgent": rhythms.urgent_table,
    "ablations": ablations.ablation_table,
    "provisional": rhythms.provisional_table,
    "tremor": tremor.tremor_table,
    "coverage": trend.coverage_table,
    "known": trend.known_f_wave_table,
    "verdicts": verdict_table,
    "groups": group_table,
    "termination": termination_table,
    "noise": trend.noise_table,
    "catheter": catheter_table,
    "f_waves": f_waves.f_wave_table,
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
        for path in PAGES:
            page = path.read_text(encoding="utf-8")
            page = re.sub(rf"(<!-- {key} -->\n)(\|.*\n)*", lambda m, t=table: f"{m[1]}{t}\n", page)
            path.write_text(page, encoding="utf-8")
