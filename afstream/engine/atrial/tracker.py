"""Track the dominant atrial frequency (DAF) with a hidden Markov model.

The states are 3 to 12 Hz in steps of 0.1 Hz, and no signal (Sandberg, Stridh and Sörnmo, IEEE TBME
55:502, 2008). That paper observes one peak a window; we take the whole spectrum as evidence.
"""

import numpy as np

from afstream.arrays import Floats, Floats32, Ints
from afstream.engine import fitted
from afstream.engine.atrial.lead_choice import NO_LEAD, LeadChooser
from afstream.engine.atrial.spectra import HIGHEST, LOWEST, Spectra
from afstream.engine.timebase import KEPT_WINDOWS
from afstream.engine.viterbi import FixedLagViterbi
from afstream.jit import kernel

FREQUENCIES = HIGHEST - LOWEST + 1
NO_SIGNAL = FREQUENCIES
"""The last state. State s before it is bin LOWEST + s."""
LAG_WINDOWS = 5

_SHARPNESS = 4.0
_PEDESTAL = 0.5
_NO_SIGNAL_LEVEL = 1.5
_HARMONIC_SHARE = 0.5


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
    model = fitted.load("daf")
    start = np.append(np.full(FREQUENCIES, 0.5 / FREQUENCIES), 0.5)
    return start, transition_matrix(np.array(model["steps"]), model["leave"], model["enter"])


class DafTracker:
    """Fills `states`, LAG_WINDOWS behind the lead choice."""

    def __init__(self, spectra: Spectra, chooser: LeadChooser, *, always_signal: bool) -> None:
        self._spectra, self._chooser, self._always_signal = spectra, chooser, always_signal
        self._viterbi = FixedLagViterbi(*fitted_model(), LAG_WINDOWS)
        self._observed = 0
        self.states: Ints = np.zeros(KEPT_WINDOWS, np.int64)
        self.windows = 0

    def advance(self) -> None:
        if self._chooser.windows > self._observed:
            first, self._observed = self._observed, self._chooser.windows
            evidence = log_likelihoods(
                self._spectra.power, self._chooser.leads, first, self._observed
            )
            if self._always_signal:
                evidence[:, NO_SIGNAL] = -np.inf
            states = self._viterbi.push(evidence)
            self.states[(self.windows + np.arange(len(states))) % KEPT_WINDOWS] = states
            self.windows += len(states)


@kernel
def log_likelihoods(power: Floats32, leads: Ints, first: int, stop: int) -> Floats:
    """Return windows × states. A frequency is as likely as its power stands above the band's."""
    out = np.zeros((stop - first, FREQUENCIES + 1))
    for window in range(first, stop):
        lead, row = leads[window % KEPT_WINDOWS], out[window - first]
        if lead == NO_LEAD:
            continue
        spectrum = power[window % KEPT_WINDOWS, lead]
        mean = 0.0
        for state in range(FREQUENCIES):
            at = LOWEST + state
            row[state] = at * (spectrum[at] + _HARMONIC_SHARE * min(spectrum[2 * at], spectrum[at]))
            mean += row[state] / FREQUENCIES
        for state in range(FREQUENCIES):
            row[state] = _SHARPNESS * np.log(_PEDESTAL + row[state] / mean)
        row[NO_SIGNAL] = _SHARPNESS * np.log(_PEDESTAL + _NO_SIGNAL_LEVEL)
    return out
