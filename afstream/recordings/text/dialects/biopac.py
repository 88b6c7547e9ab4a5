"""AcqKnowledge's text export: the interval, each channel's name and unit, and a row of counts."""

import re
from functools import partial

from afstream.errors import AfstreamError
from afstream.recordings.labels import seconds_per
from afstream.recordings.text.dialects.dialect import Dialect
from afstream.recordings.text.heading import Column, Heading, rate_of_interval
from afstream.recordings.text.table import Table, separator_in, split

_INTERVAL = re.compile(r"(\d[\d.,eE+-]*) ?(\w+)/sample", re.I)
_CHANNELS = re.compile(r"(\d{1,4}) channels?", re.I)
_HEADER = re.compile(r"""(?:(\w+)["']?[\t,;| ]+["']?)?CH\d+(?:\W+CH\d+)*""", re.I)
_COUNT = re.compile(
    r"[1-9]\d*(?:[.,' ]\d{3})*(?:[.,]0+)?(?: samples)?|[\d.,]+e\+?0?[1-9]|samples", re.I
)


def recognise(top: list[str]) -> Dialect | None:
    lines = [line.strip("\"' \t,;|") for line in top]
    step = next(filter(None, map(_INTERVAL.fullmatch, lines[:20])), None)
    at = next((at for at, line in enumerate(lines[:20]) if _CHANNELS.fullmatch(line)), None)
    if step is None or at is None:
        return None
    count = int(lines[at].split()[0])
    end = next(
        (n for n, line in enumerate(lines) if n >= at + 2 * count and _HEADER.fullmatch(line)), 0
    )
    labels = lines[at + 1 : end or at + 1 + 2 * count]
    if len(labels) != 2 * count:
        labels = [line for line in labels if line]
    if len(labels) != 2 * count or count == 0:
        raise _damaged()
    heading = Heading(
        [Column(name, unit) for name, unit in zip(labels[::2], labels[1::2], strict=True)],
        fs_hz=rate_of_interval(step[1], seconds_per(step[2])),
    )
    for line in lines[:at]:
        if line.lower().startswith("recording on"):
            heading.set_start(line)
    own_lines, time_unit = at + 1 + 2 * count, ""
    if header := _HEADER.fullmatch(lines[end]) if end else None:
        time_unit = header[1] or ""
        separator = separator_in(top[end])
        below = next((n for n in range(end + 1, len(lines)) if re.search(r"\d", lines[n])), end)
        cells = split(top[below], separator)
        has_counts = not cells[0] or all(map(_COUNT.fullmatch, cells))
        own_lines = 1 + (below if has_counts else end)
    describe = partial(_describe, heading, time_unit)
    return Dialect(name="BIOPAC text", describe=describe, own_lines=own_lines)


def _describe(heading: Heading, time_unit: str, table: Table) -> Heading:
    spare = len(table.kinds) - len(heading.columns)
    if spare not in (0, 1):
        raise _damaged()
    heading.columns[:0] = [Column("Time", time_unit, is_signal=False)] * spare
    return heading


def _damaged() -> AfstreamError:
    return AfstreamError(
        "its AcqKnowledge header does not describe its columns. Export the recording again."
    )
