"""Check the tags of a MATLAB 5 file. SciPy trusts them, and crashes on an unknown data type.

Compressed variables have a checksum instead.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _PLAIN_CLASSES = 5, range(4, 16)
_IS_COMPLEX = 0x800


def check_tags(path: Path) -> None:
    """Raise ValueError if a tag is wrong. Version 4 has none."""
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        if 0 in head[:4]:
            return
        order = "<" if head.endswith(b"IM") else ">"
        for kind, start, stop in _elements(file, order, _HEADER_BYTES, path.stat().st_size):
            if kind == _MATRIX:
                _check_matrix(file, order, start, stop)


def _check_matrix(file: BinaryIO, order: str, start: int, stop: int) -> None:
    parts = list(_elements(file, order, start, stop))
    if not parts:
        return
    file.seek(parts[0][1])
    (flags,) = struct.unpack(f"{order}I", file.read(4))
    if (array_class := flags & 0xFF) in _PLAIN_CLASSES:
        count = (6 if array_class == _SPARSE else 4) + bool(flags & _IS_COMPLEX)
        if len(parts) != count or any(kind not in _DATA_TYPES for kind, *_ in parts):
            raise ValueError
    for kind, first, last in parts:
        if kind == _MATRIX:
            _check_matrix(file, order, first, last)


def _elements(file: BinaryIO, order: str, at: int, stop: int) -> Iterator[tuple[int, int, int]]:
    """Yield each element's type, and where its data start and stop."""
    while at + 8 <= stop:
        file.seek(at)
        kind, size = struct.unpack(f"{order}2I", file.read(8))
        if kind >> 16:  # a small element, whose data are within its tag
            kind, size = kind & 0xFFFF, 0
        if kind not in {_MATRIX, _COMPRESSED, *_DATA_TYPES}:
            raise ValueError
        yield kind, at + 8, min(stop, at + 8 + size)
        at += 8 + size + (-size % 8 if kind != _COMPRESSED else 0)
