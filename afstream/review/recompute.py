"""From the automatic results and the edits to all the files of a reviewed folder."""

from typing import NamedTuple

from afstream.engine.events import Summary
from afstream.engine.tables import SCHEMAS, Tables, in_order_of_time
from afstream.engine.trend.aggregate import aggregate
from afstream.results.csv_files import format_rows, header_of
from afstream.results.folder import ResultFolder
from afstream.results.waves import WAVES_FILE, WAVES_HEADER, drop_main_wave, read_records
from afstream.review.corrections import Corrected, differing
from afstream.review.measuring import Measurer


class Revision(NamedTuple):
    summary: Summary
    tables: Tables
    files: dict[str, bytes]


def revise(automatic: ResultFolder, corrected: Corrected, measurer: Measurer) -> Revision | None:
    """Return None if the changes leave the automatic tables as they are."""
    windows, beats, relabelled = corrected
    is_same = len(beats) == len(automatic.beats) and not differing(beats, automatic.beats).any()
    if is_same and not differing(windows, automatic.windows).any():
        return None
    waves, manifest = read_records(automatic.path / WAVES_FILE), automatic.manifest
    drop_main_wave(waves, relabelled)
    measurer.fill(windows, waves, relabelled & (windows["finding"] == "af"))
    tables, summary = aggregate(windows, beats, manifest.settings, manifest.summary, manifest.range)
    files = {
        schema.file_name: header_of(schema) + format_rows(schema, table)
        for schema, table in zip(SCHEMAS, tables, strict=True)
    }
    files[WAVES_FILE] = WAVES_HEADER + waves.tobytes()
    return Revision(summary, tables._replace(events=in_order_of_time(tables.events)), files)
