"""Turn a block of text into numbers.

This is the hot path of a text file: a day has over ten million rows, and each is parsed once to
find the gaps and once more when it is read, so that no copy has to be kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afstream.arrays import Bytes, Floats, Ints
from afstream.jit import kernel, routine

# How a column is spelled. A column of numbers with a known decimal mark has that mark's code.
SKIP, CLOCK, DATE, EITHER_MARK, COMMA, POINT = 0, 1, 2, 3, ord(","), ord(".")
UNREADABLE = np.inf
"""Stands for a cell that is neither a number nor a usual sign of a missing one."""
MISSING = ("", *"- -- . ? ! na n/a #n/a nan -nan null none inf -inf".split())  # noqa: SIM905

_MISSING_CODES = tuple(int.from_bytes(word.encode()) for word in MISSING)
_POWERS_OF_TEN = 10.0 ** np.arange(64)
_LF, _CR, _TAB, _SPACE, _QUOTE, _APOSTROPHE, _PLUS, _MINUS, _COLON = b"\n\r\t \"'+-:"
_ZERO, _NINE, _A, _E, _M, _P, _Z = b"09aempz"
_HASH, _PERCENT, _SLASH, _CAPITAL_A, _CAPITAL_Z = b"#%/AZ"
_LOWER_CASE = 0x20


@dataclass(frozen=True)
class Lines:
    """What each line of a block holds."""

    values: Floats
    """Lines × columns that are not skipped. A clock is in seconds."""
    cells: Ints
    """The number of cells: 0 if all are empty, -1 for a comment."""
    dates: Ints
    """A hash of the text around the clock, which changes when the date does."""
    offsets: Ints
    """Where each line starts, and where the last one ends."""


def scan(text: bytes, separator: str, spellings: Sequence[int]) -> Lines:
    # A closing LF stops every loop of the kernels.
    data = np.frombuffer(text if text.endswith(b"\n") else text + b"\n", np.uint8)
    most = np.count_nonzero(data == _LF)
    if b"\r" in text:
        most += np.count_nonzero((data[:-1] == _CR) & (data[1:] != _LF))
    values = np.full((most, sum(each != SKIP for each in spellings)), np.nan)
    cells, dates, offsets = np.zeros((3, most + 1), np.int64)
    _scan(data, ord(separator), np.array(spellings, np.int64), values, cells, dates, offsets)
    return Lines(values, cells[:-1], dates[:-1], offsets)


@kernel
def _scan(
    data: Bytes,
    separator: int,
    spellings: Ints,
    values: Floats,
    cells: Ints,
    dates: Ints,
    offsets: Ints,
) -> None:
    at = 0
    for line in range(len(values)):
        comment = _is_comment(data, at)
        column, slot, filled = 0, 0, False
        while True:
            spelling = spellings[column] if column < len(spellings) else SKIP
            value, end = _plain_number(data, at, spelling)
            if end > at and (data[end] == separator or data[end] == _LF or data[end] == _CR):
                at, filled = end, True
            else:
                start, stop, at, quoted = _next_cell(data, at, separator)
                filled |= stop > start or (quoted and len(spellings) == 1)
                if spelling != SKIP:
                    value, date = _cell(data, start, stop, spelling)
                    dates[line] += date
            if spelling != SKIP:
                values[line, slot] = value
            slot += spelling != SKIP
            column += 1
            at += 1
            if data[at - 1] != separator:
                break
        if data[at - 1] == _CR and data[at] == _LF:
            at += 1
        cells[line] = -1 if comment else column if filled else 0
        offsets[line + 1] = at


@routine
def _plain_number(data: Bytes, start: int, mark: int) -> tuple[float, int]:
    """Return the likes of -0.145 and where it ends, or `start`. This shortcut serves most cells."""
    negative = data[start] == _MINUS
    first = at = start + negative
    mantissa, point = 0, -1
    while at - first < 18:
        byte = int(data[np.uint64(at)])  # an unsigned index spares the check for a negative one
        if _ZERO <= byte <= _NINE:
            mantissa = 10 * mantissa + byte - _ZERO
        elif byte == mark != EITHER_MARK and point < 0 and at > first:
            point = at
        else:
            break
        at += 1
    value = mantissa / _POWERS_OF_TEN[at - point - 1 if point >= 0 else 0]
    return -value if negative else value, at if at > first and mark >= EITHER_MARK else start


@routine
def _cell(data: Bytes, start: int, stop: int, spelling: int) -> tuple[float, int]:
    """Return a cell's value and the hash of its date."""
    if spelling == CLOCK:
        return _clock(data, start, stop)
    if spelling == DATE:
        is_word = stop > start and _A <= data[stop - 1] | _LOWER_CASE <= _Z
        return UNREADABLE if is_word else np.nan, _hash(data, start, stop)
    return _number(data, start, stop, spelling), 0


@routine
def _is_comment(data: Bytes, at: int) -> bool:
    """A spreadsheet's "#N/A" or "#DIV/0!" is a cell."""
    if data[at] != _HASH or not _CAPITAL_A <= data[at + 1] <= _CAPITAL_Z:
        return bool(data[at] == _HASH or data[at] == _PERCENT)
    return not (_CAPITAL_A <= data[at + 2] <= _CAPITAL_Z or data[at + 2] == _SLASH)


