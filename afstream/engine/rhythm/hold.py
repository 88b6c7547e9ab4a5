"""Let AF or flutter go on through a regular tachycardia that it runs straight into.

Little of the atria shows between such fast beats, and the network's 22 s cannot tell them from
sinus tachycardia. But AF that ends gives way to a slower rhythm.
"""

from afstream.engine.rhythm.findings import AF, FLUTTER, OTHER, RHYTHMS

_FAST_BPM = 120.0
_OVER_BEFORE = 1.25
"""A tachycardia that was there before the AF is a rhythm of its own."""
_FEWEST_WINDOWS, _MOST_WINDOWS = 5, 15
_PLAIN = 7.0
"""Mean log-odds of another rhythm that end it all the same."""
_RATE = 0.1


class Hold:
    """Takes every window, in order."""

    def __init__(self) -> None:
        self.finding, self._windows = OTHER, 0
        self._before_bpm = self._against = 0.0

    def holds_at(self, hr_bpm: float) -> bool:
        fast_bpm = max(_FAST_BPM, _OVER_BEFORE * self._before_bpm)
        return self._windows >= _FEWEST_WINDOWS and hr_bpm >= fast_bpm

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
