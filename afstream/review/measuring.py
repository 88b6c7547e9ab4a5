"""DAF and SampEn of windows that the user, and not the engine, takes for AF."""

from dataclasses import replace

import numpy as np

from afstream.arrays import Bools
from afstream.engine.settings import WINDOW_S
from afstream.engine.tables import Table
from afstream.errors import AfstreamError
from afstream.recordings.base import Recording
from afstream.results.folder import ResultFolder
from afstream.results.waves import WAVES_FILE, WaveRecords, read_records, records_of
from afstream.review.corrections import ATRIAL_COLUMNS

# Fixed blocks give a window the same values, whatever the marks, their order and the range.
_BLOCK_S = 300.0
_LEAD_IN_S = 60.0
"""For the templates and the frequency tracker to settle."""
_LEAD_OUT_S = 30.0


class Measurer:
    """Runs the engine with AF assumed, once a block. Poor f-waves are still withheld."""

    def __init__(self, results: ResultFolder, recording: Recording | None) -> None:
        self._results, self._given = results, recording
        self._opened: Recording | None = None
        self._known = np.zeros(len(results.windows), bool)
        self._rows = np.zeros(len(results.windows), results.windows.dtype)
        self._waves: dict[int, np.void] = {}

    def recording(self) -> Recording:
        if self._given is None:
            self._given = self._opened = self._results.open_recording()
        return self._given

    def close(self) -> None:
        if self._opened:
            self._opened.close()
            self._given = self._opened = None

    def remember(self, reviewed: ResultFolder, measured: Bools) -> None:
        """Take what an earlier review has measured already."""
        if measured.any():
            self._known |= measured
            self._rows[measured] = reviewed.windows[measured]
            records = read_records(reviewed.path / WAVES_FILE)[measured]
            self._waves.update(zip(np.flatnonzero(measured).tolist(), records, strict=True))

    def fill(self, windows: Table, waves: WaveRecords, wanted: Bools) -> None:
        for block in np.unique(windows["start_s"][wanted & ~self._known] // _BLOCK_S).tolist():
            self._measure(block * _BLOCK_S)
        for name in ATRIAL_COLUMNS:
            windows[name][wanted] = self._rows[name][wanted]
        for number in np.flatnonzero(wanted).tolist():
            waves[number] = self._waves[number]

    def _measure(self, block_s: float) -> None:
        from afstream.engine.stream import Engine

        try:
            recording = self.recording()
        except AfstreamError as error:
            raise AfstreamError(f"Newly marked AF is measured on the ECG. {error}") from None
        info, settings = recording.info, self._results.manifest.settings
        engine = Engine(
            info.fs_hz,
            info.leads,
            replace(settings, assume_af=True),
            millivolts=info.calibrated,
            gated=not settings.assume_af,
        )
        starts_s = self._results.windows["start_s"]
        first, stop = np.searchsorted(starts_s, [block_s, block_s + _BLOCK_S]).tolist()
        start_s, end_s = max(block_s - _LEAD_IN_S, 0), block_s + _BLOCK_S + _LEAD_OUT_S
        samples = recording.read(round(start_s * info.fs_hz), round(end_s * info.fs_hz))
        # Rounding may leave the recording's last window one sample short.
        batches = [*engine.push(samples), *engine.push(samples[-1:]), engine.flush()]
        skipped = round((starts_s[first] - start_s) / WINDOW_S)
        own = slice(skipped, skipped + stop - first)
        rows = np.concatenate([batch.windows for batch in batches])[own]
        rows["reason"][rows["finding"] != "af"] = "noise"
        self._rows[first:stop], self._known[first:stop] = rows, True
        waves = np.concatenate([batch.waves for batch in batches])[own]
        self._waves.update(zip(range(first, stop), records_of(waves), strict=True))
