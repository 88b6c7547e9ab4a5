"""An array given to `analyze`. It is saved as a file, so that it takes the path of every other."""

import hashlib
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured
from numpy.typing import ArrayLike

from afstream.errors import AfstreamError
from afstream.recordings.base import Recording
from afstream.results.manifest import Reading
from afstream.writing import replacing

_SHAPE = "Give numbers as a vector, or as samples × leads."


class Samples:
    def __init__(self, samples: ArrayLike, reading: Reading) -> None:
        if reading.fs_hz is None:
            raise AfstreamError("An array states no sampling rate. Give fs_hz.")
        try:
            values = np.asanyarray(samples)
            if values.dtype.kind not in "iufO" or values.ndim not in (1, 2):
                raise ValueError
            values = np.array(np.ma.filled(values.astype(float), np.nan))
        except (TypeError, ValueError):
            raise AfstreamError(f"This is neither a path nor an array of ECG. {_SHAPE}") from None
        values = np.atleast_2d(values)
        values = values.T if len(values) < values.shape[1] else values
        labels = list(getattr(samples, "columns", reading.channels))
        names = [each for each in labels if isinstance(each, str) and not each.isdecimal()]
        if names and len(set(names)) == values.shape[1]:
            values = unstructured_to_structured(values, names=names)
        self._values, self._reading = np.ascontiguousarray(values), reading
        digest = hashlib.sha256(self._values.tobytes() + f"{values.dtype}{values.shape}".encode())
        self._name = f"array-{digest.hexdigest()[:8]}"

    def save(self, parent: Path) -> Path:
        """Put it in its result folder, where reports and the window find it."""
        path = parent / self._name / f"{self._name}.npy"
        with replacing(path) as draft, draft.open("wb") as file:
            np.save(file, self._values)
        return path

    @contextmanager
    def opened(self) -> Iterator[Recording]:
        with (
            tempfile.TemporaryDirectory(prefix="afstream-") as scratch,
            self._reading.open(self.save(Path(scratch))) as recording,
        ):
            yield recording

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except AfstreamError as error:
            error.args = (re.sub(rf"^.*{self._name}\.npy:", "The array:", str(error)),)
            raise
