"""Byte streams of every protocol, and a way to decode them in pieces."""

import struct
from itertools import pairwise

import numpy as np

from afstream.devices import bitalino, chords, cyton, olimex, protocentral, text
from afstream.devices.catalog import make_protocol
from afstream.devices.protocol import Setup


def stream(device, frames=300, seed=0):
    """Return the bytes of random frames, and the counts in them."""
    random, counters = np.random.default_rng(seed), np.arange(frames)
    channels = {"text": 2, "olimex": 6, "cyton": 8, "protocentral": 1, "bitalino": 1, "chords": 3}
    low, high = {"cyton": (-(2**22), 2**22), "protocentral": (-(2**15), 2**15)}.get(
        device, (100, 1000)
    )
    counts = random.integers(low, high, (frames, channels[device]))
    if device == "text":
        return text.encode(counts, np.zeros(frames, bool)), counts
    if device == "protocentral":
        return protocentral.encode(counts), counts
    module = {"olimex": olimex, "cyton": cyton, "bitalino": bitalino, "chords": chords}[device]
    return module.encode(counts, counters), counts


def protocentral_frame(payload, kind=2):
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), kind) + payload + b"\x00\x0b"


def protocol(device, **setup):
    return make_protocol(device, Setup(**setup))


def greet(protocol, answer):
    """Run a handshake against `answer(command bytes)`, and return what was sent."""
    sent, handshake = [], protocol.handshake()
    try:
        command = next(handshake)
        while True:
            sent.append(command.data)
            command = handshake.send(answer(command.data))
    except StopIteration:
        return sent


def decode(protocol, data, cuts=()):
    """Return the counts and counters of `data`, fed in pieces."""
    edges = [0, *sorted(min(cut, len(data)) for cut in cuts), len(data)]
    batches = [protocol.decode(data[start:stop]) for start, stop in pairwise(edges)]
    batches = [batch for batch in batches if len(batch)]
    if not batches:
        return np.empty((0, 0)), []
    counters = [int(c) for batch in batches if batch.counters is not None for c in batch.counters]
    return np.concatenate([batch.counts for batch in batches]), counters
