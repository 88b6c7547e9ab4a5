"""The alarms of the CinC 2015 challenge, decided from the ECG alone."""

from typing import NamedTuple

import numpy as np

from afstream import Window
from fitting.bedside import alarms

_BEFORE_S = 16


def is_kept(result, alarm):
    """Whether a run shows what the alarm claims, in the 16 s before it."""
    end_s = float(alarm["alarm_s"])
    windows = [w for w in result.of(Window) if end_s - _BEFORE_S <= w.start_s < end_s]
    findings = {window.finding for window in windows}
    rr_s = np.array(
        [b.rr_s or np.nan for b in result.beats if end_s - _BEFORE_S <= b.time_s <= end_s]
    )

    def rates_bpm(intervals):
        spans_s = [rr_s[at : at + intervals].sum() for at in range(len(rr_s) - intervals + 1)]
        return 60 * intervals / np.array(spans_s)

    if alarm["alarm"] == "asystole":
        return "no_beats" in findings or bool((rr_s >= 4).any())
    if alarm["alarm"] == "bradycardia":
        return bool((rates_bpm(3) < 46).any())
    if alarm["alarm"] == "tachycardia":
        return bool((rates_bpm(12) > 125).any())
    return "ventricular" in findings


class Score(NamedTuple):
    points: float
    missed: int
    true: int
    kept_false: int
    false: int


def score(kept):
    """Take whether each record's alarm is kept. A true one that is missed counts five times."""
    pairs = np.array([(alarms()[name]["true"] == "True", own) for name, own in kept.items()])
    missed, false = np.sum(pairs[:, 0] > pairs[:, 1]), np.sum(pairs[:, 0] < pairs[:, 1])
    points = 100 * (len(pairs) - missed - false) / (len(pairs) + 4 * missed)
    true = pairs[:, 0].sum()
    return Score(points, missed, true, false, len(pairs) - true)
