"""A record through the monitor, with all its events kept."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from afstream.arrays import Floats
from afstream.engine.events import Alert, Beat, Episode, Event, Label, Summary, Window
from afstream.engine.monitor import Monitor
from afstream.scoring.counts import Counts
from afstream.scoring.matching import compare
from afstream.scoring.reference import Reference
from fitting.records import Names, Record

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Run:
    events: list[Event]
    summary: Summary

    def of(self, kind: type[Kind]) -> list[Kind]:
        return [event for event in self.events if isinstance(event, kind)]

    def alerts(self, kind: str) -> list[Alert]:
        return [alert for alert in self.of(Alert) if alert.kind == kind]

    @property
    def beats(self) -> list[Beat]:
        """With their final types."""
        settled = [beat for window in self.of(Window) for beat in window.beats]
        return settled + self.of(Beat)[len(settled) :]

    @property
    def beats_s(self) -> Floats:
        return np.array([beat.time_s for beat in self.of(Beat)])

    @property
    def rhythms(self) -> Names:
        return np.array([window.rhythm for window in self.of(Window)])

    @property
    def findings(self) -> Names:
        return np.array([window.finding for window in self.of(Window)])

    @property
    def side(self) -> int:
        return side_of(self.summary.label)

    def against(self, record: Record) -> Counts:
        """Score it as `afstream score` does."""
        reference = Reference(record.beats_s, record.symbols, record.rhythms or None)
        episodes = [(episode.start_s, episode.end_s) for episode in self.of(Episode)]
        types = np.array([beat.type for beat in self.beats], str)
        return compare(
            reference, self.beats_s, types, self.findings, episodes, end_s=record.duration_s
        )


def run(record: Record, samples: Floats | None = None, **settings: Any) -> Run:
    """Pass a record or simulation through the monitor, or other `samples` at its rate."""
    samples = record.samples if samples is None else samples
    leads = record.leads if samples.shape[1] == len(record.leads) else samples.shape[1]
    monitor = Monitor(record.fs_hz, leads, **settings)
    return Run(monitor.push(samples) + monitor.flush(), monitor.summary())


def side_of(label: Label) -> int:
    """Return 1 for persistent-like, -1 for paroxysmal-like and 0 for no verdict."""
    return {"persistent_like": 1, "paroxysmal_like": -1}.get(label, 0)
