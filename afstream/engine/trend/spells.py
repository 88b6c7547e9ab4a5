"""Hold the windows of one finding together across short gaps."""

from afstream.engine.events import Finding, Spells, Window
from afstream.engine.settings import WINDOW_S

_LONGEST_GAPS_S: dict[Finding, dict[Finding | None, float]] = {
    # What hides the atria says nothing of them, and AF and flutter shade into each other.
    "af": {"unreadable": 30, "ventricular": 30, "no_beats": 10, "flutter": 10, "other": 4},
    "flutter": {"unreadable": 30, "ventricular": 30, "no_beats": 10, "af": 10, "other": 4},
    "ventricular": {"unreadable": 10},
    "no_beats": {"unreadable": 10},
}


class SpellFollower:
    """A spell runs from its first window to its last: a gap that ends it is no part of it."""

    def __init__(self, finding: Finding) -> None:
        self._finding, self._longest_gaps_s = finding, _LONGEST_GAPS_S[finding]
        self.start_s: float | None = None
        """Of the spell that is going on."""
        self._end_s = self._patience = 0.0
        self._count = self._windows = 0
        self._longest: tuple[float, float] | None = None

    def add(self, window: Window) -> tuple[float, float] | None:
        """Return the start and end of the spell that this window shows to be over."""
        if window.finding == self._finding:
            if self.start_s is None:
                self.start_s = window.start_s
                self._count += 1
            self._windows += 1
            self._end_s, self._patience = window.start_s + WINDOW_S, 1.001
            if self._longest is None or self._end_s - self.start_s > self._longest[0]:
                self._longest = self._end_s - self.start_s, self.start_s
        elif self.start_s is not None:
            self._patience -= WINDOW_S / self._longest_gaps_s.get(window.finding, WINDOW_S / 2)
            if self._patience < 0:
                return self.finish()
        return None

    def finish(self) -> tuple[float, float] | None:
        start_s, self.start_s = self.start_s, None
        return None if start_s is None else (start_s, self._end_s)

    def result(self) -> Spells:
        longest_s, at_s = self._longest or (None, None)
        return Spells(self._count, self._windows * WINDOW_S, longest_s, at_s)
