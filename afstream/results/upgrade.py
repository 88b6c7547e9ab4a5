"""Bring the tables of an earlier release up to date on loading. The files stay as they are.

Only what follows from the stored values is filled in. The types of the beats of format 1 do not, so
they stay empty, and `has_types` tells that of its summary.
"""

from collections.abc import Collection

import numpy as np

from afstream.arrays import Floats
from afstream.engine.events import FIBRILLATION
from afstream.engine.rhythm.rates import run_rates
from afstream.engine.settings import WINDOW_S
from afstream.engine.tables import Table, Tables
from afstream.results.spans import window_of, windows_in


def upgrade(tables: Tables, window_columns: Collection[str]) -> None:
    """Change the tables in place, given the columns that windows.csv has."""
    windows, events = tables.windows, tables.events
    if "finding" not in window_columns:  # 0.1
        findings = np.where(windows["rhythm"] == "not_af", "other", windows["rhythm"])
        windows["finding"] = np.where(windows["reason"] == "flutter", "flutter", findings)
    if "silence_onset_s" not in window_columns and len(windows):  # 0.2 had these only as events.
        onsets_s = events["time_s"][events["kind"] == "no_beats"]
        windows["silence_onset_s"][window_of(windows, onsets_s)] = onsets_s
        for time_s, kind in events[events["detail"] == FIBRILLATION][["time_s", "kind"]].tolist():
            later = windows_in(windows, time_s, windows["start_s"][-1] + WINDOW_S)
            windows["ventricular_fibrillation"][later] = kind == "ventricular_run"
        _fill_peak_rates(events, tables.beats["time_s"])


def _fill_peak_rates(events: Table, beats_s: Floats) -> None:
    """Give each run the rate of its fastest three beats, which decides if it is a tachycardia."""
    beats_ms = np.rint(1000 * beats_s).astype(np.int64)
    for row in np.flatnonzero(events["beats"] > 0):
        run, count = events[row], int(events["beats"][row])
        first = int(beats_ms.searchsorted(round(1000 * run["time_s"])))
        if run["kind"] == "ventricular_end":  # Its time is that of its last beat.
            first -= count - 1
        rates_bpm = run_rates(beats_ms[max(first, 0) : first + count]).round(1)
        run["peak_bpm"] = rates_bpm.max(initial=run["rate_bpm"])
