"""The ECG around beats, and the beats of one shape."""

from collections.abc import Iterator

import numpy as np

from afstream.arrays import Floats
from afstream.recordings.base import Recording

_BEFORE_S, _AFTER_S = 0.1, 0.16
_STEP_S = 0.008
_SHIFTS_S = (-0.024, -0.016, -0.008, 0.0, 0.008, 0.016, 0.024)
"""A wide beat is not always timed at the same point."""
_LEAST_LIKENESS = 0.9
_LARGEST_SIZE_RATIO = 1.6
_CHUNK_S = 300.0


def beats_shaped_like(recording: Recording, beats_s: Floats, time_s: float) -> Floats:
    """Return the beats whose QRS, over all leads, has the shape and size of the one at `time_s`."""
    models = _snippets(recording, time_s + np.array(_SHIFTS_S))
    sizes = np.linalg.norm(models, axis=1)
    found = [np.array([time_s])]
    for part_s in in_chunks(beats_s):
        if sizes.all():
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


def in_chunks(times_s: Floats) -> Iterator[Floats]:
    """Yield times that are in order, so many at once that their ECG takes little memory."""
    return filter(len, np.split(times_s, np.flatnonzero(np.diff(times_s // _CHUNK_S)) + 1))


def qrs_shapes(recording: Recording, times_s: Floats, step_s: float, leads: slice) -> Floats:
    """Return times × steps × leads, free of the baseline's level and slope, with gaps bridged.

    Each value is the mean over its step, so a shape does not depend on where the samples fall.
    """
    fs_hz, offsets_s = recording.info.fs_hz, np.arange(-_BEFORE_S, _AFTER_S + step_s, step_s)
    edges = (times_s[:, None] + offsets_s - step_s / 2) * fs_hz + 0.5
    start = max(int(edges.min()), 0)
    samples = recording.read(start, int(edges.max()) + 1)[:, leads]
    knots, edges = np.arange(len(samples) + 1), edges - start
    shapes = np.zeros((samples.shape[1], len(times_s), len(offsets_s) - 1))
    for shape, lead in zip(shapes, samples.T, strict=True):
        if (is_known := np.isfinite(lead)).any():
            filled = (
                lead
                if is_known.all()
                else np.interp(knots[1:], knots[1:][is_known], lead[is_known])
            )
            sums = np.append(0, np.cumsum(filled - filled[0]))
            shape[:] = np.diff(np.interp(edges, knots, sums)) / (step_s * fs_hz)
    shapes -= shapes.mean(axis=2, keepdims=True)
    ramp = np.linspace(-1, 1, shapes.shape[2])
    shapes -= (shapes @ ramp / (ramp @ ramp))[..., None] * ramp
    return shapes.transpose(1, 2, 0)


def _snippets(recording: Recording, times_s: Floats) -> Floats:
    return qrs_shapes(recording, times_s, _STEP_S, slice(None)).reshape(len(times_s), -1)
