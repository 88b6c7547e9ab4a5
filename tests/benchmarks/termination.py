"""What changes after the onset of AF and before its end, and what predicts that end."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import wfdb

from afstream.simulator import Fibrillation, Sinus
from afstream.studies import episodes, threshold
from tests.shared import DATA
from tests.studies.files import write_af, write_cohort, write_record

B_PAIRS = [
    (14, 16),
    (9, 8),
    (10, 15),
    (1, 3),
    (6, 17),
    (5, 19),
    (18, 11),
    (20, 12),
    (4, 13),
    (2, 7),
]
"""The b records that go with s01 and t01, s02 and t02, and so on: the same ten people.

Model-labelled: each pair is nearest in its median beat, and has the same gains.
"""
PAIRS = [(f"s{i:02}", f"t{i:02}", i) for i in range(1, 11)]
PAIRS += [(f"b{s:02}", f"b{t:02}", i) for i, (s, t) in enumerate(B_PAIRS, start=1)]


def show(title, study):
    print(f"\n{title}", *study.findings, sep="\n", flush=True)


def predictors(folder):
    going_on = [f"{DATA}/aftdb/n{i:02},N,n{i}" for i in range(1, 11)]
    earlier = [f"{DATA}/aftdb/{s},S,{person}" for s, _, person in PAIRS]
    last = [f"{DATA}/aftdb/{t},T,{person}" for _, t, person in PAIRS]
    for name, lines in (("n-t", going_on + last), ("s-t", earlier + last)):
        cohort = write_cohort(folder / f"{name}.csv", "record,group,patient", *lines)
        study = threshold.run(cohort, folder / name)
        show(name, study)
        for row in study.tables["by_patient"]:
            print("  {measure:28}{difference:+.4f} ({low:+.4f} to {high:+.4f})".format(**row))


def joined_pairs(folder):
    """A second lies between the two minutes of a pair."""
    lines = []
    for s, t, person in PAIRS:
        first, second = (wfdb.rdrecord(DATA / "aftdb" / name).p_signal for name in (s, t))
        samples = np.vstack([first, np.full((128, 2), np.nan), second])
        lines.append(f"{write_record(folder, s, samples, 128, ['ECG1', 'ECG2'])},{person}")
    return write_cohort(folder / "pairs.csv", "record,patient", *lines)


def with_edges(folder):
    lines = [f"{DATA}/mitdb/{name},201" for name in (201, 202)]
    lines += [f"{DATA}/ltafdb-hours/{name},{name}" for name in ("01", "10")]
    lines += [f"{path},{path.stem.rpartition('_')[0]}" for path in DATA.glob("cpsc2021/*.hea")]
    return write_cohort(folder / "edges.csv", "record,patient", *sorted(lines))


def simulated(folder, dip_hz):
    """Eight people, whose DAF is lower by `dip_hz` in the first and last 30 s of 4 minutes."""
    records = []
    for seed, daf_hz in enumerate(np.linspace(5, 7.5, 8)):
        edge = Fibrillation(30, daf_hz=daf_hz - dip_hz)
        plan = [Sinus(40), edge, Fibrillation(180, daf_hz=daf_hz), edge, Sinus(40)]
        records.append(write_af(folder, f"dip{round(10 * dip_hz)}_{seed}", plan, seed))
    return records


def courses(folder):
    pairs = joined_pairs(folder)
    for title, records, cut_at in (
        ("afpdb, from an onset", sorted(DATA.glob("afpdb/p*c.hea")), "onset"),
        ("aftdb, up to an end", pairs, "end"),
        ("aftdb, from a start that is no onset", pairs, "onset"),
        ("mitdb, ltafdb, cpsc2021", with_edges(folder), None),
        ("simulated, flat", simulated(folder, 0.0), None),
        ("simulated, 0.5 Hz lower at both edges", simulated(folder, 0.5), None),
    ):
        show(title, episodes.run(records, folder / title, step_s=30, cut_at=cut_at))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="keep the cohorts, tables and figures here")
    out = parser.parse_args().out
    with tempfile.TemporaryDirectory() as scratch:
        folder = (out or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        predictors(folder)
        courses(folder)


if __name__ == "__main__":
    main()
