"""Choose the lead whose atrial signal is analysed.

Leads that are about equally good take turns. Each gives a SampEn of its own, and were the best to
take all, a little noise could change the lead and with it the verdict.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Bytes, Floats, Ints
from afstream.engine.atrial.context import Context
from afstream.engine.conditioning.faults import GOOD
from afstream.engine.dsp.timebase import KEPT_WINDOWS
from afstream.jit import kernel, routine

NO_LEAD = -1
_MEMORY_WINDOWS = 15
_NEARLY_AS_GOOD, _TURN_WINDOWS = 0.5, 5
_LEAD = np.dtype([(name, np.float64) for name in ("merit", "windows", "score", "owed")])
_NOISY_PENALTY = 0.7
_PLAIN_CLARITY, _PLAIN_FROM_BIN = 0.2, 42
_V1_BONUS = 0.9
"""The threshold was found on V1, so another lead must be about 2.5 times as clear to win."""


class _Workspace(NamedTuple):
    evidence: NDArray[Any]
    first_signals: Bytes
    bonus: Floats
    standings: NDArray[Any]
    signals: Bytes
    leads: Ints


class LeadChooser:
    """Fills `leads`, and `signals`: the state of each lead, now that its f-waves are known.

    A lead that the user fixed is used, or else none.
    """

    def __init__(self, context: Context, signals: Bytes, is_v1: Bools, fixed: int | None) -> None:
        self._favourite = NO_LEAD
        bonus = np.where(is_v1, _V1_BONUS, 0.0)
        if fixed is not None:
            bonus = np.where(np.arange(len(is_v1)) == fixed, 0.0, -np.inf)
        self.allowed: Bools = np.isfinite(bonus)
        self.signals: Bytes = np.zeros_like(signals)
        self.leads: Ints = np.zeros(KEPT_WINDOWS, np.int64)
        evidence, merit = context.evidence, np.zeros(len(is_v1), _LEAD)
        self._workspace = _Workspace(evidence, signals, bonus, merit, self.signals, self.leads)
        self.windows = 0

    def advance(self, windows: int) -> None:
        """The context of this many windows is known."""
        if windows > self.windows:
            first, self.windows = self.windows, windows
            self._favourite = _choose(self._workspace, self._favourite, first, self.windows)


@kernel
def _choose(workspace: _Workspace, favourite: int, first: int, stop: int) -> int:
    evidence, first_signals, bonus, leads, signals, chosen = workspace
    for window in range(first, stop):
        at, best = window % KEPT_WINDOWS, -np.inf
        for lead in range(len(bonus)):
            seen, own = evidence[at, lead], leads[lead]
            # To the beat detector, large f-waves are noise.
            has_f_waves = seen["clarity"] > _PLAIN_CLARITY and seen["peak_bin"] > _PLAIN_FROM_BIN
            signals[at, lead] = GOOD if seen["whole"] and has_f_waves else first_signals[at, lead]
            own["score"] = -np.inf
            if seen["whole"]:
                own["windows"] = min(own["windows"] + 1, _MEMORY_WINDOWS)
                own["merit"] += (_merit(seen) - own["merit"]) / own["windows"]
                own["score"] = own["merit"] + bonus[lead]
                own["score"] -= _NOISY_PENALTY * (signals[at, lead] != GOOD)
                best = max(best, own["score"])
        chosen[at] = NO_LEAD
        if best > -np.inf:
            chosen[at] = favourite = _take_turns(
                leads, best, favourite, window % _TURN_WINDOWS == 0
            )
    return favourite


@routine
def _take_turns(leads: NDArray[Any], best: float, last: int, may_change: bool) -> int:
    """Return the lead that is most behind its share of the windows, among those near the best."""
    total, chosen = 0.0, NO_LEAD
    for lead in range(len(leads)):
        total += max(leads[lead]["score"] - best + _NEARLY_AS_GOOD, 0.0)
    for lead in range(len(leads)):
        own = leads[lead]
        share = max(own["score"] - best + _NEARLY_AS_GOOD, 0.0) / total
        own["owed"] = own["owed"] + share if share else 0.0
        if share and (chosen == NO_LEAD or own["owed"] > leads[chosen]["owed"]):
            chosen = lead
    if not may_change and last != NO_LEAD and leads[last]["score"] > best - _NEARLY_AS_GOOD:
        chosen = last
    leads[chosen]["owed"] -= 1.0
    return chosen


@routine
def _merit(seen: Any) -> float:
    """A clear peak counts most; f-waves that are large beside the QRS mark a lead like V1.

    Bursts count against it, since SampEn will get them in full.
    """
    return float(np.log(seen["clarity"]) + 0.3 * np.log(seen["kept"]) + 0.25 * np.log(seen["size"]))
