"""How often the 95 % intervals of `afstream compare` hold the truth, on simulated series.

Real days have no known truth. There, it is how often two ranges are not called different.
"""

import argparse
from collections import defaultdict
from dataclasses import replace

import numpy as np

from afstream.comparing.ranges import COMPARED, levels_of
from afstream.scoring.reference import read_reference
from afstream.studies import contrasts
from afstream.studies.cohort import PHASES
from afstream.studies.contrasts import CHANGE, CHANGES
from tests.comparing.series import NUMBERS, Person, windows
from tests.shared import DATA

GROUPS = ("control", "treated")
ONE_PERSON = {
    "1 h, drift of 10 s": (60, Person(drift_min=1 / 6)),
    "1 h, drift of 5 min": (60, Person(drift_min=5)),
    "1 h, drift of 30 min": (60, Person(drift_min=30)),
    "5 min, drift of 2 min": (5, Person(drift_min=2)),
    "1 h, drift of 3 h": (60, Person(drift_min=180)),
    "6 h, 30 % in episodes of 5 min": (360, Person(af_burden=0.3, episode_min=5)),
    "6 h, 40 % in episodes of 1 h": (360, Person(af_burden=0.4, episode_min=60, drift_min=60)),
    "6 h, 10 % in episodes of 20 min": (360, Person(af_burden=0.1)),
}


def treated(person):
    burden = person.af_burden if person.af_burden == 1 else person.af_burden / 2
    return replace(person, af_burden=burden, daf_hz=person.daf_hz - 0.5, hr_in_af_bpm=85.0)


def one_person(rng, minutes, person, trials):
    """Return, for each measure, whether each interval that was given held the true change."""
    held, states = defaultdict(list), (person, treated(person))
    for _ in range(trials):
        before, after = (levels_of(windows(rng, each, minutes)) for each in states)
        for name in COMPARED:
            _, low, high = before[name].change_to(after[name])
            if low is not None:
                held[name].append(low <= getattr(states[1], name) - getattr(person, name) <= high)
    return held


def cohort_of(rng, size, minutes, effect):
    """Return each person's values, before and after. People differ, and so do their changes."""
    cells = {(name, phase): {} for name in COMPARED for phase in PHASES}
    for number in range(size):
        person = Person(af_burden=rng.beta(0.7, 1.3), daf_hz=rng.normal(6, 0.8), episode_min=10)
        changed = replace(
            person,
            af_burden=person.af_burden * (1 - effect * rng.random()),
            daf_hz=person.daf_hz - effect * rng.normal(0.5, 0.3),
        )
        for phase, state in zip(PHASES, (person, changed), strict=True):
            for name, level in levels_of(windows(rng, state, minutes)).items():
                if level.value is not None:
                    cells[name, phase][number] = level.value
    return cells


def among_people(rng, size, minutes, trials):
    """As `one_person`, for the change in a treated group, and for that against controls."""
    truth = dict.fromkeys(COMPARED, 0.0) | {"af_burden": -0.175, "hr_bpm": -5.25, "daf_hz": -0.5}
    held = {kind: defaultdict(list) for kind in (CHANGE, CHANGES)}
    for _ in range(trials):
        cells = {
            (name, group, phase): {(group, number): value for number, value in values.items()}
            for effect, group in enumerate(GROUPS)
            for (name, phase), values in cohort_of(rng, size, minutes, effect).items()
        }
        for row in contrasts.among_people(cells, GROUPS, paired=True):
            if row["group"] != "control" and np.isfinite(row["low"]):
                name = row["measure"]
                held[row["contrast"]][name].append(row["low"] <= truth[name] <= row["high"])
    return held


def annotated_day(path):
    """Return windows with the rhythm and the 10-s heart rate of a record's annotations."""
    reference = read_reference(path, 128.0)
    beats_s = reference.beats_s
    middles_s = np.arange(beats_s[0] + 5, beats_s[-1] - 5, 2)
    table = np.full(middles_s.size, np.nan, [("rhythm", "U10"), *((n, float) for n in NUMBERS)])
    counts = np.interp([middles_s - 5, middles_s + 5], beats_s, np.arange(beats_s.size))
    table["hr_bpm"], table["rhythm"] = 6 * (counts[1] - counts[0]), "not_af"
    for span in reference.spans("AFIB"):
        table["rhythm"][slice(*np.searchsorted(middles_s, span))] = "af"
    return table


def untreated(days, minutes, apart_min):
    """As `one_person`, for whether the interval between two ranges of a real day holds 0."""
    held, size, later = defaultdict(list), 30 * minutes, 30 * (minutes + apart_min)
    for day in days:
        for start in range(0, len(day) - later - size, 4 * 1800):
            before, after = (levels_of(day[at : at + size]) for at in (start, start + later))
            for name in COMPARED:
                _, low, high = before[name].change_to(after[name])
                if low is not None:
                    held[name].append(low <= 0 <= high)
    return held


def show(title, held):
    cells = (
        f"{np.mean(held[name]):.0%} of {len(held[name])}" if held[name] else "" for name in COMPARED
    )
    print(f"{title:36}" + "".join(f"{cell:>14}" for cell in cells), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    trials, rng = parser.parse_args().trials, np.random.default_rng(0)
    print(" " * 36 + "".join(f"{name:>14}" for name in COMPARED))
    for title, (minutes, person) in ONE_PERSON.items():
        show(title, one_person(rng, minutes, person, trials))
    for size in (5, 20):
        for kind, held in among_people(rng, size, 60, trials).items():
            show(f"{size} a group, 1 h: {kind}", held)
    days = list(map(annotated_day, sorted(DATA.glob("ltafdb-annotations/*.atr"))[::3]))
    for minutes, apart_min in ((5, 0), (30, 0), (180, 0), (30, 180)):
        title = f"{len(days)} real days: {minutes} min, {apart_min} apart"
        show(title, untreated(days, minutes, apart_min))


if __name__ == "__main__":
    main()
