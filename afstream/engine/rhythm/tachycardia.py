"""What a fast rate says of AF, beyond the 22 s that the network sees.

Little of the atria shows between fast beats, so they can pass for sinus tachycardia. But the sinus
node does not leap to such a rate, and AF that ends gives way to a slower rhythm.
"""

import numpy as np

from afstream.arrays import Floats
from afstream.engine.beats.findings import Findings
from afstream.engine.machinery.timebase import KEPT_WINDOWS, WINDOW_MS
from afstream.engine.rhythm.findings import AF, FLUTTER, OTHER, RHYTHMS, heart_rate
from afstream.jit import kernel, routine

_FAST_BPM, _OVER_BEFORE = 120.0, 1.25
"""A tachycardia is at least this fast, and this much faster than the rhythm before it."""
_LEAP_ODDS = 3.0
_FEWEST_WINDOWS, _MOST_WINDOWS = 5, 15
_PLAIN = 7.0
"""Mean log-odds of another rhythm that end AF all the same."""
_RATE = 0.1


@routine
def _is_tachycardia(hr_bpm: float, before_bpm: float) -> bool:
    return hr_bpm >= _FAST_BPM and hr_bpm >= _OVER_BEFORE * before_bpm


@kernel
def odds_of_leaps(findings: Findings, found: int, first: int, stop: int, usual: Floats) -> Floats:
    """Return each window's log-odds for AF or flutter. `usual` keeps the one recent heart rate."""
    odds = np.empty(stop - first)
    for window in range(first, stop):
        hr_bpm = heart_rate(findings.beats, found, window * WINDOW_MS + WINDOW_MS // 2)
        odds[window - first] = 0.0
        if hr_bpm > 0.0 and findings.quality[window % KEPT_WINDOWS]:
            if usual[0] and _is_tachycardia(hr_bpm, usual[0]):
                odds[window - first] = _LEAP_ODDS
            usual[0] += (_RATE if usual[0] else 1.0) * (hr_bpm - usual[0])
    return odds


class Hold:
    """Lets AF or flutter go on through a tachycardia that it runs into. Takes every window."""

    def __init__(self) -> None:
        self.finding, self._windows = OTHER, 0
        self._before_bpm = self._against = 0.0

    def holds_at(self, hr_bpm: float) -> bool:
        return self._windows >= _FEWEST_WINDOWS and _is_tachycardia(hr_bpm, self._before_bpm)

    def take(self, finding: int, hr_bpm: float, scores: list[float]) -> int:
        """Return the window's finding. `scores` are the network's, for each of RHYTHMS."""
        if finding not in RHYTHMS:
            self._windows = max(self._windows - 1, 0)
            return finding
        if finding not in (self.finding, AF) and self.holds_at(hr_bpm):
            lead = scores[RHYTHMS.index(finding)] - scores[RHYTHMS.index(self.finding)]
            self._against += _RATE * (lead - self._against)
            if self._against < _PLAIN:
                return self.finding
        self.finding, self._against = finding, 0.0
        self._windows = min(self._windows + 1, _MOST_WINDOWS) if finding in (AF, FLUTTER) else 0
        if finding == OTHER and hr_bpm > 0:  # NaN is not
            self._before_bpm += (_RATE if self._before_bpm else 1.0) * (hr_bpm - self._before_bpm)
        return finding
