"""Find the beats of one shape, by correlating the ECG around them."""

import numpy as np

from afstream.arrays import Floats
from afstream.recordings.base import Recording

_BEFORE_S, _AFTER_S = 0.1, 0.16
_STEP_S = 0.008
_SHIFTS_S = (-0.024, -0.016, -0.008, 0.0, 0.008, 0.016, 0.024)
"""A wide beat is not always timed at the same point."""
_LEAST_LIKENESS = 0.9
_LARGEST_SIZE_RATIO = 1.6
_CHUNK_S = 600.0


def beats_shaped_like(recording: Recording, beats_s: Floats, time_s: float) -> Floats:
    """Return the beats whose QRS, over all leads, has the shape and size of the one at `time_s`."""
    models = _snippets(recording, time_s + np.array(_SHIFTS_S))
    sizes = np.linalg.norm(models, axis=1)
    found = [np.array([time_s])]
    for part_s in np.split(beats_s, np.flatnonzero(np.diff(beats_s // _CHUNK_S)) + 1):
        if len(part_s) and sizes.all():
            snippets = _snippets(recording, part_s)
            own = np.linalg.norm(snippets, axis=1)
            is_alike = (snippets @ models.T / sizes).max(axis=1) >= _LEAST_LIKENESS * own
            ratios = own / sizes.mean()
            is_alike &= (ratios < _LARGEST_SIZE_RATIO) & (ratios * _LARGEST_SIZE_RATIO > 1)
            found.append(part_s[is_alike])
    return np.unique(np.concatenate(found))


def around(recording: Recording, times_s: Floats, offsets_s: Floats) -> Floats:
    """Return times × offsets × leads, for times in order. What the recording lacks is NaN."""
    fs_hz = recording.info.fs_hz
    places = np.rint((times_s[:, None] + offsets_s) * fs_hz).astype(np.int64)
    start = max(int(places.min()), 0)
    samples = recording.read(start, int(places.max()) + 1)
    padded = np.vstack([samples, np.full((1, len(recording.info.leads)), np.nan)])
    places -= start
    return padded[np.where((places < 0) | (places >= len(samples)), -1, places)]


def _snippets(recording: Recording, times_s: Floats) -> Floats:
    """Return a row a beat, free of its baseline's level and slope."""
    offsets_s = np.arange(-_BEFORE_S, _AFTER_S, _STEP_S)
    waves = around(recording, times_s, offsets_s)
    waves -= waves.mean(axis=1, keepdims=True)
    ramp = (offsets_s - offsets_s.mean())[:, None]
    waves -= ramp * (waves * ramp).sum(axis=1, keepdims=True) / (ramp**2).sum()
    return np.nan_to_num(waves).reshape(len(times_s), -1)
