"""Real noise of a known size, to see what it does to a verdict."""

from collections.abc import Iterable, Iterator

import numpy as np

from afstream.arrays import Floats
from fitting.records import Record, load, noise, rms_above_half_a_hertz

NOISES_UV = (("em", 25), ("em", 50), ("em", 100), ("ma", 50), ("ma", 100))
FITTING_DRAWS, SCORING_DRAWS = (1, 2, 7, 8), (0, 3, 4, 5, 6)
"""Seeds that choose the stretches of noise added to aftdb."""


def with_noise(record: Record, kind: str, rms_mv: float, start_s: float) -> Floats:
    """Return a record's samples plus noise that has exactly `rms_mv` above 0.5 Hz in each lead."""
    first = round(start_s * record.fs_hz)
    piece = noise(kind, record.fs_hz)[first : first + len(record.samples), : len(record.leads)]
    return record.samples + rms_mv * piece / rms_above_half_a_hertz(piece, record.fs_hz)


def aftdb_with_noise(name: str, draws: Iterable[int]) -> Iterator[Floats]:
    """Yield a record's samples with each of NOISES_UV, draw after draw."""
    for seed in draws:
        rng = np.random.default_rng([seed, *name.encode()])
        for kind, uv in NOISES_UV:
            yield with_noise(load(name), kind, uv / 1000, rng.uniform(0, 1700))
