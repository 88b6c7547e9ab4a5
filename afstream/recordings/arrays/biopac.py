"""BIOPAC AcqKnowledge's .acq, through bioread. A channel is loaded when it is first read."""

import logging
import math
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

from afstream.errors import AfstreamError
from afstream.recordings.arrays.recording import (
    Contents,
    Matrix,
    check_loadable,
    check_unpacked,
    inflated,
    library,
    parsing,
)
from afstream.recordings.leads import Channel
from afstream.recordings.limits import check_channels

_LONGEST_PATTERN = 2**22
"""Of interleaved samples, which bioread builds in memory."""
_FIRST_YEAR = 1980
"""A marker without a date has one in 1970."""


def read_biopac(path: Path) -> Contents:
    bioread = library("bioread", "BIOPAC")
    logging.getLogger("bioread").disabled = True  # It prints what our one message says.

    loaded_bytes: list[int] = []

    @cache
    def load(index: int) -> Any:
        loaded_bytes.append(file.channels[index].data_length)
        check_loadable(sum(loaded_bytes), "BIOPAC")
        if file.is_compressed:
            packed = file.channel_compression_headers[index]
            with path.open("rb") as raw:
                raw.seek(packed.compressed_data_offset)
                check_unpacked(inflated(raw, packed.compressed_data_len), "BIOPAC")
        channel = bioread.read(str(path), channel_indexes=[index]).channels[index]
        if len(channel.raw_data) != channel.point_count:
            raise EOFError
        return channel

    def rows(index: int, start: int, stop: int) -> Any:
        channel = load(index)
        scale = float(channel.raw_scale_factor)
        return channel.raw_data[start:stop, None] * scale + channel.raw_offset

    with parsing("BIOPAC"):
        file = bioread.read_headers(str(path))
        check_channels(len(file.channels))
        dividers = [each.frequency_divider for each in file.channels]
        sizes = [each.data_length for each in file.channels]
        if min(*dividers, *sizes) < 0 or math.lcm(*dividers) * len(dividers) > _LONGEST_PATTERN:
            raise ValueError
        if not file.is_compressed and sum(sizes) > path.stat().st_size:
            raise AfstreamError("it is cut short. Copy or export the recording again.")
        matrices = []
        for index, each in enumerate(file.channels):
            check_loadable(each.data_length, "BIOPAC")
            channel = Channel(each.name, each.units, max(0.0, round(each.samples_per_second, 9)))
            matrices.append(Matrix([channel], each.point_count, partial(rows, index)))
        segments = [marker for marker in file.event_markers or () if marker.type_code == "apnd"]
    contents = Contents(format="BIOPAC", matrices=matrices, is_described=True)
    # Other markers may have been set at any time since.
    began = next((each.date_created_utc for each in segments if each.sample_index == 0), None)
    if began and _FIRST_YEAR <= began.year < datetime.max.year:
        contents.start = began.replace(tzinfo=None)
        contents.warnings.append("The file gives its start in UTC, so clock times are in UTC.")
    if joins := sum(each.sample_index > 0 for each in segments):
        contents.warnings.append(
            f"Places where a segment was appended: {joins}. The time between them is not shown."
        )
    return contents
