"""Read an annotation file in the MIT format, as annot(5) of the WFDB Applications Guide defines it.

wfdb.rdann never returns from a file whose first comment starts with "## ".
"""

import math
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from afstream.errors import AfstreamError
from afstream.recordings.files import decode_label
from afstream.recordings.limits import MAX_ANNOTATION_BYTES
from afstream.recordings.wfdb.header import DEFAULT_FS_HZ, read_header

_SYMBOLS = dict(enumerate(' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'))
_SKIP, _AUX = 59, 63
_RATE = re.compile(r"## time resolution: *(\d+\.?\d*(?:e[-+]?\d+)?)")


class Mark(NamedTuple):
    time_s: float
    symbol: str
    note: str = ""


def read_marks(path: Path, fs_hz: float) -> list[Mark]:
    """Return the marks in order, or raise ValueError if the file is not whole.

    `fs_hz` serves if neither the file nor a header beside it has a rate.
    """
    if path.exists() and not path.is_file():
        raise ValueError
    if path.stat().st_size > MAX_ANNOTATION_BYTES:
        raise AfstreamError(
            f"{path}: it is larger than the limit for annotations, "
            f"{MAX_ANNOTATION_BYTES // 10**6} MB. Check that it is the right file."
        )
    data = path.read_bytes()
    # Any bytes parse as annotations, but only a whole file ends like this.
    if len(data) % 2 or not data.endswith(b"\0\0"):
        raise ValueError
    found = list(_parse(data))
    stated = (_RATE.match(note) for sample, symbol, note in found if (sample, symbol) == (0, '"'))
    fs_hz = next((float(match[1]) for match in stated if match), 0) or _header_rate(path) or fs_hz
    if fs_hz <= 0 or math.isinf(fs_hz):
        raise ValueError
    found.sort(key=lambda mark: mark[0])
    return [
        Mark(sample / fs_hz, symbol, note)
        for sample, symbol, note in found
        if symbol != " " and (sample, symbol) != (0, '"')
    ]


def _parse(data: bytes) -> Iterator[tuple[int, str, str]]:
    """Each word holds a code and a step in time. Words with the top codes add to the last mark."""
    words = array("H", np.frombuffer(data, "<u2").astype(np.uint16).tobytes())
    at = sample = 0
    mark = (0, " ", "")
    while at < len(words) - 1:
        code, value = divmod(words[at], 1024)
        at += 1
        if code == _SKIP:
            high, low = data[2 * at : 2 * at + 2], data[2 * at + 2 : 2 * at + 4]
            sample += int.from_bytes(low + high, "little", signed=True)
            at += 2
        elif code == _AUX:
            size = value % 256
            mark = (*mark[:2], decode_label(data[2 * at : 2 * at + size]).partition("\0")[0])
            at += (size + 1) // 2
        elif code < _SKIP and (code or value):
            yield mark
            sample += value
            mark = (sample, _SYMBOLS.get(code, " "), "")
    if at >= len(words):
        raise ValueError
    yield mark


def _header_rate(path: Path) -> float | None:
    with suppress(AfstreamError, OSError):
        if (header := path.with_suffix(".hea")).is_file():
            fs_hz = read_header(header).frame_rate_hz
            return DEFAULT_FS_HZ if fs_hz is None else max(fs_hz, 0.0)
    return None
