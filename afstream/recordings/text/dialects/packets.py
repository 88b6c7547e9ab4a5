"""A packet a row, with its samples as a list in one cell, as readers of the Polar H10 write it."""

import re
from functools import partial

from afstream.recordings.text.dialects.dialect import Dialect
from afstream.recordings.text.strips import FEWEST_IN_A_STRIP
from afstream.recordings.text.table import Cell, kind_of, split

_LIST = re.compile(
    rb""""?[\[(]([-+\d.,; eEnaN]++)[\])]"?|"([-+\d.,; eE]{15,}+)\""""
    rb"|(?<=[;\t])((?:[-+\d.]++, ?){7,}+[-+\d.]++)(?![^;\t])"  # Here, commas need no quotes.
)
_FEWEST_SAMPLES = 8


def recognise(top: list[str]) -> Dialect | None:
    lines = [line.encode() for line in top[:200] if line.strip("\t,; ")]
    lists = [match for line in lines if (match := _packet(line))]
    long_rows = sum(len(_samples(each)) >= FEWEST_IN_A_STRIP for each in lists)
    if not long_rows and len(lists) < max(2, len(lines) / 10):
        return None
    line, (start, stop) = lists[-1].string, lists[-1].span()
    beside = line[:start].rstrip(b" ")[-1:] + line[stop:].lstrip(b" ")[:1]
    separator = next((chr(each) for each in beside if each in b"\t,;|"), ",")
    # Rows of other sensors, such as "ACC", may stand between those of the ECG.
    is_typed = any(map(_says_ecg, lists))
    rewrite = partial(_rewrite, separator, is_typed)
    return Dialect(name="text, a packet a row", rewrite=rewrite, long_rows=long_rows)


def _samples(packet: re.Match[bytes]) -> list[bytes]:
    text = packet[1] or packet[2] or packet[3]
    return (text.replace(b";", b" ") if b";" in text else text.replace(b",", b" ")).split()


def _packet(line: bytes) -> re.Match[bytes] | None:
    return next((m for m in _LIST.finditer(line) if len(_samples(m)) >= _FEWEST_SAMPLES), None)


def _says_ecg(packet: re.Match[bytes]) -> bool:
    return re.search(rb"(?i)e[ck]g", packet.string) is not None


def _rewrite(separator: str, is_typed: bool, block: bytes) -> bytes:
    """The first sample takes the list's place, and the others get rows of their own below it."""
    rows = []
    for line in block.splitlines():
        packet = _packet(line)
        if packet is None or (is_typed and not _says_ecg(packet)):
            cells = split(line.decode("latin-1"), separator)
            is_record = any(kind_of(cell) in (Cell.NUMBER, Cell.CLOCK) for cell in cells[:1])
            rows.append(b"#" if is_record or packet else line)
            continue
        before = line[: packet.start()]
        first, *others = _samples(packet)
        indent = separator.encode() * (len(split(before.decode("latin-1") + "x", separator)) - 1)
        after = line[packet.end() :]
        blanks = f"{separator}nan".encode() * len(split(after.decode("latin-1"), separator)[1:])
        rows += [before + first + after, *(indent + each + blanks for each in others)]
    return b"\n".join([*rows, b""])