@routine
def _next_cell(data: Bytes, at: int, separator: int) -> tuple[int, int, int, bool]:
    """Return the bounds of a cell's content, where the cell ends, and whether it is quoted."""
    while data[at] == _SPACE or (data[at] == _TAB and separator != _TAB):
        at += 1
    start, closing = at, -1
    if data[at] == _QUOTE or data[at] == _APOSTROPHE:
        end = at + 1
        while data[end] != _LF and data[end] != _CR:
            if data[end] == data[at]:
                if data[at] != _QUOTE or data[end + 1] != _QUOTE:
                    break
                end += 1  # a doubled quote stands for one
            end += 1
        start += 1
        if data[end] == data[at]:
            at = closing = end
    while data[at] != separator and data[at] != _LF and data[at] != _CR:
        at += 1
    stop = at if closing < 0 else closing
    while stop > start and data[stop - 1] <= _SPACE:
        stop -= 1
    while start < stop and data[start] <= _SPACE:
        start += 1
    return start, stop, at, closing >= 0


@routine
def _number(data: Bytes, start: int, stop: int, mark: int) -> float:
    at = start + (start < stop and (data[start] == _MINUS or data[start] == _PLUS))
    mantissa, exponent, digits, in_fraction = 0, 0, 0, False
    while at < stop:
        byte = np.int64(data[at])
        if _ZERO <= byte <= _NINE:
            digits += 1
            if mantissa < 10**17:
                mantissa = 10 * mantissa + int(byte - _ZERO)
                exponent -= in_fraction
            else:
                exponent += not in_fraction
        elif in_fraction:
            break
        elif byte == mark or (mark == EITHER_MARK and byte in (POINT, COMMA)):
            in_fraction = True
        elif digits == 0 or not _groups_thousands(data, at, stop):
            break
        at += 1
    if digits == 0:
        return _no_number(data, start, stop)
    if at < stop:
        if data[at] | _LOWER_CASE != _E:
            return UNREADABLE
        power, end = _digits(data, at + 1 + (data[at + 1] == _MINUS or data[at + 1] == _PLUS))
        if end != stop or not _ZERO <= data[end - 1] <= _NINE:
            return UNREADABLE
        exponent += -power if data[at + 1] == _MINUS else power
    if exponent > 20:
        return UNREADABLE
    scale = float(_POWERS_OF_TEN[min(abs(exponent), len(_POWERS_OF_TEN) - 1)])
    value = mantissa / scale if exponent < 0 else mantissa * scale
    return -value if data[start] == _MINUS else value


@routine
def _groups_thousands(data: Bytes, at: int, stop: int) -> bool:
    is_mark = (
        data[at] == COMMA or data[at] == POINT or data[at] == _SPACE or data[at] == _APOSTROPHE
    )
    return bool(is_mark and at + 4 <= stop and _digits(data, at + 1)[1] == at + 4)


@routine
def _digits(data: Bytes, at: int) -> tuple[int, int]:
    """Return the whole number at a place, up to 10**15, and where it ends."""
    value = 0
    while _ZERO <= data[at] <= _NINE:
        value = min(10 * value + int(data[at]) - _ZERO, 10**15)
        at += 1
    return value, at


@routine
def _no_number(data: Bytes, start: int, stop: int) -> float:
    code = 0
    for at in range(start, min(stop, start + 7)):
        code = code << 8 | int(data[at]) | _LOWER_CASE
    return np.nan if code in _MISSING_CODES else UNREADABLE


@routine
def _clock(data: Bytes, start: int, stop: int) -> tuple[float, int]:
    """Return the seconds of [[h:]m:]s.fff in a cell, and a hash of the rest of the cell."""
    first = start
    while first < stop and data[first] != _COLON:
        first += 1
    if first == stop:
        return _no_number(data, start, stop), 0
    while first > start and _ZERO <= data[first - 1] <= _NINE:
        first -= 1
    whole, at = _digits(data, first)
    parts = 1
    while parts < 3 and data[at] == _COLON:
        part, at = _digits(data, at + 1)
        whole, parts = 60 * whole + part, parts + 1
    seconds = float(whole)
    if at < stop and (data[at] == POINT or data[at] == COMMA or data[at] == _COLON):
        fraction, end = _digits(data, at + 1)
        seconds += fraction / _POWERS_OF_TEN[min(end - at - 1, 15)]
        at = end
    elif parts == 2 and first - start > 5:  # after a date, 10:30 is a time of day
        seconds *= 60
    half = at + (data[at] == _SPACE)
    if half + 1 < stop and data[half + 1] | _LOWER_CASE == _M:
        if data[half] | _LOWER_CASE == _A:
            seconds %= 43_200
        elif data[half] | _LOWER_CASE == _P:
            seconds = seconds % 43_200 + 43_200
    return seconds, _hash(data, start, first) + _hash(data, at, stop)


@routine
def _hash(data: Bytes, start: int, stop: int) -> int:
    code = 0
    for at in range(start, stop):
        code = (131 * code + int(data[at])) & (2**48 - 1)
    return code
