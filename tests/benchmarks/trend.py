"""How much of the AF gets a value and a verdict, and how right those are in noise."""

import numpy as np

from afstream import Minute
from fitting import known_f_waves
from fitting.added_noise import NOISES_UV, SCORING_DRAWS, aftdb_with_noise
from fitting.patients import part
from fitting.records import load, names
from fitting.reliability import CASES, DESIGN, holters, is_af
from fitting.runs import run, side_of

PARTS = {"Set aside": ("set_aside",), "Training and validation": DESIGN}


def share(flags):
    return f"{sum(flags)} of {len(flags):,}, {100 * np.mean(flags):.1f} %"


def coverage_table():
    sets = {
        "Holters": holters(),
        "Intensive care": names("mimic-perform", "*perform_af*") + names("cinc2015"),
    }
    rows = [["Minutes of AF", *PARTS]]
    for title, records in sets.items():
        found = [(part(n), m) for n in records for m in run(load(n)).of(Minute) if is_af(m)]
        groups = [[minute for own, minute in found if own in parts] for parts in PARTS.values()]
        values = [share([minute.sampen is not None for minute in own]) for own in groups]
        verdicts = [share([side_of(minute.label) != 0 for minute in own]) for own in groups]
        rows += [[f"{title}, with a value", *values], [f"{title}, with a verdict", *verdicts]]
    return rows


def known_f_wave_figures(parts, count):
    """Return flags: minutes with f-waves that have a value, values within 0.5 Hz, and minutes
    without f-waves that have one."""
    errors_hz, from_noise = [], []
    for record, daf_hz in known_f_waves.cases(parts, count):
        found = np.array([m.daf_hz for m in known_f_waves.run_as_af(record).of(Minute)], float)
        if daf_hz is None:
            from_noise += list(np.isfinite(found))
        else:
            errors_hz += list(found - np.median(daf_hz.reshape(len(found), -1), axis=1))
    has_value = np.isfinite(errors_hz)
    return has_value, np.abs(errors_hz)[has_value] <= 0.5, from_noise


def known_f_wave_table():
    titles = ("With f-waves: a value", "Of those, within 0.5 Hz", "Noise alone: a value")
    columns = [map(share, known_f_wave_figures(parts, CASES)) for parts in PARTS.values()]
    return [["Minutes", *PARTS], *zip(titles, *columns, strict=True)]


def noise_table():
    records = names("aftdb")

    def sides(**settings):
        versions = ((n, [None, *aftdb_with_noise(n, SCORING_DRAWS)]) for n in records)
        return np.array([[run(load(n), x, **settings).side for x in xs] for n, xs in versions])

    def cell(table, columns):
        noisy = table[:, 1:][:, columns]
        flipped = np.sum(noisy * table[:, :1] < 0) / np.sum(noisy != 0)
        return f"{100 * np.mean(noisy != 0):.0f} / {100 * flipped:.1f}"

    gated = sides()
    tables = (gated, gated[[part(n) == "set_aside" for n in records]], sides(assume_af=True))
    kinds = {
        f"`{k}` {uv} µV": slice(i, None, len(NOISES_UV)) for i, (k, uv) in enumerate(NOISES_UV)
    }
    return [
        ["Kept / flipped, %", "All 50", "Set aside", "`--assume-af`"],
        *(
            [name, *(cell(t, c) for t in tables)]
            for name, c in (kinds | {"All": slice(None)}).items()
        ),
    ]
