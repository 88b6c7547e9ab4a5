"""What the engine hands over for each piece of signal: tables, or the same as records."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, NamedTuple, Self

import numpy as np

from afstream.arrays import Floats32
from afstream.engine.dsp.timebase import TICKS_PER_S
from afstream.engine.events import Alert, Beat, Episode, Event, Minute, Window
from afstream.engine.settings import NO_BEATS_S, WAVE_FS_HZ, WINDOW_S
from afstream.engine.tables import BEATS, EPISODES, EVENTS, MINUTES, WINDOWS, Table, Tables

# Everything leaves at a fixed age, not as soon as it is ready, so the order is the same for any
# chunking. Each age is what the slowest case needs.
BEAT_AGE_S, VF_AGE_S, WINDOW_AGE_S = 2.8, 6.8, 27.6
_NO_WAVES = np.empty((0, 2, round(WINDOW_S * WAVE_FS_HZ)), np.float32)


class Due(NamedTuple):
    """A record that follows from beats and windows, with its place among them."""

    at_s: float
    """It leaves after the beats up to this time, and before the later ones."""
    record: Minute | Episode | Alert


# Beats lie on whole milliseconds. The fractions below put what is due in one tick in order.
def vf_due_s(start_s: Any) -> Any:
    """Return when it is known whether the window at `start_s` is ventricular fibrillation."""
    return start_s + VF_AGE_S - BEAT_AGE_S - 0.0003


def silence_due_s(onset_s: float) -> float:
    """Return the end of the tick in which a silence has lasted NO_BEATS_S."""
    return (math.ceil(round((onset_s + NO_BEATS_S) * TICKS_PER_S, 3)) + 1) / TICKS_PER_S - 0.0002


def window_due_s(start_s: Any) -> Any:
    return start_s + WINDOW_AGE_S - BEAT_AGE_S - 0.0001


@dataclass(frozen=True, eq=False)
class Batch:
    new_beats: Table = field(default_factory=lambda: BEATS.empty)
    """The beats that were just found, with a first reading of their types."""
    windows: Table = field(default_factory=lambda: WINDOWS.empty)
    beats: Table = field(default_factory=lambda: BEATS.empty)
    """The beats in those windows, with their final types. At the end, also those after them."""
    waves: Floats32 = field(default_factory=lambda: _NO_WAVES)
    """Window × (atrial signal, main atrial wave) × samples."""
    derived: list[Due] = field(default_factory=list)

    @classmethod
    def of(cls, events: Iterable[Event]) -> Self:
        """The reverse of `events`."""
        listed = list(events)
        windows = [event for event in listed if isinstance(event, Window)]
        return cls(
            BEATS.of_records([event for event in listed if isinstance(event, Beat)]),
            WINDOWS.of_records(windows),
            BEATS.of_records([beat for window in windows for beat in window.beats]),
            np.array([(w.atrial, w.main_wave) for w in windows] or _NO_WAVES, np.float32),
            [Due(0.0, event) for event in listed if not isinstance(event, Beat | Window)],
        )

    @classmethod
    def joined(cls, batches: Sequence[Self]) -> Self:
        if len(batches) < 2:
            return batches[0] if batches else cls()
        arrays = ((each.new_beats, each.windows, each.beats, each.waves) for each in batches)
        new_beats, windows, beats, waves = map(np.concatenate, zip(*arrays, strict=True))
        return cls(new_beats, windows, beats, waves, [d for each in batches for d in each.derived])

    def tables(self) -> Tables:
        """Return the rows that are final."""
        records = [due.record for due in sorted(self.derived, key=itemgetter(0))]
        minutes, episodes, events = (
            schema.of_records([record for record in records if type(record) is schema.record])
            for schema in (MINUTES, EPISODES, EVENTS)
        )
        return Tables(self.beats, self.windows, minutes, episodes, events)

    def events(self) -> list[Event]:
        """Return everything as records, in the order in which it became known."""
        due: list[tuple[float, Event]] = []
        if len(self.new_beats):
            due += [(beat.time_s, beat) for beat in BEATS.records(self.new_beats)]
        if len(self.windows):
            beats, ends_s = BEATS.records(self.beats), self.windows["start_s"] + WINDOW_S
            stops = np.searchsorted(self.beats["time_s"], ends_s).tolist()
            windows = WINDOWS.records(
                self.windows,
                atrial=list(self.waves[:, 0]),
                main_wave=list(self.waves[:, 1]),
                beats=[tuple(beats[a:b]) for a, b in zip([0, *stops], stops, strict=False)],
            )
            due += [(window_due_s(window.start_s), window) for window in windows]
        return [record for _, record in sorted([*due, *self.derived], key=itemgetter(0))]
