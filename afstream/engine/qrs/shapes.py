"""Template matching: running averages of the recent QRS shapes, to recognise a beat in noise."""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Floats, Floats32, aligned
from afstream.engine.dsp.fir import dot_at
from afstream.engine.dsp.ring import span
from afstream.engine.dsp.timebase import FINE
from afstream.jit import routine, vector_routine

SHAPES = 6
REACH = 20
WIDTH = 2 * REACH
SEARCH = 10
"""How many samples a candidate may be moved to fit a shape."""
SAME_SHAPE = 0.85
_FORGET = 0.995


class Shapes(NamedTuple):
    waves: Floats32
    """Shape × samples, the channels interleaved, so that a shifted match is one dot product."""
    energy: Floats
    """Shape × channel."""
    support: Floats
    """A fading count of the beats of each shape."""
    snippet: Floats32
    """Work space for the signal around a candidate."""
    snippet_energy: Floats


class Match(NamedTuple):
    shape: int
    correlation: float
    gain: float
    fine_shift: int
    prevailing_correlation: float


def new_shapes(channels: int) -> Shapes:
    length = WIDTH + 2 * SEARCH + 4
    return Shapes(
        aligned(np.zeros((SHAPES, WIDTH * channels))),
        np.zeros((SHAPES, channels)),
        np.zeros(SHAPES),
        np.zeros(length * channels, np.float32),
        np.zeros(length + 1),
    )


@routine
def best_match(shapes: Shapes, signal: Floats32, centre: int, weights: Floats) -> Match:
    """Compare the signal around `centre` with every shape. `weights` multiply channel powers."""
    _load_snippet(shapes, signal, centre, weights)
    prevailing = _prevailing(shapes)
    best, best_rank, best_correlation, best_shift, best_norm = -1, -1.0, 0.0, 0, 1.0
    prevailing_correlation = 0.0
    for shape in range(SHAPES):
        norm = 0.0
        for channel in range(len(weights)):
            norm += weights[channel] * shapes.energy[shape, channel]
        if norm <= 0.0:
            continue
        shift, product = 0, -np.inf
        for trial in range(-SEARCH, SEARCH + 1, 2):
            value = _product(shapes, shape, trial)
            if value > product:
                shift, product = trial, value
        for trial in (shift - 1, shift + 1):
            value = _product(shapes, shape, trial)
            if value > product:
                shift, product = trial, value
        correlation = product / np.sqrt(norm * _snippet_energy(shapes, shift) + 1e-30)
        # A shape seen once may be noise, so it has to fit better to win.
        rank = correlation - 0.15 / max(shapes.support[shape], 1.0)
        if shape == prevailing:
            prevailing_correlation = correlation
            # Twins of one shape would each centre a beat differently, and jitter the RR intervals.
            rank += 0.08 * (correlation > SAME_SHAPE)
        if rank > best_rank:
            best, best_rank, best_correlation = shape, rank, correlation
            best_shift, best_norm = shift, norm
    if best < 0:
        return Match(-1, 0.0, 1.0, 0, 0.0)
    at = _product(shapes, best, best_shift)
    before, after = _product(shapes, best, best_shift - 1), _product(shapes, best, best_shift + 1)
    vertex = 0.5 * (after - before) / max(2 * at - before - after, 1e-30)
    fine_shift = round(FINE * (best_shift + min(max(vertex, -0.5), 0.5)))
    return Match(best, best_correlation, at / best_norm, fine_shift, prevailing_correlation)


@vector_routine
def centre_of_energy(signal: Floats32, centre: int, weights: Floats) -> float:
    """Return how many samples after `centre` the weight of the signal around it lies."""
    total = moment = 1e-30
    for channel in range(len(weights)):
        x = span(signal, channel, centre - REACH, WIDTH + 1)
        for k in range(WIDTH + 1):
            power = weights[channel] * x[k] ** 2
            total, moment = total + power, moment + power * (k - REACH)
    return moment / total


@routine
def learn_shape(shapes: Shapes, shape: int, signal: Floats32, centre: int, trust: Floats) -> None:
    """Fold a beat into `shape`, or let it replace the rarest if that is -1.

    `trust` is from 0 to 1 for each channel, so that a noisy one leaves its average alone.
    """
    support, channels = shapes.support, len(trust)
    for other in range(SHAPES):
        support[other] *= _FORGET
    if shape < 0:
        shape = 0
        for other in range(SHAPES):
            if support[other] < support[shape]:
                shape = other
        support[shape] = 0.0
        shapes.waves[shape] = 0.0
        shapes.energy[shape] = 0.0
    support[shape] += 1.0
    wave = shapes.waves[shape]
    for channel in range(channels):
        if trust[channel] == 0.0:
            continue
        is_new = shapes.energy[shape, channel] == 0.0
        rate = 1.0 if is_new else trust[channel] / min(support[shape], 12.0)
        x = span(signal, channel, centre - REACH, WIDTH)
        energy = 0.0
        for k in range(WIDTH):
            at = np.uint64(k * channels + channel)
            wave[at] += rate * (x[k] - wave[at])
            energy += wave[at] ** 2
        shapes.energy[shape, channel] = energy


@routine
def _prevailing(shapes: Shapes) -> int:
    """Return the commonest shape or, as in bigeminy, a sharper one that is nearly as common."""
    most = 0.0
    for shape in range(SHAPES):
        most = max(most, shapes.support[shape])
    best, best_score = -1, 0.0
    for shape in range(SHAPES):
        if shapes.support[shape] > 0.3 * most:
            low = high = 1e-30
            for channel in range(0, shapes.energy.shape[1], 2):
                low += shapes.energy[shape, channel]
                high += shapes.energy[shape, channel + 1]
            score = shapes.support[shape] * high / low
            if score > best_score:
                best, best_score = shape, score
    return best


@routine
def _load_snippet(shapes: Shapes, signal: Floats32, centre: int, weights: Floats) -> None:
    snippet, cumulative, channels = shapes.snippet, shapes.snippet_energy, len(weights)
    length = len(cumulative) - 1
    cumulative[:] = 0.0
    for channel in range(channels):
        x = span(signal, channel, centre - length // 2, length)
        for k in range(length):
            weighted = weights[channel] * x[k]
            snippet[np.uint64(k * channels + channel)] = weighted
            cumulative[k + 1] += weighted * x[k]
    for k in range(length):
        cumulative[k + 1] += cumulative[k]


@routine
def _product(shapes: Shapes, shape: int, shift: int) -> float:
    start = (SEARCH + 2 + shift) * shapes.energy.shape[1]
    length = shapes.waves.shape[1]
    return float(dot_at(shapes.waves, shape * length, shapes.snippet, start, length))


@routine
def _snippet_energy(shapes: Shapes, shift: int) -> float:
    start = SEARCH + 2 + shift
    return float(shapes.snippet_energy[start + WIDTH] - shapes.snippet_energy[start])
