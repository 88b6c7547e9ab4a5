"""NumPy's .npy: one array, with no rate, names or unit unless its fields have names."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from afstream.errors import AfstreamError
from afstream.recordings.arrays.recording import Contents, Matrix, as_matrix, parsing
from afstream.recordings.leads import Channel


def read_npy(path: Path) -> Contents:
    with parsing("NumPy"):
        with path.open("rb") as file:
            is_first_version = np.lib.format.read_magic(file) == (1, 0)
            if is_first_version:
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            else:
                shape, _, dtype = np.lib.format.read_array_header_2_0(file)
            held_bytes = path.stat().st_size - file.tell()
        fields = [name for name in dtype.names or () if dtype[name].kind in "iuf"]
        if dtype.hasobject or not (dtype.kind in "iuf" or (fields and len(shape) == 1)):
            raise AfstreamError("its array holds no real numbers. Save the samples as floats.")
        if held_bytes < math.prod(shape) * dtype.itemsize:
            raise AfstreamError("its array is cut short. Copy or save the recording again.")

    def named_rows(start: int, stop: int) -> NDArray[Any]:
        records = _part(path, (slice(start, stop),))
        return np.column_stack([records[name] for name in fields])

    if fields:
        matrix: Matrix | None = Matrix(list(map(Channel, fields)), shape[0], named_rows)
    else:
        matrix = as_matrix("", shape, partial(_part, path))
    return Contents(format="NumPy", matrices=[matrix] if matrix and matrix.length else [])


def _part(path: Path, index: tuple[Any, ...]) -> NDArray[Any]:
    """The file is mapped anew for each read, since pages that stay mapped count as memory."""
    return np.array(np.load(path, mmap_mode="r")[index])
