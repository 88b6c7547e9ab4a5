"""Count ectopic beats of one type, and their couplets, runs and bigeminy."""

from collections.abc import Sequence
from dataclasses import dataclass

from afstream.engine.events import Alert, AlertKind, Beat, BeatType, Ectopy
from afstream.engine.settings import RUN_BEATS

LONGEST_RUN_RR_S = 2.0
"""Ectopic beats further apart than this are escapes, each on its own."""
_BIGEMINY_PAIRS = 3


@dataclass(slots=True)
class Run:
    """Ectopic beats in a row."""

    start_s: float
    end_s: float
    beats: int = 1

    def goes_on_with(self, beat: Beat) -> bool:
        return beat.rr_s is not None and beat.rr_s <= LONGEST_RUN_RR_S

    def extend(self, beat: Beat) -> None:
        self.end_s, self.beats = beat.time_s, self.beats + 1

    @property
    def duration_s(self) -> float:
        return round(self.end_s - self.start_s, 3)

    @property
    def rate_bpm(self) -> float:
        return round(60 * (self.beats - 1) / max(self.duration_s, 0.001), 1)

    def alert(self, kind: AlertKind) -> Alert:
        return Alert(self.start_s, kind, self.duration_s, "", self.beats, self.rate_bpm)


class EctopyCounter:
    """Takes every beat, in order."""

    def __init__(self, counted: BeatType) -> None:
        self._type = counted
        self._beats = self._couplets = self._runs = self._pairs = 0
        self._bigeminy_s = self._pairs_s = 0.0
        self._between = 0
        """Beats of other types since the last ectopic one."""
        self._last_rr_s = 0.0
        self._run: Run | None = None
        self._longest: Run | None = None
        self._fastest: Run | None = None

    def add(self, beat: Beat) -> Run | None:
        """Return the run that this beat ends, if any."""
        if beat.type != self._type:
            self._between += 1
            self._last_rr_s = beat.rr_s or 0.0
            return self.finish() if self._run else None
        self._beats += 1
        self._follow_bigeminy(beat)
        if self._run and self._run.goes_on_with(beat):
            self._run.extend(beat)
            return None
        ended, self._run = self.finish(), Run(beat.time_s, beat.time_s)
        return ended

    def pass_over(self, beats: Sequence[Beat]) -> bool:
        """Take beats of which none is of our type at one go, unless they end a run."""
        if self._run is None:
            self._between += len(beats)
            self._last_rr_s = beats[-1].rr_s or 0.0
        return self._run is None

    def finish(self) -> Run | None:
        """End the beats in a row, and return them if they are a run."""
        run, self._run = self._run, None
        if run is None or run.beats < RUN_BEATS:
            self._couplets += run is not None and run.beats == 2
            return None
        self._runs += 1
        if self._longest is None or run.beats > self._longest.beats:
            self._longest = run
        if self._fastest is None or run.rate_bpm > self._fastest.rate_bpm:
            self._fastest = run
        return run

    def result(self) -> Ectopy:
        longest, fastest = self._longest, self._fastest
        return Ectopy(
            beats=self._beats,
            couplets=self._couplets,
            runs=self._runs,
            bigeminy_s=round(self._bigeminy_s, 1),
            longest_run_beats=longest.beats if longest else None,
            longest_run_at_s=longest.start_s if longest else None,
            fastest_run_bpm=fastest.rate_bpm if fastest else None,
            fastest_run_at_s=fastest.start_s if fastest else None,
        )

    def _follow_bigeminy(self, beat: Beat) -> None:
        if self._between != 1 or beat.rr_s is None or not self._last_rr_s:
            self._pairs, self._pairs_s = 0, 0.0
        if self._between and beat.rr_s is not None:
            self._pairs += 1
            self._pairs_s += self._last_rr_s + beat.rr_s
        if self._pairs >= _BIGEMINY_PAIRS:
            self._bigeminy_s, self._pairs_s = self._bigeminy_s + self._pairs_s, 0.0
        self._between = 0
