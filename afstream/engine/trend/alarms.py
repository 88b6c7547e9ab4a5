"""The alerts that cannot wait for their window: pauses, silence and ventricular runs."""

from afstream.engine.events import FIBRILLATION, Alert, Beat, Event
from afstream.engine.settings import PAUSE_S, RUN_BEATS, WINDOW_S
from afstream.engine.trend.ectopy import LONGEST_RUN_RR_S, Run

_ANNOUNCED_AFTER_S = 3.5
"""A run that has lasted this long is announced without waiting for its end."""


class Alarms:
    """Each method appends to `events`."""

    def __init__(self) -> None:
        self.pauses = 0
        self.longest_pause: Alert | None = None
        self.fibrillation_s = 0.0
        self._run: Run | None = None
        self._announced = self._silent = False
        self._fibrillation_since_s: float | None = None

    def add_beats(self, beats: list[Beat], events: list[Event]) -> None:
        self._silent = self._silent and not beats
        for beat in beats:
            events.append(beat)
            if self._run or beat.type == "V":
                self._follow_run(beat, events)
            if beat.rr_s is not None and beat.rr_s >= PAUSE_S:
                pause = Alert(round(beat.time_s - beat.rr_s, 3), "pause", beat.rr_s, "")
                events.append(pause)
                self.pauses += 1
                if self.longest_pause is None or beat.rr_s > (self.longest_pause.duration_s or 0):
                    self.longest_pause = pause

    def add_silence(self, start_s: float, events: list[Event]) -> None:
        """Noise may break a silence again and again. Without a beat between, that is no news."""
        if not self._silent:
            events.append(Alert(start_s, "no_beats", None, ""))
        self._silent = True

    def add_waves(
        self, start_s: float, fibrillating: bool, beats_until_s: float, events: list[Event]
    ) -> None:
        """Take whether a window is ventricular flutter or fibrillation. It is also the clock."""
        if self._run and (fibrillating or beats_until_s - self._run.end_s > LONGEST_RUN_RR_S):
            self._end_run(events)
        if fibrillating:
            self._silent = False
            self.fibrillation_s += WINDOW_S
            if self._fibrillation_since_s is None:
                self._fibrillation_since_s = start_s
                events.append(Alert(start_s, "ventricular_run", None, FIBRILLATION))
        elif self._fibrillation_since_s is not None:
            length_s, self._fibrillation_since_s = start_s - self._fibrillation_since_s, None
            events.append(Alert(start_s, "ventricular_end", length_s, FIBRILLATION))

    def finish(self, events: list[Event]) -> None:
        if self._run:
            self._end_run(events)

    def _follow_run(self, beat: Beat, events: list[Event]) -> None:
        if self._run and not (beat.type == "V" and self._run.goes_on_with(beat)):
            self._end_run(events)
        if beat.type != "V" or self._fibrillation_since_s is not None:
            return
        if (run := self._run) is None:
            self._run = Run(beat.time_s, beat.time_s)
            return
        run.extend(beat)
        if not self._announced and run.beats >= RUN_BEATS and run.duration_s >= _ANNOUNCED_AFTER_S:
            self._announced = True
            events.append(Alert(run.start_s, "ventricular_run", None, "", run.beats, run.rate_bpm))

    def _end_run(self, events: list[Event]) -> None:
        run, announced, self._run, self._announced = self._run, self._announced, None, False
        if run and announced:
            events.append(
                Alert(run.end_s, "ventricular_end", run.duration_s, "", run.beats, run.rate_bpm)
            )
        elif run and run.beats >= RUN_BEATS:
            events.append(run.alert("ventricular_run"))
