"""The results of a range of time, cut from those of the whole recording."""

import numpy as np

from afstream.engine.batch import Batch
from afstream.engine.events import Summary
from afstream.engine.settings import WINDOW_S, Range, Settings
from afstream.engine.trend.aggregate import Aggregator


class RangeCutter:
    """Turns the batches of a whole recording into those of one range.

    The engine remembers minutes of signal, so it has to run from the recording's start for a range
    to get the very values that the whole has there.
    """

    def __init__(self, settings: Settings, part: Range) -> None:
        self._part, self._aggregator = part, Aggregator(settings, part)
        self.is_complete = False
        """Whether the rest of the recording can change nothing."""

    def cut(self, batch: Batch, *, is_last: bool = False) -> Batch:
        part, starts_s, times_s = self._part, batch.windows["start_s"], batch.beats["time_s"]
        self.is_complete |= bool((starts_s >= part.end_s).any())
        rows = slice(*np.searchsorted(starts_s, [part.start_s, part.end_s]))
        windows, end_s = batch.windows[rows], np.inf if part.reaches_end else part.end_s
        beats = batch.beats[slice(*np.searchsorted(times_s, [part.start_s, end_s]))]
        count = np.searchsorted(beats["time_s"], starts_s.max(initial=-np.inf) + WINDOW_S)
        derived = self._aggregator.push(windows, beats[:count])
        derived += self._aggregator.finish(beats[count:]) if is_last else []
        return Batch(beats, windows, beats, batch.waves[rows], derived)

    def summary(self, whole: Summary) -> Summary:
        length_s = self._part.end_s - self._part.start_s
        return self._aggregator.summary(length_s, whole.fs_hz, whole.leads, whole.canceller)
