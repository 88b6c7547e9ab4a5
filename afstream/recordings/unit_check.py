"""Distrust a stated unit by which the ECG would be a thousand times too large or too small."""

from dataclasses import replace
from itertools import islice

import numpy as np

from afstream.arrays import Floats
from afstream.recordings.base import Recording
from afstream.recordings.channel_screening import excerpts

_EXCERPT_S, _MOST_EXCERPTS = 3.0, 30
_SMALLEST_MV, _LARGEST_MV = 0.02, 60.0
"""From trough to peak. The ECGs of the public databases span 0.05 to 12 mV."""
_FEWEST_LEVELS = 20
_FLANK_S, _STEEPER = 0.02, 5.0
"""The steepest flanks of Gaussian noise are 3.8 times the usual ones."""
_CLEAR_MAJORITY = 3


def with_likely_unit(recording: Recording) -> Recording:
    """Mark the recording as uncalibrated if most excerpts cannot be in its unit."""
    info = recording.info
    if not info.calibrated:
        return recording
    right = 0
    wrong_mv: list[float] = []
    for span in islice(excerpts(info.length, round(_EXCERPT_S * info.fs_hz)), _MOST_EXCERPTS):
        leads = [lead[np.isfinite(lead)] for lead in recording.read(*span).T]
        leads = [lead for lead in leads if len(np.unique(lead)) >= _FEWEST_LEVELS]
        sizes_mv = [float(np.ptp(lead)) for lead in leads]
        if any(_SMALLEST_MV < size < _LARGEST_MV for size in sizes_mv):
            right += 1
        elif any(_has_complexes(lead, info.fs_hz) for lead in leads):
            wrong_mv.append(max(sizes_mv))
        if right >= len(wrong_mv) + _CLEAR_MAJORITY:
            break
    if len(wrong_mv) > right:
        size_mv = float(f"{np.median(wrong_mv):.2g}")
        warning = (
            f"The file's unit cannot be right: by it, the ECG spans {size_mv:,g} mV. "
            "The signal is taken as uncalibrated, and no amplitude is given."
        )
        recording.info = replace(info, calibrated=False, warnings=(*info.warnings, warning))
    return recording


def _has_complexes(lead: Floats, fs_hz: float) -> bool:
    """Whether brief, steep flanks run both ways. Noise, hum and drift say nothing of the unit."""
    lag = round(_FLANK_S * fs_hz)
    slopes = lead[lag:] - lead[:-lag]
    if len(slopes) < fs_hz:
        return False
    fall, usual, rise = np.quantile(slopes, [0.005, 0.5, 0.995])
    return bool(min(rise - usual, usual - fall) > _STEEPER * np.median(np.abs(slopes - usual)))
