"""Choose the lead whose atrial signal is analysed."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Bytes, Floats, Ints
from afstream.engine.atrial.context import ContextGatherer
from afstream.engine.conditioning.faults import GOOD
from afstream.engine.machinery.timebase import KEPT_WINDOWS
from afstream.jit import kernel, routine

NO_LEAD = -1
_MEMORY_WINDOWS = 15
_HYSTERESIS = 0.15
_NOISY_PENALTY = 1.5
_PLAIN_CLARITY, _PLAIN_FROM_BIN = 0.2, 42
_V1_BONUS = 0.9
"""The threshold was found on V1, so another lead must be about 2.5 times as clear to win."""


class _Bench(NamedTuple):
    evidence: NDArray[Any]
    first_signals: Bytes
    bonus: Floats
    merit: Floats
    """Each lead's running mean, and how many windows that rests on."""
    signals: Bytes
    leads: Ints


class LeadChooser:
    """Fills `leads`, and `signals`: the state of each lead, now that its f-waves are known.

    A lead that the user fixed is used, or else none.
    """

    def __init__(
        self, gatherer: ContextGatherer, signals: Bytes, is_v1: Bools, fixed: int | None
    ) -> None:
        self._gatherer, self._favourite = gatherer, NO_LEAD
        bonus = np.where(is_v1, _V1_BONUS, 0.0)
        if fixed is not None:
            bonus = np.where(np.arange(len(is_v1)) == fixed, 0.0, -np.inf)
        self.allowed: Bools = np.isfinite(bonus)
        self.signals: Bytes = np.zeros_like(signals)
        self.leads: Ints = np.zeros(KEPT_WINDOWS, np.int64)
        evidence, merit = gatherer.context.evidence, np.zeros((2, len(is_v1)))
        self._bench = _Bench(evidence, signals, bonus, merit, self.signals, self.leads)
        self.windows = 0

    def advance(self) -> None:
        if self._gatherer.windows > self.windows:
            first, self.windows = self.windows, self._gatherer.windows
            self._favourite = _choose(self._bench, self._favourite, first, self.windows)


@kernel
def _choose(bench: _Bench, favourite: int, first: int, stop: int) -> int:
    evidence, first_signals, bonus, merit, signals, leads = bench
    for window in range(first, stop):
        at, best, best_score = window % KEPT_WINDOWS, NO_LEAD, -np.inf
        for lead in range(len(bonus)):
            seen = evidence[at, lead]
            # To the beat detector, large f-waves are noise.
            has_f_waves = seen["clarity"] > _PLAIN_CLARITY and seen["peak_bin"] > _PLAIN_FROM_BIN
            signals[at, lead] = GOOD if seen["whole"] and has_f_waves else first_signals[at, lead]
            if not seen["whole"]:
                continue
            merit[1, lead] = min(merit[1, lead] + 1, _MEMORY_WINDOWS)
            merit[0, lead] += (_merit(seen) - merit[0, lead]) / merit[1, lead]
            score = merit[0, lead] + bonus[lead] + _HYSTERESIS * (lead == favourite)
            score -= _NOISY_PENALTY * (signals[at, lead] != GOOD)
            if score > best_score:
                best, best_score = lead, score
        leads[at] = best
        if best != NO_LEAD:
            favourite = best
    return favourite


@routine
def _merit(seen: Any) -> float:
    """A clear peak counts most; f-waves that are large beside the QRS mark a lead like V1."""
    return float(np.log(seen["clarity"]) + 0.25 * np.log(seen["size"]))
