"""Template clustering: sort beats by shape as they come, and keep each signal-averaged beat.

The prevailing template is the person's usual beat. In its mean a P wave stands clear of the noise,
and f-waves cancel.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Floats, Floats32
from afstream.jit import routine, vector_routine

POINTS, STEP_MS, BEFORE_MS = 96, 10, 560
"""A beat is this many samples, this far apart, from this long before its QRS."""
QRS_FROM, QRS_TO = 43, 75
TEMPLATES = 8
_FORGET = 0.02
_MEAN_OF_BEATS = 16
_TACHYCARDIA_MS = 600
_ESTABLISHED = 4.0
"""The support that makes the prevailing template more than an accident of the start."""

_FACTS = np.dtype([(name, np.float64) for name in ("support", "earliness", "sharpness")])
_STATE = np.dtype([("prevailing", np.int64), ("last", np.int64), ("distance", np.float64)])


class Templates(NamedTuple):
    state: NDArray[Any]
    facts: NDArray[Any]
    waves: Floats32
    """Template × lead × POINTS."""
    counts: Floats
    """Template × lead: the beats that each mean has seen."""
    noise: Floats
    """For each lead, how far a QRS usually is from its template's."""
    scatter: Floats
    """The same for whole beats, which takes in f-waves and slow noise."""


def new_templates(leads: int) -> Templates:
    return Templates(
        np.zeros(1, _STATE),
        np.zeros(TEMPLATES, _FACTS),
        np.zeros((TEMPLATES, leads, POINTS), np.float32),
        np.zeros((TEMPLATES, leads)),
        np.zeros(leads),
        np.zeros(leads),
    )


@routine
def forget(templates: Templates) -> None:
    """Start afresh, as after a change of electrodes."""
    for template in range(TEMPLATES):
        templates.facts[template]["support"] = 0.0
    templates.counts[:] = 0.0
    templates.state[0]["distance"] = 0.0


@vector_routine
def slopes(a: Floats32, b: Floats32, first: int, lag: int) -> tuple[float, float, float]:
    """Return a·a, a·b and b·b of the slopes over a stretch as long as the QRS."""
    aa = ab = bb = np.float32(1e-30)
    a0, a1, b0, b1 = a[first:], a[first + lag :], b[first:], b[first + lag :]
    for k in range(QRS_TO - QRS_FROM):
        one, other = a1[k] - a0[k], b1[k] - b0[k]
        aa, ab, bb = aa + one * one, ab + one * other, bb + other * other
    return float(aa), float(ab), float(bb)


@routine
def sharpness(wave: Floats32) -> float:
    """Return the power of a QRS's quick slopes over that of its slow ones."""
    return slopes(wave, wave, QRS_FROM, 1)[0] / slopes(wave, wave, QRS_FROM - 2, 5)[0]


@routine
def distance(templates: Templates, template: int, beat: Floats32, usable: Bools) -> float:
    """0 for the same QRS and 2 for an unrelated one. A noisy lead has little say."""
    apart = size = 0.0
    for lead in range(len(beat)):
        if usable[lead] and templates.counts[template, lead]:
            own, shared, mean = slopes(beat[lead], templates.waves[template, lead], QRS_FROM, 2)
            weight = 1.0 / (templates.noise[lead] + 0.02 * (own + mean))
            apart += weight * (own + mean - 2 * shared)
            size += weight * (own + mean) / 2
    return apart / size if size else 2.0


@routine
def template_of(templates: Templates, beat: Floats32, usable: Bools) -> tuple[int, float]:
    """Return a beat's template, emptying the rarest for it if need be, and its nearest distance."""
    state, facts = templates.state[0], templates.facts
    limit = min(0.14 + 1.5 * state["distance"], 0.6)
    best, nearest, rarest = 0, np.inf, (state["prevailing"] + 1) % TEMPLATES
    for template in range(TEMPLATES):
        apart = distance(templates, template, beat, usable) if facts[template]["support"] else 2.0
        # Twins of the prevailing template would split its support.
        apart *= 0.6 if template == state["prevailing"] and apart < limit else 1.0
        if apart < nearest:
            best, nearest = template, apart
        if (
            template != state["prevailing"]
            and facts[template]["support"] < facts[rarest]["support"]
        ):
            rarest = template
    state["distance"] += 0.05 * (min(nearest, limit) - state["distance"])
    if nearest < limit:
        return best, nearest
    new = rarest if facts[state["prevailing"]]["support"] else state["prevailing"]
    facts[new]["support"] = facts[new]["earliness"] = facts[new]["sharpness"] = 0.0
    templates.counts[new] = 0.0
    return new, nearest


@routine
def learn(
    templates: Templates, template: int, beat: Floats32, usable: Bools, rr_ms: int, earliness: float
) -> None:
    """Fold a beat into its template. `earliness` is the log of its RR interval over the usual."""
    state, facts, own = templates.state[0], templates.facts, templates.facts[template]
    sharp = leads = 0.0
    for lead in range(len(beat)):
        if usable[lead]:
            # An early beat has a T wave where the P wave belongs.
            _blend(templates, template, lead, beat[lead], 0.4 if earliness < -0.15 else 1.0)
            sharp, leads = sharp + np.sqrt(sharpness(templates.waves[template, lead])), leads + 1
    if not leads:
        return
    own["sharpness"] = sharp / leads
    own["earliness"] += (earliness - own["earliness"]) / min(own["support"] + 1, _MEAN_OF_BEATS)
    # A ventricular tachycardia must not soon become the usual beat.
    blunt = own["sharpness"] < facts[state["prevailing"]]["sharpness"]
    is_run = blunt and 0 < rr_ms < _TACHYCARDIA_MS and template == state["last"]
    step = 0.04 if is_run and facts[state["prevailing"]]["support"] > _ESTABLISHED else 1.0
    own["support"] += step
    best, best_claim = template, 0.0
    for other in range(TEMPLATES):
        them = facts[other]
        them["support"] *= 1.0 - _FORGET * step if them["support"] > 1e-9 else 0.0
        timely = 1.0 + 1.8 * min(max(them["earliness"], -0.4), 0.15)
        claim = them["support"] * (timely * them["sharpness"]) ** 2
        claim *= 1.3 if other == state["prevailing"] else 1.0
        if claim > best_claim:
            best, best_claim = other, claim
    state["prevailing"], state["last"] = best, template


@vector_routine
def _blend(templates: Templates, template: int, lead: int, beat: Floats32, weight: float) -> None:
    wave, rate = templates.waves[template, lead], 1.0
    if templates.counts[template, lead]:
        own, shared, mean = slopes(beat, wave, QRS_FROM, 2)
        templates.noise[lead] += 0.1 * (max(own + mean - 2 * shared, 0.0) - templates.noise[lead])
        apart = np.float32(1e-30)
        for k in range(POINTS):
            apart += (beat[k] - wave[k]) ** 2
        # After a huge artefact, both would take a hundred beats to come down.
        templates.noise[lead] = min(templates.noise[lead], 2 * mean)
        usual = min(templates.scatter[lead] or apart, 100 * apart)
        templates.scatter[lead] = usual + 0.1 * (min(apart, 4 * usual) - usual)
        weight *= min(float(2 * usual / apart), 1.0)
        rate = weight / min(templates.counts[template, lead] + weight, _MEAN_OF_BEATS)
    templates.counts[template, lead] += weight
    for k in range(POINTS):
        wave[k] += np.float32(rate) * (beat[k] - wave[k])
