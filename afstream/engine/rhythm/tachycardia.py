"""AF or flutter goes on through a regular tachycardia that it runs into.

Little of the atria shows between fast beats, so they can pass for sinus tachycardia. But AF that
ends nearly always gives way to a slower rhythm. In case it did not, the hold has a time limit.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Floats, Ints
from afstream.engine.rhythm.arbitration import AF, FINDINGS, FLUTTER, OTHER, RHYTHMS
from afstream.jit import kernel, routine

_FAST_BPM, _OVER_BEFORE = 120.0, 1.25
"""A tachycardia is at least this fast, and this much faster than the rhythm before it."""
_FEWEST_WINDOWS, _MOST_WINDOWS = 5, 15
_PLAIN = 3.0
"""A rhythm ends the hold once it leads both others by this much, in mean log-odds."""
_LONGEST_HOLD = 150
"""Windows, which is five minutes."""
_RATE = 0.1
_CLASSES = np.array([RHYTHMS.index(n) if n in RHYTHMS else -1 for n in range(len(FINDINGS))])
_HOLD = np.dtype(
    [("finding", int), ("windows", int), ("held", int), ("before_bpm", float), ("against", float)]
)
"""The last finding; the windows that showed it, and that were given it since; the rate before it;
and the running mean of the log-odds against it."""


def new_hold() -> NDArray[Any]:
    return np.array([(OTHER, 0, 0, 0.0, 0.0)], _HOLD)


@routine
def is_held(hold: Any, hr_bpm: float) -> bool:
    is_fast = hr_bpm >= _FAST_BPM and hr_bpm >= _OVER_BEFORE * hold["before_bpm"]
    return bool(is_fast and hold["windows"] >= _FEWEST_WINDOWS and hold["held"] < _LONGEST_HOLD)


@kernel
def hold_through_tachycardia(
    state: NDArray[Any], findings: Ints, hr_bpm: Floats, scores: Floats
) -> None:
    """Change `findings` so that AF or flutter goes on through a tachycardia that it runs into.

    It takes every window once. `scores` are the network's, for each of RHYTHMS.
    """
    hold = state[0]
    for i in range(len(findings)):
        finding = findings[i]
        if _CLASSES[finding] < 0:
            hold["windows"] = max(hold["windows"] - 1, 0)
            continue
        if finding != hold["finding"] and finding != AF and is_held(hold, hr_bpm[i]):
            own = _CLASSES[finding]
            lead = scores[i, own] - max(scores[i, (own + 1) % 3], scores[i, (own + 2) % 3])
            hold["against"] += _RATE * (lead - hold["against"])
            if hold["against"] < _PLAIN:
                findings[i], hold["held"] = hold["finding"], hold["held"] + 1
                continue
        hold["finding"], hold["held"], hold["against"] = finding, 0, 0.0
        hold["windows"] = min(hold["windows"] + 1, _MOST_WINDOWS) if finding in (AF, FLUTTER) else 0
        if finding == OTHER and hr_bpm[i] > 0:  # NaN is not
            rate = _RATE if hold["before_bpm"] else 1.0
            hold["before_bpm"] += rate * (hr_bpm[i] - hold["before_bpm"])
