"""Standstill and AV block, made by taking beats out of real recordings."""

import zlib

import numpy as np

from afstream import Window
from fitting import blocks, corpus
from fitting.augment import random_excerpt, some_leads
from fitting.runs import run

DATABASES = ("mitdb", "svdb", "qtdb")
_DRAWS = 6


def excerpts(name, seed):
    """Yield minutes of sinus rhythm, with one or two leads, and a generator for each."""
    record, rng = corpus.labelled(name), np.random.default_rng([seed, zlib.crc32(name.encode())])
    for _ in range(_DRAWS):
        excerpt = random_excerpt(record, 70, rng)
        excerpt = some_leads(excerpt, rng) if rng.random() < 0.3 else excerpt
        if blocks.has_room(excerpt):
            yield excerpt, rng


def standstills(name):
    """Yield records with 5 to 20 s of noise alone, P waves or spikes, and when that begins."""
    for number, (excerpt, rng) in enumerate(excerpts(name, 1)):
        first = int(np.searchsorted(excerpt.beats_s, 35))
        sizes = {
            "noise": np.exp(rng.uniform(np.log(0.002), np.log(0.05))),
            "p_size": rng.uniform(0.5, 2) * (number % 3 == 1 or number == 5),
            "spike_size": np.exp(rng.uniform(np.log(0.2), np.log(3))) * (number % 3 == 2),
        }
        yield blocks.with_standstill(excerpt, first, rng.uniform(5, 20), rng, **sizes), first


def is_found(record, first):
    """Whether one pause of the right length is reported."""
    start_s, end_s = record.beats_s[first : first + 2]
    return any(
        abs(pause.time_s - start_s) < 0.3 and abs(pause.duration_s - (end_s - start_s)) < 0.5
        for pause in run(record).alerts("pause")
    )


def standstills_found(name):
    return [is_found(*each) for each in standstills(name)]


def blocks_found(name):
    """Return, for minutes with dropped beats, whether P waves were left and block was reported."""
    records = (blocks.with_dropped_beats(*each) for each in excerpts(name, 2))
    return [
        (len(record.blocked_s) > 0, any(window.av_block for window in run(record).of(Window)))
        for record in records
    ]
