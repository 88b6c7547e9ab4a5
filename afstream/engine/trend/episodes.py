"""Episodes of AF and of flutter: the windows of one finding, held together across short gaps."""

from typing import NamedTuple

import numpy as np

from afstream.engine.events import SIGNAL_LOST
from afstream.engine.settings import WINDOW_S
from afstream.engine.tables import Table

_LONGEST_GAPS_S = {"unreadable": 30, "ventricular": 30, "no_beats": 10, "other": 4}
_LONGEST_GAPS_S |= {"af": 10, "flutter": 10}
"""What hides the atria says nothing of them, and AF and flutter shade into each other."""
_PATIENCE = 60
"""A gap of several findings uses this up, each at the pace of its own limit."""


class Segment(NamedTuple):
    """Rows of a table of windows that have one finding."""

    finding: str
    first: int
    stop: int


class EpisodePart(NamedTuple):
    """What one batch holds of an episode."""

    start_s: float
    end_s: float
    """Of the whole episode so far. A gap that ends it is no part of it."""
    rows: slice
    """From its first window in the batch up to the one that shows it to be over."""
    begins: bool
    is_over: bool


def end_detail(window: np.void) -> str:
    """Return the `detail` of an episode's end, given the window that shows it to be over."""
    return SIGNAL_LOST if window["finding"] == "unreadable" else ""


def segments_of(windows: Table) -> list[Segment]:
    findings = windows["finding"]
    stops = [*(np.flatnonzero(findings[1:] != findings[:-1]) + 1).tolist(), len(findings)]
    return [Segment(findings[a], a, b) for a, b in zip([0, *stops], stops, strict=False) if b > a]


class EpisodeFinder:
    def __init__(self, finding: str) -> None:
        self._finding, self._patience = finding, _PATIENCE
        self.ongoing: tuple[float, float] | None = None

    def push(self, windows: Table, segments: list[Segment]) -> list[EpisodePart]:
        parts, starts_s, opened, begins = [], windows["start_s"], 0, False
        for finding, first, stop in segments:
            if finding == self._finding:
                if self.ongoing is None:
                    self.ongoing, opened, begins = (float(starts_s[first]), 0.0), first, True
                self.ongoing = self.ongoing[0], float(starts_s[stop - 1]) + WINDOW_S
                self._patience = _PATIENCE
            elif self.ongoing:
                cost = round(_PATIENCE * WINDOW_S / _LONGEST_GAPS_S[finding])
                if cost * (stop - first) > self._patience:
                    rows = slice(opened, first + self._patience // cost)
                    parts.append(EpisodePart(*self.ongoing, rows, begins, is_over=True))
                    self.ongoing = None
                self._patience -= cost * (stop - first)
        if self.ongoing:
            rows = slice(opened, len(windows))
            parts.append(EpisodePart(*self.ongoing, rows, begins, is_over=False))
        return parts
