"""Tell by its content whether a recording is the one that results were made from.

Two digests are kept, and either proves it. That of the files is quick, and holds whatever channels
are read and however a later release reads them. That of the signal outlasts a header that was
anonymized or commented. Results with neither match if their beats lie on its QRS complexes.
"""

import hashlib
import os
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from afstream.arrays import Floats
from afstream.errors import AfstreamError
from afstream.recordings.base import Recording
from afstream.recordings.paths import recording_files
from afstream.results.manifest import Source

_LONGEST_CHUNK_S = 600.0
_MOST_VALUES_IN_A_CHUNK = 1_000_000

_STRETCHES = 24
_BEATS_A_STRETCH = 20
_FEWEST_BEATS = 3
_BEATS_THAT_PROVE = 20
"""Fewer can fall on the beats of another heart by chance."""
_LONGEST_RR_S = 3.0
_QRS_REACH_S = 0.06
_SLOPE_S = 0.02
_LEAST_SHARE_ON_A_QRS = 0.7


class Identity:
    """The digests of an open recording. Each is worked out once, and only if it is needed."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self._signal: str | None = None

    @cached_property
    def of_files(self) -> str | None:
        return fingerprint_of(self.recording.info.path)

    @property
    def of_signal(self) -> str | None:
        if self._signal is None:
            for _ in self.chunks():
                pass
        return self._signal

    def chunks(self, longest_s: float = _LONGEST_CHUNK_S) -> Iterator[Floats]:
        """Yield the whole recording in flat memory. `of_signal` then needs no pass of its own."""
        info, digest = self.recording.info, hashlib.sha256()
        rows = min(int(longest_s * info.fs_hz), _MOST_VALUES_IN_A_CHUNK // len(info.leads))
        try:
            for samples in self.recording.chunks(rows / info.fs_hz):
                gaps = np.isnan(samples)  # NaN has many bit patterns.
                plain = np.where(gaps, np.nan, samples) if gaps.any() else samples
                digest.update(np.ascontiguousarray(plain, "<f8").data)
                yield samples
        except OSError as error:
            raise AfstreamError(
                f"{info.path}: reading it failed midway ({error.strerror}). "
                "Check its disk or connection, and try again."
            ) from None
        self._signal = digest.hexdigest()

    def matches(self, source: Source, beats_s: Callable[[], Floats]) -> bool | None:
        """Return None if `source` has no digests, and its results too few beats to tell by."""
        if source.signal_fingerprint is None:
            times_s = beats_s()
            share = share_of_beats_on_a_qrs(self.recording, times_s)
            if share is not None and share < _LEAST_SHARE_ON_A_QRS:
                return False
            return None if share is None or len(times_s) < _BEATS_THAT_PROVE else True
        if source.fingerprint and source.fingerprint == self.of_files:
            return True
        return source.signal_fingerprint == self.of_signal


def fingerprint_of(record: str | os.PathLike[str]) -> str | None:
    """Return a digest of every byte of a recording's files, or None if they cannot be read."""
    digest, files = hashlib.sha256(), recording_files(record)
    try:
        for path in files:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    except OSError:
        return None
    return digest.hexdigest() if files else None


def share_of_beats_on_a_qrs(recording: Recording, beats_s: Floats) -> float | None:
    """Return the share of a sample of beats that lie at the steepest part of their cycle.

    Stretches from all over the recording count, each by its best lead. None if there are too few.
    """
    rr_s = np.diff(beats_s)
    is_usual = (rr_s > 3 * _QRS_REACH_S) & (rr_s < _LONGEST_RR_S)
    usable = 1 + np.flatnonzero(is_usual[:-1] & is_usual[1:])
    if len(usable) < _FEWEST_BEATS:
        return None
    parts = np.array_split(usable, min(_STRETCHES, -(-len(usable) // _BEATS_A_STRETCH)))
    hits = tried = 0
    for part in parts:
        stretch = part[:_BEATS_A_STRETCH]
        hits += np.sum([_is_steepest(recording, *beats_s[i - 1 : i + 2]) for i in stretch], 0).max()
        tried += len(stretch)
    return float(hits / tried)


def _is_steepest(recording: Recording, before_s: float, beat_s: float, after_s: float) -> Floats:
    """Return 1 for each lead that is steepest at the beat, between the beats on either side."""
    fs_hz = recording.info.fs_hz
    start, stop = (round((beat_s + other_s) / 2 * fs_hz) for other_s in (before_s, after_s))
    samples, lag = recording.read(start, stop), round(_SLOPE_S * fs_hz)
    if len(samples) <= lag:
        return np.zeros(samples.shape[1])
    slopes = np.nan_to_num(np.abs(samples[lag:] - samples[:-lag]))
    steepest_s = (start + slopes.argmax(axis=0) + lag / 2) / fs_hz
    return np.where((np.abs(steepest_s - beat_s) <= _QRS_REACH_S) & slopes.any(axis=0), 1.0, 0.0)
