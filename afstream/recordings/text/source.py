"""A text file of any encoding, as blocks of whole lines."""

import codecs
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from afstream.errors import AfstreamError
from afstream.recordings.files import HEAD_BYTES, read_bytes, read_head
from afstream.recordings.limits import MAX_LINE_BYTES
from afstream.recordings.text import gzipped

BLOCK_BYTES = 2**20

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_UNITS = {"utf-32-le": "<u4", "utf-32-be": ">u4", "utf-16-le": "<u2", "utf-16-be": ">u2"}
_PLAIN_SIGNS = {"−": b"-", "–": b"-", "’": b"'", "\xa0": b" ", "\u202f": b" ", "\ufeff": b""}
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\f\r\x1a"))


def text_encoding(head: bytes) -> str | None:
    """Return a file's encoding, or None if it is not text. "utf-8" stands for code pages too."""
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None
    )
    if encoding is None:
        even, odd = head[::2].count(0), head[1::2].count(0)
        wide = max(even, odd) > 0.4 * len(head)
        encoding = ("utf-16-be" if even > odd else "utf-16-le") if wide else "utf-8"
    text = head.decode(encoding, "replace").encode().rstrip(b"\0")
    controls = len(text) - len(text.translate(None, _CONTROLS))
    return encoding if text and controls <= len(text) // 100 else None


class TextSource:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._size = path.stat().st_size
        is_packed = read_head(path, len(gzipped.MAGIC)) == gzipped.MAGIC
        self._packed = gzipped.Gzipped(path) if is_packed else None
        self._encoding = text_encoding(self._read(0, HEAD_BYTES)) or "utf-8"
        self._unit = np.dtype(_CODE_UNITS.get(self._encoding, "u1"))

    @property
    def is_cut(self) -> bool:
        return self._packed is not None and self._packed.is_cut

    def blocks(self) -> Iterator[tuple[int, int, bytes]]:
        """Yield the offset, size and text of each block."""
        offset, is_last = 0, False
        while not is_last:
            data = self._read(offset, BLOCK_BYTES + 1)
            is_last = len(data) <= BLOCK_BYTES
            if not is_last:
                data = data[: self._last_line_end(data[:-1])]
            elif self.is_cut and self._unit.itemsize == 1:
                data = data[: data.rfind(b"\n") + 1]
            yield offset, len(data), self._plain(data)
            offset += len(data)

    def block(self, offset: int, size: int) -> bytes:
        return self._plain(self._read(offset, size))

    def share(self, offset: int) -> float:
        """Return how far through the file `blocks` has come."""
        return self._packed.share if self._packed else offset / self._size

    def _read(self, offset: int, most: int) -> bytes:
        if self._packed:
            return self._packed.read(offset, most)
        return read_bytes(self._path, offset, min(most, self._size - offset))

    def _last_line_end(self, data: bytes) -> int:
        units = np.frombuffer(data, self._unit)
        # The last unit is left out, so that CR is never parted from its LF.
        skipped = max(0, len(units) - 1 - MAX_LINE_BYTES)
        tail = units[skipped:]
        ends = np.flatnonzero((tail[:-1] == 10) | ((tail[:-1] == 13) & (tail[1:] != 10)))
        if len(ends):
            return (skipped + int(ends[-1]) + 1) * self._unit.itemsize
        if not tail.any():  # the zeros that a logger leaves when it loses power
            return len(data)
        raise line_too_long()

    def _plain(self, data: bytes) -> bytes:
        """Return bytes in which digits, signs and separators are ASCII."""
        if self._unit.itemsize > 1:
            data = data.decode(self._encoding, "replace").encode()
        if not data.isascii():
            for sign, plain in _PLAIN_SIGNS.items():
                data = data.replace(sign.encode(), plain)
        return data.rstrip(b"\0\x1a")


def line_too_long() -> AfstreamError:
    return AfstreamError(
        f"it has a line of more than {MAX_LINE_BYTES:,} characters. "
        "Export the ECG as a table with one sample a row."
    )
