"""Lines saved from Arduino's serial monitor: "10:20:30.035 -> 431", "ECG:431,BPM:60", or "!"."""

import re
from collections import Counter
from functools import partial

from afstream.engine.intake.channels import is_ecg
from afstream.recordings.labels import split_unit
from afstream.recordings.text.dialects.dialect import Dialect
from afstream.recordings.text.heading import Column, Heading, read_heading, stated_rate
from afstream.recordings.text.table import Table

_STAMP = r"""["' ]*+(\d\d?:\d\d:\d\d(?:[.,:]\d+)?) ?-> ?"""
_NUMBER = r"([-+]?\d++(?:\.\d*+)?+(?:[eE][-+]?\d+)?|nan|inf|ovf)"
_APART = r"""[\t,;| "'>]"""
_FIELD = re.compile(rf"{_APART}*+(?:([A-Za-z][\w ()\[\]/.-]{{0,30}}?) ?[:=][ \t]*+)?{_NUMBER}")
_LEAD_OFF = re.compile(rb"!|.*leads?.?off", re.I)


def recognise(top: list[str]) -> Dialect | None:
    lines = [line[:300] for line in top[:400] if line.strip()]
    stamps = [re.match(_STAMP, line) for line in lines]
    is_stamped = sum(map(bool, stamps)) > len(lines) / 2
    bodies = [
        line[stamp.end() if stamp else 0 :] for line, stamp in zip(lines, stamps, strict=True)
    ]
    forms = Counter(labels for body in bodies if (labels := _labels(body)))
    labelled = sum(count for labels, count in forms.items() if any(labels))
    if not (is_stamped or labelled > max(20, forms.total() / 2)):
        return None
    # Each sensor may have lines of its own.
    common = [labels for labels, count in forms.most_common() if count > forms.total() / 10]
    labels = next((each for each in common if any(map(is_ecg, each))), (common or [("",)])[0])
    notes = [body for body in bodies[:20] if _labels(body) != labels]
    columns = [Column("Time")] * is_stamped + [Column(*split_unit(label)) for label in labels]
    heading = Heading(columns, stated_rate(notes))
    rewrite = partial(_rewrite, _line_pattern(labels, is_stamped), len(labels))
    return Dialect(name="Arduino text", describe=partial(_describe, heading), rewrite=rewrite)


def _labels(line: str) -> tuple[str, ...]:
    """Return the label of each number, or nothing if the line has other text."""
    labels, at = [], 0
    while match := _FIELD.match(line, at):
        labels.append(match[1] or "")
        at = match.end()
    return () if line[at:].strip("\t,;| \"'") else tuple(labels)


def _line_pattern(labels: tuple[str, ...], is_stamped: bool) -> re.Pattern[bytes]:
    """Its groups are the time, a number for each label, and all of any other line."""
    named = (rf"{re.escape(label)} ?[:=][ \t]*+" if label else "" for label in labels)
    fields = f"{_APART}++".join(name + _NUMBER for name in named)
    stamp = f"(?:{_STAMP})?" if is_stamped else "()"
    line = rf"{stamp}(?:{_APART}*+{fields}(?:{_APART}[^\r\n]*+)?|([^\r\n]*+))(?:\r\n?|\n)"
    return re.compile(line.encode())


def _rewrite(pattern: re.Pattern[bytes], width: int, block: bytes) -> bytes:
    rows = []
    for stamp, *cells, other in pattern.findall(block if block.endswith(b"\n") else block + b"\n"):
        if not cells[0]:
            if _LEAD_OFF.match(other.strip(b"\"' ")):
                cells = [b"nan"] * width
            elif re.match(rb"[^\d]*$|\W*[A-Za-z].*[:=]", other):
                rows.append(b"#")  # a message, or another sensor's line
                continue
            else:
                cells = [b"~0"] * width  # a garbled sample, which is reported
        rows.append(b"\t".join([stamp, *cells] if stamp else cells))
    return b"\n".join([*rows, b""])


def _describe(heading: Heading, table: Table) -> Heading:
    return heading if len(heading.columns) == len(table.kinds) else read_heading(table)
