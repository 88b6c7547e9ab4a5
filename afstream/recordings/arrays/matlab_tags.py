"""Check the tags of a MATLAB 5 file, compressed ones too, and what memory they ask for.

SciPy trusts them: it crashes on an unknown data type, and allocates any size.
"""

import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from afstream.recordings.arrays.recording import PIECE_BYTES, check_loadable, inflated

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHAR, _SPARSE, _PLAIN_CLASSES, _CONTAINERS = 4, 5, range(4, 16), (1, 2, 3)
_IS_COMPLEX = 0x800
_BYTES_AN_ELEMENT = 500
"""For the Python objects that SciPy makes of each."""
_KEPT_BYTES = 128


class _Stream:
    """Reads on through pieces of bytes."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._piece = pieces, memoryview(b"")
        self.at = 0

    def take(self, count: int) -> bytes:
        """Pass over some bytes, and return the first of them."""
        kept = b""
        while count:
            self._piece = self._piece or memoryview(next(self._pieces, b""))
            if not (part := self._piece[:count]):
                break
            kept += part[: _KEPT_BYTES - len(kept)]
            self._piece = self._piece[len(part) :]
            self.at += len(part)
            count -= len(part)
        return kept


class _Checker:
    def __init__(self, order: str) -> None:
        self._order = order
        self._bytes = 0

    def elements(self, stream: _Stream, stop: float) -> list[tuple[int, bytes]]:
        """Return each element's type and the start of its data."""
        found = []
        while stream.at + 8 <= stop and len(tag := stream.take(8)) == 8:
            kind, size = struct.unpack(f"{self._order}2I", tag)
            data = b""
            if kind >> 16:  # a small element, whose data are within its tag
                kind, size, data = kind & 0xFFFF, 0, tag[4 : 4 + (kind >> 16)]
            if kind != _MATRIX and kind not in _DATA_TYPES:
                raise ValueError
            self._need(_BYTES_AN_ELEMENT + size * (kind != _MATRIX))
            if kind == _MATRIX:
                self._matrix(self.elements(stream, stream.at + size))
            elif size:
                data = stream.take(size + -size % 8)[:size]
            found.append((kind, data))
        return found

    def _matrix(self, parts: list[tuple[int, bytes]]) -> None:
        if not parts:
            return
        flags, _ = struct.unpack(f"{self._order}2I", parts[0][1])
        if (array_class := flags & 0xFF) in _PLAIN_CLASSES:
            count = (6 if array_class == _SPARSE else 4) + bool(flags & _IS_COMPLEX)
            if len(parts) != count or any(kind == _MATRIX for kind, _ in parts):
                raise ValueError
        if array_class in (_CHAR, *_CONTAINERS):  # These take room by their shape.
            shape = [size for (size,) in struct.iter_unpack(f"{self._order}I", parts[1][1])]
            if not shape:
                raise ValueError
            self._need(8 * math.prod(shape))

    def _need(self, count: int) -> None:
        self._bytes += count
        check_loadable(self._bytes, "MATLAB")


def check_tags(path: Path) -> None:
    """Raise ValueError if a tag is wrong, or AfstreamError if the variables are too large."""
    with path.open("rb") as file:
        order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        checker, at = _Checker(order), _HEADER_BYTES
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}2I", tag)
            if kind == _COMPRESSED:
                checker.elements(_Stream(inflated(file, size)), math.inf)
            else:
                checker.elements(_Stream(_plain(file, tag, size)), 8)
            at = file.seek(at + 8 + size)


def _plain(file: BinaryIO, tag: bytes, size: int) -> Iterator[bytes]:
    yield tag
    while piece := file.read(min(size + 8, PIECE_BYTES)):
        yield piece
