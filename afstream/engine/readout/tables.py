"""Turn what the stages found into the tables of beats and windows."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from afstream.arrays import Bools, Bytes, Floats, Floats32, Ints
from afstream.engine.atrial.reliability import REASONS, RELIABLE
from afstream.engine.batch import silence_due_s, vf_due_s
from afstream.engine.dsp.timebase import TICK_MS
from afstream.engine.pipeline import Pipeline
from afstream.engine.qrs.signal_quality import SIGNALS
from afstream.engine.rhythm.arbitration import AF, FINDINGS, OTHER
from afstream.engine.rhythm.beat_classifier import TYPES
from afstream.engine.settings import WINDOW_S
from afstream.engine.tables import BEATS, WINDOWS, Table

_KINDS, _RHYTHMS, _TYPES, _FINDINGS, _REASONS, _SIGNALS = (
    np.array(names, object)
    for names in (
        ("normal", "other"),
        ("unreadable", "not_af", "af"),
        TYPES,
        FINDINGS,
        [reason or "" for reason in REASONS],
        SIGNALS,
    )
)
_REASON_OF_FINDING = np.array([REASONS.index(f) if f in REASONS else RELIABLE for f in FINDINGS])


class Readout:
    """Reads each beat and window of a pipeline once, in order."""

    def __init__(self, pipeline: Pipeline, leads: tuple[str, ...], *, millivolts: bool) -> None:
        self._rhythms, self._atrial = pipeline.rhythm_reader, pipeline.atrial_reader
        self._pipeline = pipeline
        self._microvolts = 1000.0 if millivolts else np.nan
        self._lead_names = np.array([*leads, ""], object)  # NO_LEAD is -1
        self._beats = self._vf_windows = self._ticks = self.windows = 0
        self._unsettled = BEATS.empty
        self._last_finding = OTHER
        self._is_silent = False
        self._silences_s: deque[float] = deque()
        """The onsets whose windows are still to come."""

    def prompt(self, tick: int, vf_stop: int) -> tuple[Table, Floats, Bools, Floats]:
        """Return the beats before `tick`, the starts of the windows up to `vf_stop` and whether
        each is ventricular fibrillation, and the onsets of silences that have become long enough.
        """
        beats = self._beats_before(tick * TICK_MS)
        numbers = np.arange(self._vf_windows, vf_stop)
        is_vf, self._vf_windows = self._rhythms.is_vf(numbers), self._vf_windows + len(numbers)
        starts_s = numbers.astype(np.float64) * WINDOW_S
        onsets_s, self._ticks = self._rhythms.silences(self._ticks, tick), max(tick, 0)
        if len(onsets_s) or self._is_silent:
            activity_s = np.append(beats["time_s"], vf_due_s(starts_s[is_vf]))
            onsets_s = self._first_of_each_silence(onsets_s, activity_s)
            self._silences_s += onsets_s.tolist()
        return beats, starts_s, is_vf, onsets_s

    def windows_before(self, stop: int, last_tick: int) -> tuple[Table, Table, Floats32]:
        """Return the windows up to number `stop`, their beats, and their waves.

        The recording ends at `last_tick`, or later.
        """
        if stop > self._pipeline.windows:
            raise RuntimeError("A stage is later than its stated delay.")
        numbers = np.arange(self.windows, stop)
        rhythm = self._rhythms.windows(numbers)
        is_af = rhythm.findings == AF
        atrial = self._atrial.read(numbers, is_af, self._rhythms.found, last_tick)
        atrial.measures["f_wave_uv"] *= self._microvolts
        reasons = np.where(is_af, atrial.reasons, _REASON_OF_FINDING[rhythm.findings])
        windows = WINDOWS.of_columns(
            start_s=numbers * WINDOW_S,
            rhythm=_RHYTHMS[rhythm.readable.astype(int) + is_af],
            lead=self._lead_names[atrial.leads],
            quality=rhythm.quality,
            reason=_REASONS[reasons],
            hr_bpm=rhythm.hr_bpm,
            af_probability=rhythm.af_probability,
            signal=_SIGNALS[rhythm.signals.min(axis=1)],
            lead_signals=_signals_text(rhythm.signals),
            finding=_FINDINGS[rhythm.findings],
            flutter_bpm=rhythm.flutter_bpm,
            bridged_s=self._pipeline.conditioner.bridged_s(numbers),
            lead_readings=atrial.by_lead,
            ventricular_fibrillation=self._rhythms.is_vf(numbers),
            av_block=rhythm.av_block,
            **atrial.measures,
        )
        while self._silences_s and self._silences_s[0] < stop * WINDOW_S:
            onset_s = self._silences_s.popleft()
            windows["silence_onset_s"][int(onset_s // WINDOW_S) - self.windows] = onset_s
        beats = self._settle(rhythm.findings)
        self.windows, self._last_finding = stop, int(rhythm.findings[-1])
        return windows, beats, atrial.waves

    def last_beats(self) -> Table:
        """Return the beats after the last whole window, which are taken to be in its rhythm."""
        return self._settle(np.array([self._last_finding]))

    def _beats_before(self, ms: int) -> Table:
        if self._rhythms.found == self._beats:
            return BEATS.empty
        found = self._rhythms.beats(self._beats, ms)
        if len(found.ms) == 0:
            return BEATS.empty
        beats = BEATS.of_columns(
            time_s=found.ms / 1000,
            rr_s=np.where(found.rr_ms > 0, found.rr_ms / 1000, np.nan),
            kind=_KINDS[found.is_odd.astype(int)],
            type=_TYPES[found.types],
        )
        self._beats += len(beats)
        self._unsettled = np.concatenate([self._unsettled, beats])
        return beats

    def _first_of_each_silence(self, onsets_s: Floats, activity_s: Floats) -> Floats:
        """Noise may break a silence again and again. Without a beat between, that is no news."""
        kept, seen = [], 0
        for onset_s in onsets_s.tolist():
            before, seen = seen, int((activity_s < silence_due_s(onset_s)).sum())
            if seen > before or not self._is_silent:
                kept.append(onset_s)
            self._is_silent = True
        self._is_silent &= seen == len(activity_s)
        return np.array(kept)

    def _settle(self, findings: Ints) -> Table:
        """Return the beats of the next windows, given their findings, with their final types."""
        waiting, end_s = self._unsettled, (self.windows + len(findings)) * WINDOW_S
        count = int(np.searchsorted(waiting["time_s"], end_s))
        beats, self._unsettled = waiting[:count], waiting[count:]
        first = self._beats - len(waiting)
        beats["type"] = _TYPES[self._rhythms.final_types(first, count, self.windows, findings)]
        return beats


def _signals_text(signals: Bytes) -> NDArray[np.object_]:
    """Return the states of each window's leads as words. Few combinations occur."""
    keys = signals @ len(SIGNALS) ** np.arange(signals.shape[1])
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return np.array([" ".join(_SIGNALS[signals[row]]) for row in firsts], object)[places]
