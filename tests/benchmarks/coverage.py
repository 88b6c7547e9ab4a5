"""How often the 95 % intervals of `afstream compare` hold the truth, on simulated series."""

import argparse
from collections import defaultdict
from dataclasses import replace

import numpy as np

from afstream.comparing.ranges import MEASURES, levels_of
from afstream.comparing.uncertainty import change
from tests.comparing.series import Person, windows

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
        for name in MEASURES:
            _, low, high = change(before[name], after[name], rng)
            if low is not None:
                held[name].append(low <= getattr(states[1], name) - getattr(person, name) <= high)
    return held


def show(title, held, trials):
    cells = (
        f"{np.mean(held[name]):.0%} of {len(held[name])}" if held[name] else "" for name in MEASURES
    )
    print(f"{title:36}" + "".join(f"{cell:>14}" for cell in cells), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    trials, rng = parser.parse_args().trials, np.random.default_rng(0)
    print(" " * 36 + "".join(f"{name:>14}" for name in MEASURES))
    for title, (minutes, person) in ONE_PERSON.items():
        show(title, one_person(rng, minutes, person, trials), trials)


if __name__ == "__main__":
    main()
