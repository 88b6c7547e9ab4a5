"""RR-interval features of a beat: prematurity, compensatory pause and irregularity.

AF makes an interval unlike any of those just before it. Bigeminy and trigeminy repeat after two or
three, sinus arrhythmia changes smoothly, and scattered ectopy leaves most intervals alike.
"""

from typing import Any

import numpy as np

from afstream.arrays import Floats
from afstream.jit import routine

_OF_INTERVAL = ("beat_odds", "has_rr", "log_rr", "over_usual", "over_long_usual")
_OF_NEXT = ("has_next", "next_over_own", "next_over_usual", "pair_over_usual")
_OF_IRREGULARITY = ("change", "least_change", "alike", "longer", "unrepeated", "bend")
TIMING = [
    *((name, np.float32) for name in _OF_INTERVAL + _OF_NEXT),
    ("changes", np.float32, 3),
    *((name, np.float32) for name in _OF_IRREGULARITY),
]
_RECENT = 14
_SMALL, _LARGE = 0.04, 0.2
_LONGEST_MS = 3000


def new_history() -> Floats:
    """Return the logs of the recent intervals, the latest first, then their quick and slow mean."""
    return np.full(_RECENT + 2, np.nan)


@routine
def describe_timing(history: Floats, beat: Any, features: Any) -> float:
    """Fill the TIMING fields, which are 0. Return the log of the interval over the usual one."""
    features["beat_odds"] = min(beat["log_odds"], 12.0) / 6.0
    if not beat["rr_ms"]:
        return 0.0
    own = np.log(min(beat["rr_ms"], _LONGEST_MS) / 1000)
    seen = 0
    while seen < _RECENT and not np.isnan(history[seen]):
        seen += 1
    usual, long_usual = (history[_RECENT], history[_RECENT + 1]) if seen else (own, own)
    features["has_rr"], features["log_rr"] = 1.0, 2 * own + 0.5
    features["over_usual"] = _signed(own - usual)
    features["over_long_usual"] = _signed(own - long_usual)
    if beat["next_rr_ms"]:
        following = np.log(beat["next_rr_ms"] / 1000)
        features["has_next"], features["next_over_own"] = 1.0, _signed(following - own)
        features["next_over_usual"] = _signed(following - usual)
        features["pair_over_usual"] = _signed(
            np.log((beat["rr_ms"] + beat["next_rr_ms"]) / 2000) - usual
        )
    least = nearest_pair = np.inf
    alike = longer = 0.0
    for back in range(seen):
        change = own - history[back]
        if back < 3:
            features["changes"][back], least = _signed(change), min(least, abs(change))
        if back + 1 < seen:
            nearest_pair = min(nearest_pair, abs(change) + abs(history[0] - history[back + 1]))
        alike += (1.0 - _saturate(change, _SMALL)) / seen
        longer += (change < -_SMALL) / seen
    if seen:
        features["change"] = _saturate(own - history[0], _SMALL)
        features["least_change"] = _saturate(least, _SMALL)
        features["alike"], features["longer"] = 2 * alike, longer
    if seen > 1:
        features["unrepeated"] = _saturate(nearest_pair, 2 * _SMALL)
        features["bend"] = _saturate(own - 2 * history[0] + history[1], _LARGE / 2)
    for back in range(_RECENT - 1, 0, -1):
        history[back] = history[back - 1]
    history[0] = own
    history[_RECENT] = usual + (own - usual) / min(seen + 1, 8)
    history[_RECENT + 1] = long_usual + (own - long_usual) / (seen + 1 if seen < _RECENT else 60)
    return float(own - usual)


@routine
def _signed(change: float) -> float:
    return 2 * change / (abs(change) + _LARGE)


@routine
def _saturate(change: float, knee: float) -> float:
    return change * change / (change * change + knee * knee)
