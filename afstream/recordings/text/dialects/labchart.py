"""LabChart's text export: lines such as "ChannelTitle=" stand above each block of rows."""

import re
from datetime import timedelta
from functools import partial

from afstream.errors import AfstreamError
from afstream.recordings.dates import spreadsheet_date
from afstream.recordings.files import decode_label
from afstream.recordings.labels import seconds_per
from afstream.recordings.limits import MAX_FILE_FS_HZ
from afstream.recordings.text.dialects.dialect import Dialect
from afstream.recordings.text.heading import Column, Heading, decimal, rate_of_interval
from afstream.recordings.text.table import Cell, Table, split

_KEYS = (
    "Interval|ExcelDateTime|TimeFormat|DateFormat|ChannelTitle|Range|UnitName|(?:Top|Bottom)Value"
)
_SETTING = re.compile(rf"""["' ]*({_KEYS}) ?=["']? *?([\t,;|]|(?= *[^\t,;| ])|$)(.*)""", re.I)
_SETTING_LINE = re.compile(rf"""(?<![^\r\n])["' ]*(?:{_KEYS}) ?=[^\r\n]*""".encode(), re.I)
_COMMENT = re.compile(rb"""[\t,;| ]"?#[*\d][^\r\n]*""")

_Settings = dict[str, list[str]]


def recognise(top: list[str]) -> Dialect | None:
    settings: _Settings = {}
    own_lines = 0
    for number, line in enumerate(top[:40], 1):
        if (setting := _setting(line)) and setting[0] not in settings:
            settings[setting[0]], own_lines = setting[1], number
    if not settings.get("channeltitle"):
        return None
    return Dialect(
        name="LabChart text",
        describe=partial(_describe, settings),
        rewrite=partial(_rewrite, settings),
        own_lines=own_lines,
    )


def _setting(line: str) -> tuple[str, list[str]] | None:
    match = _SETTING.match(line)
    return match and (match[1].lower(), split(match[3], match[2] or "\t"))


def _rate(settings: _Settings) -> float | None:
    step = re.fullmatch(r"([\d.,eE+-]+) ?(\w*)", ",".join(settings.get("interval", [])))
    return step and rate_of_interval(step[1], seconds_per(step[2]))


def _units(ranges: list[str]) -> list[str]:
    return [re.sub(r"^[-+\d.,\s]*", "", cell) for cell in ranges]


def _rewrite(settings: _Settings, block: bytes) -> bytes:
    gap_rows = round(min(_rate(settings) or 1000, MAX_FILE_FS_HZ))

    def check(line: re.Match[bytes]) -> bytes:
        key, cells = _setting(decode_label(line[0])) or ("", [])
        first = settings.get(key, cells)
        if key == "range":
            first, cells = _units(first), _units(cells)
        if key in ("interval", "channeltitle", "range", "unitname") and cells != first:
            raise AfstreamError(
                "its blocks differ in rate, channels or units. Export each block by itself."
            )
        # Where no times show that a new block starts, a second of empty rows does.
        return b"#" + b"\n" * gap_rows if key == "channeltitle" else b"#"

    block = _COMMENT.sub(b"", block) if b"#" in block else block
    return _SETTING_LINE.sub(check, block) if b"=" in block else block


def _describe(settings: _Settings, table: Table) -> Heading:
    titles = settings["channeltitle"]
    blanks = [""] * len(titles)
    ranges = _units(settings.get("range", [])) + blanks
    units = settings.get("unitname", []) + blanks
    # The time and date are optional, and have no titles.
    columns = [Column("Time", "s", is_signal=False) for _ in table.kinds[len(titles) :]]
    for title, unit, range_unit in zip(titles, units, ranges, strict=False):
        columns.append(Column(title, unit.strip("*") or range_unit))
    heading = Heading(columns, _rate(settings))
    if start := spreadsheet_date(decimal([*settings.get("exceldatetime", []), ""][0])):
        is_timed = len(columns) > len(titles) and table.kinds[0] is Cell.NUMBER
        in_block = "".join(settings.get("timeformat", [])).lower() == "startofblock"
        if is_timed and in_block and 0 < (offset_s := decimal(table.first_row[0])) < 1e7:
            start += timedelta(seconds=offset_s)
        heading.set_start(start.isoformat(" "))
    return heading
