"""Viterbi decoding with a fixed lag, in fixed memory."""

from typing import NamedTuple

import numpy as np

from afstream.arrays import Floats, Ints
from afstream.jit import kernel, routine


class _Trellis(NamedTuple):
    log_start: Floats
    log_transitions: Floats
    log_arrivals: Floats
    least_scores: Floats
    scores: Floats


class FixedLagViterbi:
    """Gives the state at step n on the best path to step n + lag.

    A step without evidence has equal log-likelihoods for all states.
    """

    def __init__(self, start: Floats, transitions: Floats, lag: int) -> None:
        with np.errstate(divide="ignore"):
            log_start, log_transitions = np.log(start), np.log(transitions)
        arrivals = np.ascontiguousarray(log_transitions.T)
        least = _least_useful_scores(log_transitions)
        self._trellis = _Trellis(
            log_start, log_transitions, arrivals, least, np.zeros((lag + 1, len(start)))
        )
        self._steps = 0

    def push(self, log_likelihoods: Floats) -> Ints:
        """Take steps × states; return the states that are now decided."""
        states = _decode(self._trellis, log_likelihoods, self._steps)
        self._steps += len(log_likelihoods)
        return states

    def flush(self) -> Ints:
        """Return the states that are still open, on the best path to the last step."""
        path = np.empty(min(self._steps, len(self._trellis.scores) - 1), np.int64)
        _trace_back(self._trellis.scores, self._trellis.log_arrivals, self._steps - 1, path)
        return path


def _least_useful_scores(log_transitions: Floats) -> Floats:
    """Return leader × origin: below this score, the leader is the better way to every state."""
    with np.errstate(invalid="ignore"):  # neither may lead to a state
        least = [np.nanmin(row - log_transitions, axis=1) - 1e-9 for row in log_transitions]
    return np.array(least)


@kernel
def _decode(trellis: _Trellis, log_likelihoods: Floats, first: int) -> Ints:
    log_start, log_transitions, log_arrivals, least_scores, scores = trellis
    kept, states = scores.shape
    decided = np.empty(len(log_likelihoods), np.int64)
    path, best, count = np.empty(kept, np.int64), np.empty(states), 0
    leader = int(np.argmax(scores[(first - 1) % kept]))
    for step in range(first, first + len(log_likelihoods)):
        for state in range(states):
            best[state] = -np.inf if step else log_start[state]
        for origin in range(states if step else 0):
            score = scores[(step - 1) % kept, origin]
            if score < least_scores[leader, origin]:
                continue
            for state in range(states):
                arrival = score + log_transitions[origin, state]
                best[state] = arrival if arrival > best[state] else best[state]
        top = -np.inf
        for state in range(states):
            best[state] += log_likelihoods[step - first, state]
            if best[state] > top:
                leader, top = state, best[state]
        for state in range(states):
            scores[step % kept, state] = best[state] - top
        if step >= kept - 1:
            _trace_back(scores, log_arrivals, step, path)
            decided[count] = path[0]
            count += 1
    return decided[:count]


@routine
def _trace_back(scores: Floats, log_arrivals: Floats, last: int, path: Ints) -> None:
    """Fill `path` with the best states of the steps up to `last`."""
    for back in range(len(path)):
        row, best, best_score = (last - back) % len(scores), 0, -np.inf
        for state in range(scores.shape[1]):
            score = scores[row, state]
            if back:
                score += log_arrivals[path[len(path) - back], state]
            if score > best_score:
                best, best_score = state, score
        path[len(path) - 1 - back] = best
