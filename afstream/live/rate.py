"""Measure a board's rate against the clock."""

from collections import deque

import numpy as np

ENOUGH_S = 10.0
"""A measurement over this long is good to about 0.1 %."""

_LEAST_S = 2.0
_ROUGH_S = 0.3
_MEMORY_S = 30.0
_REFIT_S = 0.5
_SETTLED_REFIT_S = 5.0
_STEADY = 0.002
_USUAL_RATES_HZ = (100, 125, 128, 200, 250, 256, 360, 400, 500, 512, 1000, 1024, 2000, 2048)


class RateMeter:
    """Fits the rate to the arrivals that were least late.

    Bytes can be held up but never come early, so bursts and stalls do not bend the result.
    """

    def __init__(self) -> None:
        self.rough_hz: float | None = None
        """The first guess, and then the measured rate."""
        self.span_s = 0.0
        """How long a stretch the rate was measured over."""
        self._points: deque[tuple[float, int]] = deque()
        self._fitted_s = -np.inf
        self._mark: tuple[float, float] | None = None
        """The time and count of the arrival at which the last fit of this stretch ended."""
        self._total_s = self._total_count = 0.0

    @property
    def measured_hz(self) -> float | None:
        return self.rough_hz if self.span_s >= _LEAST_S else None

    def add(self, now_s: float, count: int) -> None:
        """Note that `count` frames had been sent by now."""
        points = self._points
        points.append((now_s, count))
        while now_s - points[0][0] > _MEMORY_S:
            points.popleft()
        span_s = now_s - points[0][0]
        is_better = span_s >= max(_ROUGH_S, min(self.span_s, ENOUGH_S))
        every_s = _SETTLED_REFIT_S if span_s > 2 * ENOUGH_S else min(_REFIT_S, span_s / 4)
        if is_better and now_s - self._fitted_s >= every_s:
            self._fitted_s = now_s
            self._fit(span_s)

    def interrupt(self) -> None:
        """Start a new stretch. The old rate holds until the new one is measured as well."""
        self._points.clear()
        self._mark = None

    def _fit(self, span_s: float) -> None:
        times, counts = np.array(self._points).T
        third = max(1, len(times) // 3)
        early, late = 0, len(times) - 1
        for _ in range(3):
            if counts[late] <= counts[early] or times[late] <= times[early]:
                return
            rate_hz = (counts[late] - counts[early]) / (times[late] - times[early])
            lateness = times - counts / rate_hz
            early = int(lateness[:third].argmin())
            late = len(times) - third + int(lateness[-third:].argmin())
        if span_s >= ENOUGH_S:
            rate_hz = self._steadied(rate_hz, float(times[late]), float(counts[late]))
        self.rough_hz, self.span_s = float(rate_hz), span_s

    def _steadied(self, recent_hz: float, time_s: float, count: float) -> float:
        """Return the whole recording's rate if the recent one agrees. It times long gaps better."""
        if self._mark:
            self._total_s += time_s - self._mark[0]
            self._total_count += count - self._mark[1]
        self._mark = time_s, count
        overall_hz = self._total_count / self._total_s if self._total_s > _MEMORY_S else 0.0
        return overall_hz if abs(overall_hz / recent_hz - 1) < _STEADY else recent_hz


def rounded_rate(measured_hz: float) -> float:
    """Return the usual rate that a measurement agrees with, or else the measurement."""
    nearest_hz = min(_USUAL_RATES_HZ, key=lambda usual_hz: abs(usual_hz - measured_hz))
    return float(nearest_hz if abs(measured_hz / nearest_hz - 1) < 0.004 else round(measured_hz, 1))
