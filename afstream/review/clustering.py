"""Group points so that a small group of its own kind is not swallowed by a large one.

Bisecting k-means first cuts them far too finely, and Ward's method then merges the pieces. Both
weigh a pair of groups by the root of their size, where the usual sum of squares takes the size
itself, and would spend every group on the commonest beat. Nothing is random.
"""

import numpy as np

from afstream.arrays import Bools, Floats, Ints

_PIECES = 120
_ROUNDS = 12
_FITTED_POINTS = 5000


def cluster(points: Floats, kinds: Ints, most: int, least_distance: float) -> Ints:
    """Return each point's group, from 0 for the largest. Points of two kinds never share one.

    Groups whose centres are nearer than `least_distance` are merged, however few are left.
    """
    pieces = _bisect(points, [np.flatnonzero(kinds == each) for each in np.unique(kinds)])
    groups = _merge(points, kinds, pieces, most, least_distance)
    numbers = np.empty(len(points), np.int64)
    for number, members in enumerate(sorted(groups, key=len, reverse=True)):
        numbers[members] = number
    return numbers


def _weight(one: Floats | float, other: Floats | float) -> Floats:
    return np.sqrt(np.multiply(one, other) / np.add(one, other))


def _bisect(points: Floats, pieces: list[Ints]) -> list[Ints]:
    cuts = [_best_cut(points[each]) for each in pieces]
    while len(pieces) < _PIECES and max(gain for gain, _ in cuts) > 0:
        best = int(np.argmax([gain for gain, _ in cuts]))
        piece, (_, side) = pieces.pop(best), cuts.pop(best)
        pieces += [piece[side], piece[~side]]
        cuts += [_best_cut(points[each]) for each in pieces[-2:]]
    return pieces


def _best_cut(points: Floats) -> tuple[float, Bools]:
    """Return the gain and the sides of 2-means, begun along either of the two widest axes."""
    fitted = points[:: len(points) // _FITTED_POINTS + 1]
    centred = fitted - fitted.mean(axis=0)
    best = 0.0, np.zeros(len(points), bool)
    for axis in np.linalg.eigh(centred.T @ centred)[1].T[-2:]:
        side = centred @ axis > 0
        for _ in range(_ROUNDS):
            if side.all() or not side.any():
                break
            one, other = side @ fitted / side.sum(), ~side @ fitted / (~side).sum()
            apart, middle = one - other, (one @ one - other @ other) / 2
            side = fitted @ apart > middle
        else:
            side = points @ apart > middle
            gain = float(_weight(side.sum(), (~side).sum()) * (apart @ apart))
            best = (gain, side) if gain > best[0] else best
    return best


def _merge(
    points: Floats, kinds: Ints, groups: list[Ints], most: int, least_distance: float
) -> list[Ints]:
    centres = [points[each].mean(axis=0) for each in groups]
    while True:
        sizes, own = np.array(list(map(len, groups)), float), kinds[[each[0] for each in groups]]
        squares = ((np.array(centres)[:, None] - centres) ** 2).sum(axis=2)
        allowed = np.triu(own[:, None] == own, 1)
        allowed &= (len(groups) > most) | (squares < least_distance**2)
        if not allowed.any():
            return groups
        costs = np.where(allowed, squares * _weight(sizes[:, None], sizes), np.inf)
        one, other = divmod(int(costs.argmin()), len(groups))
        pair = centres[one], centres.pop(other)
        centres[one] = np.average(pair, axis=0, weights=sizes[[one, other]])
        groups[one] = np.append(groups[one], groups.pop(other))
