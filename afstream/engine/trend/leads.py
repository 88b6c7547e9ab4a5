"""What each lead would say of the AF, from the windows in which all were read."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from afstream.engine.events import LeadSummary, verdict
from afstream.engine.tables import Table, parse_readings
from afstream.engine.trend.window_stats import SMALLEST_SHARE, median

_FEWEST_READINGS = 8


@dataclass(slots=True)
class _Lead:
    readings: int = 0
    offset: float = 0.0
    clarity: float = 0.0
    dafs: Counter[float] = field(default_factory=Counter)


class LeadComparison:
    """A lead's SampEn is the recording's plus its mean offset from the atrial lead.

    Offsets vary far less than SampEn does, so a sample of the windows gives them well.
    """

    def __init__(self) -> None:
        self._leads: defaultdict[int, _Lead] = defaultdict(_Lead)
        self._skipped = self._weight = 0

    def push(self, windows: Table) -> None:
        """A window that was compared stands for the used ones since the last such."""
        used = np.isfinite(windows["sampen"])
        texts, sampens = windows["lead_readings"][used], windows["sampen"][used]
        last = -1 - self._skipped
        for row in np.flatnonzero(texts != "").tolist():
            weight, last = row - last, row
            self._weight += weight
            for reading in parse_readings(texts[row]):
                lead = self._leads[reading.lead]
                lead.readings += 1
                lead.offset += weight * (reading.sampen - float(sampens[row]))
                lead.clarity += weight * reading.clarity
                lead.dafs[reading.daf_hz] += weight
        self._skipped = len(texts) - 1 - last

    def results(
        self, names: tuple[str, ...], sampen: float, threshold: float
    ) -> tuple[LeadSummary, ...]:
        """Return the usable leads, given the recording's SampEn."""
        usable = []
        for number, lead in sorted(self._leads.items()):
            weight = lead.dafs.total()
            if lead.readings >= _FEWEST_READINGS and weight >= SMALLEST_SHARE * self._weight:
                own, daf_hz = sampen + lead.offset / weight, median(lead.dafs) or 0.0
                clarity, label = lead.clarity / weight, verdict(own, threshold)
                usable.append(LeadSummary(names[number], own, daf_hz, clarity, label))
        return tuple(usable)
