"""Read any part of a gzip file, without unpacking it to memory or to disk."""

import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from afstream.errors import AfstreamError
from afstream.recordings.files import read_bytes
from afstream.recordings.limits import MAX_FILE_BYTES

MAGIC = b"\x1f\x8b\x08"

_GZIP = 16 + zlib.MAX_WBITS
_INPUT_BYTES = 32_768
_STEP_BYTES = 2**20
_MOST_BOOKMARKS = 128


@dataclass
class _Place:
    inflater: Any
    packed: int = 0
    unpacked: int = 0

    def copy(self) -> "_Place":
        return replace(self, inflater=self.inflater.copy())


class Gzipped:
    """A read starts from the nearest bookmark. Their number is fixed, so memory stays flat."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._size = path.stat().st_size
        self._bookmarks = [_Place(zlib.decompressobj(_GZIP))]
        self._latest = self._bookmarks[0]
        self._spacing = _STEP_BYTES
        self.share = 0.0
        """How much of the file the last read had passed."""
        self.is_cut = False

    def read(self, offset: int, count: int) -> bytes:
        """Return fewer bytes only at the end."""
        earlier = (each for each in (*self._bookmarks, self._latest) if each.unpacked <= offset)
        place = max(earlier, key=lambda each: each.unpacked).copy()
        while place.unpacked < offset:
            if not self._advance(place, min(_STEP_BYTES, offset - place.unpacked)):
                return b""
        self._latest = place.copy()
        if offset >= self._bookmarks[-1].unpacked + self._spacing:
            self._bookmarks.append(self._latest)
            if len(self._bookmarks) > _MOST_BOOKMARKS:
                self._bookmarks, self._spacing = self._bookmarks[::2], 2 * self._spacing
        data = self._advance(place, count)
        self.share = place.packed / self._size
        return data

    def _advance(self, place: _Place, count: int) -> bytes:
        out = bytearray()
        while len(out) < count:
            data = read_bytes(
                self._path, place.packed, min(_INPUT_BYTES, self._size - place.packed)
            )
            if place.inflater.eof:
                if not data.startswith(MAGIC):  # files may be joined, or padded
                    break
                place.inflater = zlib.decompressobj(_GZIP)
            try:
                text = place.inflater.decompress(data, count - len(out))
            except zlib.error:
                raise AfstreamError("its gzip data are damaged. Copy the file again.") from None
            left = place.inflater.unused_data or place.inflater.unconsumed_tail
            place.packed += len(data) - len(left)
            out += text
            if not (data or text or place.inflater.eof):
                self.is_cut = True
                break
        place.unpacked += len(out)
        if place.unpacked > MAX_FILE_BYTES:
            limit = f"{MAX_FILE_BYTES // 10**9:,} GB"
            raise AfstreamError(f"it unpacks to more than the limit of {limit}. Split it.")
        return bytes(out)
