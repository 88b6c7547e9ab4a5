"""Track the dominant atrial frequency (DAF) with a hidden Markov model.

The states are 3 to 12 Hz in steps of 0.1 Hz, and no signal (Sandberg, Stridh and Sörnmo, IEEE TBME
55:502, 2008). That paper observes one peak a window; we take the whole spectrum as evidence, with
the slope of the noise taken out, an eye on harmonics, and favour for a peak that has lasted.
"""

import numpy as np

from afstream.arrays import Floats, Floats32, Ints
from afstream.engine import models
from afstream.engine.atrial.context import Context, band_power
from afstream.engine.atrial.lead_choice import NO_LEAD, LeadChooser
from afstream.engine.atrial.prominence import prominence
from afstream.engine.atrial.spectra import HIGHEST, LOWEST, Spectra
from afstream.engine.dsp.timebase import KEPT_WINDOWS
from afstream.engine.dsp.viterbi import FixedLagViterbi
from afstream.jit import kernel, routine

FREQUENCIES = HIGHEST - LOWEST + 1
NO_SIGNAL = FREQUENCIES
"""The last state. State s before it is bin LOWEST + s."""
LAG_WINDOWS = 5

_SHARPNESS = 3.0
_PEDESTAL = 0.5
_NO_SIGNAL_LEVEL = 1.7
_HARMONIC_SHARE = 0.5
_OVERTONE_PENALTY = 3.0
_LOWEST_FUNDAMENTAL = 33
_MOST_LASTING = 2.7
_CONTEXT_SHARE, _UNTRACKED_SHARE = 0.3, 0.85


def transition_matrix(steps: Floats, leave: float, enter: float) -> Floats:
    """Return the transitions, given the odds of a step of 0, 1, 2... bins either way."""
    distance = np.abs(np.subtract.outer(np.arange(FREQUENCIES), np.arange(FREQUENCIES)))
    moves = steps[np.minimum(distance, len(steps) - 1)]
    matrix = np.empty((FREQUENCIES + 1, FREQUENCIES + 1))
    # One divisor for all rows, and the rest spread evenly, so that the edges attract no track.
    moves /= moves.sum(axis=1).max()
    moves += (1 - moves.sum(axis=1, keepdims=True)) / FREQUENCIES
    matrix[:-1, :-1] = (1 - leave) * moves
    matrix[:-1, -1] = leave
    matrix[-1, :-1] = enter / FREQUENCIES
    matrix[-1, -1] = 1 - enter
    return matrix


def fitted_model() -> tuple[Floats, Floats]:
    """Return the start probabilities and the transition matrix."""
    model = models.load("daf")
    start = np.append(np.full(FREQUENCIES, 0.5 / FREQUENCIES), 0.5)
    return start, transition_matrix(np.array(model["steps"]), model["leave"], model["enter"])


class DafTracker:
    """Fills `states`, LAG_WINDOWS behind the lead choice."""

    def __init__(
        self, spectra: Spectra, context: Context, chooser: LeadChooser, *, always_signal: bool
    ) -> None:
        self._spectra, self._chooser, self._always_signal = spectra, chooser, always_signal
        self._context = context
        self._viterbi = FixedLagViterbi(*fitted_model(), LAG_WINDOWS)
        self._observed = 0
        self.states: Ints = np.zeros(KEPT_WINDOWS, np.int64)
        self.windows = 0

    def advance(self) -> None:
        if self._chooser.windows > self._observed:
            first, self._observed = self._observed, self._chooser.windows
            evidence = log_likelihoods(
                self._spectra.power, self._context, self._chooser.leads, first, self._observed
            )
            if self._always_signal:
                evidence[:, NO_SIGNAL] = -np.inf
            states = self._viterbi.push(evidence)
            self.states[(self.windows + np.arange(len(states))) % KEPT_WINDOWS] = states
            self.windows += len(states)


@kernel
def log_likelihoods(
    power: Floats32, context: Context, leads: Ints, first: int, stop: int
) -> Floats:
    """Return windows × states. A frequency is as likely as its power stands above the band's."""
    out = np.zeros((stop - first, FREQUENCIES + 1))
    for window in range(first, stop):
        at = window % KEPT_WINDOWS
        if leads[at] != NO_LEAD:
            _weigh_states(power, context, at, leads[at], _CONTEXT_SHARE, out[window - first])
    return out


@kernel
def own_states(power: Floats32, context: Context, windows: Ints, leads: Ints) -> Ints:
    """Return the likeliest state of leads that are not tracked. The context stands in for that."""
    states, row = np.empty(len(windows), np.int64), np.empty(FREQUENCIES + 1)
    for i in range(len(windows)):
        at, states[i] = windows[i] % KEPT_WINDOWS, NO_SIGNAL
        if context.evidence[at, leads[i]]["whole"]:
            _weigh_states(power, context, at, leads[i], _UNTRACKED_SHARE, row)
            for state in range(FREQUENCIES):
                states[i] = state if row[state] > row[states[i]] else states[i]
    return states


@routine
def _weigh_states(
    power: Floats32, context: Context, at: int, lead: int, context_share: float, row: Floats
) -> None:
    usual, excess = context.spectrum[at, lead], context.excess[at, lead]
    lasting = context.lasting[at, lead]
    own_share = (1.0 - context_share) / context.evidence[at, lead]["power"]
    level, mean = band_power(usual, LOWEST, HIGHEST) / FREQUENCIES, 0.0
    for state in range(FREQUENCIES):
        i = LOWEST + state
        row[state] = own_share * power[at, lead, i] + context_share * usual[i]
        row[state] *= _harmonic_factor(usual, excess, i) / (usual[i] - excess[i] + level)
        row[state] *= min(max(prominence(lasting, i), 1 / _MOST_LASTING), _MOST_LASTING)
        mean += row[state] / FREQUENCIES
    for state in range(FREQUENCIES):
        row[state] = _SHARPNESS * np.log(_PEDESTAL + row[state] / mean)
    row[NO_SIGNAL] = _SHARPNESS * np.log(_PEDESTAL + _NO_SIGNAL_LEVEL)


@routine
def _harmonic_factor(usual: Floats32, excess: Floats32, i: int) -> float:
    """Favour a peak that has a harmonic, and disfavour one that is the harmonic of another."""
    here, fundamental = usual[i] + 1e-12, 0.0
    for order in (2, 3):
        lower = (i + order // 2) // order
        if lower >= _LOWEST_FUNDAMENTAL:
            fundamental = max(fundamental, excess[lower] ** 2 / (usual[lower] + 1e-12))
    support = _HARMONIC_SHARE * min(excess[2 * i] / here, 1.0) * excess[i] / here
    return float((1.0 + support) / (1.0 + _OVERTONE_PENALTY * min(fundamental / here, 1.0)))
