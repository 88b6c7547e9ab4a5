"""What each lead would say of the AF, from the windows in which all were read."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from afstream.engine.events import LeadSummary, Window, verdict
from afstream.engine.trend.tally import SMALLEST_SHARE, median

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

    def add(self, window: Window) -> None:
        """Take each used window. One that was compared stands for those since the last."""
        self._skipped += 1
        if not window.lead_readings or window.sampen is None:
            return
        weight, self._skipped = self._skipped, 0
        self._weight += weight
        for reading in window.lead_readings:
            lead = self._leads[reading.lead]
            lead.readings += 1
            lead.offset += weight * (reading.sampen - window.sampen)
            lead.clarity += weight * reading.clarity
            lead.dafs[reading.daf_hz] += weight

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
