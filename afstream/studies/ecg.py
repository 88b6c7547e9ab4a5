"""Take a cohort's ECGs through the engine's stages. Every record counts as AF."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from afstream.arrays import Floats
from afstream.engine.conditioning.conditioner import LOW_PASS_HZ
from afstream.engine.dsp.timebase import FINE_FS_HZ
from afstream.engine.events import Event, Window
from afstream.engine.monitor import Monitor
from afstream.engine.offline import extract_atrial
from afstream.engine.settings import WINDOW_S, Canceller
from afstream.errors import AfstreamError
from afstream.recordings.base import Recording
from afstream.recordings.opening import open_recording
from afstream.studies.cohort import Member
from afstream.studies.signals import longest_run

SHORTEST_S = 8.0
"""Less gives too few beats for a template."""
LEAD_IN_S = 60.0
"""Read before an excerpt, where the record has it, for templates and filters to settle on."""
CHUNK_S = 600.0


@dataclass(frozen=True)
class Excerpt:
    """The end of a record's atrial signal, at 1 kHz."""

    lead: str
    with_lead_in: Floats
    span: slice
    """The part to study: it has no gap, and its lead is neither flat nor railed."""

    @property
    def atrial(self) -> Floats:
        return self.with_lead_in[self.span]


@dataclass(frozen=True, kw_only=True)
class Reader:
    """Opens members with the user's --lead and --fs."""

    lead: int | str | None
    fs_hz: float | None

    def check(self, member: Member) -> None:
        with open_recording(member.location, fs_hz=self.fs_hz) as recording:
            member.span(recording.info.fs_hz, recording.info.length, SHORTEST_S)
            self._monitor(member, recording)

    def events(self, member: Member) -> Iterator[tuple[list[Event], float]]:
        """Yield the monitor's events in batches, each with the share of the member done."""
        with open_recording(member.location, fs_hz=self.fs_hz) as recording:
            info, monitor = recording.info, self._monitor(member, recording)
            start, stop = member.span(info.fs_hz, info.length, SHORTEST_S)
            step = round(CHUNK_S * info.fs_hz)
            for first in range(start, stop, step):
                samples = recording.read(first, min(first + step, stop))
                yield monitor.push(samples), (first - start) / (stop - start)
            yield monitor.flush(), 1.0

    def excerpt(
        self,
        member: Member,
        seconds: float,
        *,
        canceller: Canceller,
        low_pass_hz: float = LOW_PASS_HZ,
    ) -> Excerpt | None:
        """Return the longest unbroken part of a member's last seconds, unless it is too short."""
        with open_recording(member.location, fs_hz=self.fs_hz) as recording:
            info, monitor = recording.info, self._monitor(member, recording)
            start, stop = member.span(info.fs_hz, info.length, SHORTEST_S)
            start = max(start, stop - round((seconds + LEAD_IN_S) * info.fs_hz))
            samples = recording.read(start, stop)
        # The monitor chooses the lead as `analyze` would, and knows when that lead is off.
        windows = [e for e in monitor.push(samples) + monitor.flush() if isinstance(e, Window)]
        lead = monitor.summary().atrial_lead
        if lead is None:
            return None
        index = info.leads.index(lead)
        atrial = extract_atrial(
            samples, info.fs_hz, lead=index, canceller=canceller, low_pass_hz=low_pass_hz
        ).atrial
        usable = np.arange(atrial.size) >= atrial.size - round(seconds * FINE_FS_HZ)
        for window in windows:
            if window.lead_signals[index] in ("missing", "flat", "railed"):
                first = round(window.start_s * FINE_FS_HZ)
                usable[first : first + round(WINDOW_S * FINE_FS_HZ)] = False
        span = longest_run(usable)
        if span.stop - span.start < SHORTEST_S * FINE_FS_HZ:
            return None
        return Excerpt(lead, atrial, span)

    def _monitor(self, member: Member, recording: Recording) -> Monitor:
        try:
            info = recording.info
            return Monitor(
                info.fs_hz, info.leads, lead=self.lead, assume_af=True, millivolts=info.calibrated
            )
        except AfstreamError as error:
            raise AfstreamError(f"{member.location}: {error}") from None


def check_seconds(seconds: float) -> None:
    if not SHORTEST_S <= seconds <= 600:
        raise AfstreamError(f"Cannot study {seconds:g} s. Give from {SHORTEST_S:g} to 600 seconds.")
