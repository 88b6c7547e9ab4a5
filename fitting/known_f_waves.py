"""F-waves of a known frequency, or none, on real or simulated beats and under real noise."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from afstream.arrays import Floats
from afstream.engine.settings import Settings
from afstream.engine.stream import Engine
from afstream.simulator import Fibrillation, Noise, simulate
from fitting import augment
from fitting.added_noise import with_noise
from fitting.patients import Parts, part
from fitting.records import Record, load, names
from fitting.runs import Run

LENGTH_S = 300
_NOISE_STARTS_S = {False: (0, 900), True: (1200, 1500)}
"""The last third of the noise records goes with the patients who are set aside."""
_WITHOUT_AF = (("mitdb", "1*"), ("mitdb", "2[23][0345]"), ("svdb", "8[0-37-9][0-3]"))


class Case(NamedTuple):
    record: Record
    daf_hz: Floats | None
    """At each sample. None where there is only noise."""


def without_p_waves(record: Record) -> Record:
    """AF has no P waves, so each is replaced by a straight line."""
    samples = record.samples.copy()
    for before_s, beat_s in zip(record.beats_s, record.beats_s[1:], strict=False):
        if beat_s - before_s > 0.6:
            piece = samples[
                round((beat_s - 0.26) * record.fs_hz) : round((beat_s - 0.06) * record.fs_hz)
            ]
            piece[:] = np.linspace(piece[0], piece[-1], len(piece))
    return replace(record, samples=samples)


def cases(parts: Parts, count: int) -> Iterator[Case]:
    """Yield by turns a case with f-waves and one without. Half have a real person's beats."""
    is_set_aside = "set_aside" in parts
    rng = np.random.default_rng(is_set_aside)
    hosts = [name for each in _WITHOUT_AF for name in names(*each) if part(name) in parts]
    for number in range(count):
        host = load(rng.choice(hosts)) if number % 4 >= 2 else None
        record, daf_hz = _clean(host, rng, has_f_waves=number % 2 == 0)
        kind = rng.choice(["em", "em", "ma", "ma", "bw"])
        rms_mv = augment.log_uniform(0.01, 0.15, rng)
        samples = with_noise(record, kind, rms_mv, rng.uniform(*_NOISE_STARTS_S[is_set_aside]))
        kept = slice(rng.choice([0, 0, 1]), None)
        yield Case(replace(record, samples=samples[:, kept], leads=record.leads[kept]), daf_hz)


def run_as_af(record: Record) -> Run:
    """Take every window as AF, but leave the gates on, which `assume_af` does not."""
    engine = Engine(record.fs_hz, record.leads, Settings(assume_af=True), gated=True)
    batches = [*engine.push(record.samples), engine.flush()]
    return Run([event for batch in batches for event in batch.events()], engine.summary())


def _clean(host: Record | None, rng: Generator, *, has_f_waves: bool) -> Case:
    af = Fibrillation(
        LENGTH_S,
        daf_hz=rng.uniform(4, 9),
        f_wave_uv=augment.log_uniform(8, 60, rng) * has_f_waves,
        disorder=rng.uniform(0.3, 1),
        hr_bpm=rng.uniform(55, 150),
        ventricular_ectopy=rng.choice([0, 0, 0.1]),
        noise=Noise(wander_uv=0),
    )
    ecg = simulate([af], fs_hz=host.fs_hz if host else 200, seed=int(rng.integers(2**31)))
    samples = ecg.samples
    if host:
        samples = without_p_waves(augment.random_excerpt(host, LENGTH_S, rng)).samples + ecg.f_waves
    record = Record(host.name if host else "simulated/0", samples, ecg.fs_hz, ("a", "b"))
    return Case(record, ecg.daf_hz if has_f_waves else None)
