"""Mean, lowest and highest heart rate, from the 10-s rates of the windows."""

import math
from dataclasses import dataclass

import numpy as np

from afstream.arrays import Floats
from afstream.engine.events import HeartRate
from afstream.engine.settings import WINDOW_S
from afstream.engine.tables import Table

_SPAN = 5
"""A window's rate is that of this many windows, with itself in the middle."""


@dataclass(slots=True)
class _Extremes:
    lowest: float = math.inf
    highest: float = -math.inf
    lowest_at_s: float = 0.0
    highest_at_s: float = 0.0

    def add(self, hr_bpm: Floats, centres_s: Floats) -> None:
        if len(hr_bpm):
            low, high = hr_bpm.argmin(), hr_bpm.argmax()
            if hr_bpm[low] < self.lowest:
                self.lowest, self.lowest_at_s = float(hr_bpm[low]), float(centres_s[low])
            if hr_bpm[high] > self.highest:
                self.highest, self.highest_at_s = float(hr_bpm[high]), float(centres_s[high])


class _Rates:
    def __init__(self) -> None:
        self.count, self.tenths, self.any, self.clean = 0, 0, _Extremes(), _Extremes()

    def result(self) -> HeartRate | None:
        if not self.count:
            return None
        mean = self.tenths / (10 * self.count)
        # Clean stretches that do not even span the mean say too little of the whole.
        ends = self.clean if self.clean.lowest <= mean <= self.clean.highest else self.any
        return HeartRate(ends.lowest, mean, ends.highest, ends.lowest_at_s, ends.highest_at_s)


class HeartRates:
    """In all, in AF and outside it. Noise adds and hides beats, so extremes need clean signal."""

    def __init__(self) -> None:
        self._rates = _Rates(), _Rates(), _Rates()
        self._recent: Floats = np.zeros((4, _SPAN - 1))
        """Rate, centre, AF and cleanness of the last windows."""

    def push(self, windows: Table, beats: Table) -> None:
        hr_bpm, starts_s = windows["hr_bpm"], windows["start_s"]
        unsure_s = beats["time_s"][beats["type"] == "Q"]
        is_sure = np.equal(*np.searchsorted(unsure_s, [starts_s, starts_s + WINDOW_S]))
        is_clean = np.isfinite(hr_bpm) & (windows["signal"] == "good") & is_sure
        new = [hr_bpm, starts_s + WINDOW_S / 2, windows["rhythm"] == "af", is_clean]
        hr_bpm, centres_s, is_af, is_clean = both = np.hstack([self._recent, new])
        self._recent = both[:, 1 - _SPAN :].copy()
        known = np.flatnonzero(np.isfinite(hr_bpm[_SPAN - 1 :])) + _SPAN - 1
        clean = np.flatnonzero(np.convolve(is_clean, np.ones(_SPAN), "valid") == _SPAN) + _SPAN // 2
        for rates, member in zip(self._rates, (is_af >= 0, is_af > 0, is_af == 0), strict=True):
            own, own_clean = known[member[known]], clean[member[clean]]
            rates.count += len(own)
            rates.tenths += int(np.rint(10 * hr_bpm[own]).sum())
            rates.any.add(hr_bpm[own], centres_s[own])
            rates.clean.add(hr_bpm[own_clean], centres_s[own_clean])

    def results(self) -> list[HeartRate | None]:
        return [rates.result() for rates in self._rates]
