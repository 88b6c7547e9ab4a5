"""Mean, lowest and highest heart rate."""

import math
from collections import deque
from dataclasses import dataclass

from afstream.engine.events import HeartRate, Window
from afstream.engine.settings import WINDOW_S

_SPAN = 5
"""A window's rate is that of this many windows, with itself in the middle."""


@dataclass(slots=True)
class _Range:
    lowest: float = math.inf
    highest: float = -math.inf
    lowest_at_s: float = 0.0
    highest_at_s: float = 0.0

    def add(self, hr_bpm: float, start_s: float) -> None:
        if hr_bpm < self.lowest:
            self.lowest, self.lowest_at_s = hr_bpm, start_s + WINDOW_S / 2
        if hr_bpm > self.highest:
            self.highest, self.highest_at_s = hr_bpm, start_s + WINDOW_S / 2


class _Rates:
    def __init__(self) -> None:
        self.count, self.sum, self.any, self.clean = 0, 0.0, _Range(), _Range()

    def result(self) -> HeartRate | None:
        if not self.count:
            return None
        mean = min(max(self.sum / self.count, self.any.lowest), self.any.highest)
        # Clean stretches that do not even span the mean say too little of the whole.
        ends = self.clean if self.clean.lowest <= mean <= self.clean.highest else self.any
        return HeartRate(ends.lowest, mean, ends.highest, ends.lowest_at_s, ends.highest_at_s)


class HeartRates:
    """In all, in AF and outside it. Noise adds and hides beats, so extremes need clean signal."""

    def __init__(self) -> None:
        self._all, self._af, self._outside = _Rates(), _Rates(), _Rates()
        self._clean: deque[Window] = deque(maxlen=_SPAN)

    def add(self, window: Window) -> None:
        if (hr_bpm := window.hr_bpm) is None:
            self._clean.clear()
            return
        for rates in self._of(window):
            rates.count += 1
            rates.sum += hr_bpm
            rates.any.add(hr_bpm, window.start_s)
        if window.signal != "good" or "Q" in [beat.type for beat in window.beats]:
            self._clean.clear()
            return
        self._clean.append(window)
        if len(self._clean) == _SPAN:
            middle = self._clean[_SPAN // 2]
            for rates in self._of(middle):
                rates.clean.add(middle.hr_bpm or hr_bpm, middle.start_s)

    def results(self) -> tuple[HeartRate | None, HeartRate | None, HeartRate | None]:
        return self._all.result(), self._af.result(), self._outside.result()

    def _of(self, window: Window) -> tuple[_Rates, _Rates]:
        return self._all, self._af if window.rhythm == "af" else self._outside
