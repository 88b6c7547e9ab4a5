"""The Holter paper's two groups, from the reference annotations of a folder or a database.

The paper had a cardiologist's diagnosis. Where the headers give none, we go by how much of the
record is AF, which says nothing of the days around it.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from afstream import wording
from afstream.engine.settings import MINUTE_S
from afstream.errors import AfstreamError
from afstream.recordings import physionet
from afstream.recordings.base import Progress
from afstream.recordings.files import read_head
from afstream.recordings.limits import MAX_HEADER_BYTES
from afstream.recordings.wfdb.header import DEFAULT_FS_HZ, read_header
from afstream.results.csv_files import text_cell
from afstream.scoring.reference import read_reference
from afstream.studies.ecg import SHORTEST_S
from afstream.studies.output import tracked
from afstream.writing import write_lines

PAROXYSMAL, SUSTAINED = GROUPS = ("paroxysmal", "sustained")
_SUSTAINED_SHARE = 0.95
_PAPERS_SHORTEST_S = 4 * MINUTE_S
_DIAGNOSIS = re.compile(rb"^#\s*(non|paroxysmal|persistent) atrial fibrillation", re.I | re.M)
_CPSC_PATIENT = re.compile(r"data_(\d+)_\d+")


class _Line(NamedTuple):
    record: str
    group: str
    patient: str
    start_s: float
    end_s: float
    is_diagnosed: bool


def build_cohort(
    source: str, path: Path, progress: Progress | None, notify: Callable[[str], None]
) -> list[str]:
    """Write the cohort to `path`, fetch what it needs, and return sentences on its rules."""
    records = _records(source)
    found = [_line(record) for record in tracked(records, "Reading annotations", progress)]
    lines = _longest_episodes([line for line in found if line])
    if not lines:
        raise AfstreamError(
            f"{source}: none of its {wording.counted(len(records), 'WFDB record')} has an .atr "
            "file that marks enough AF. Give a folder or database with rhythm annotations."
        )
    _write(path, lines)
    rules = _rules(lines, len(records))
    for sentence in (f"Cohort: {path}", *rules):
        notify(sentence)
    if physionet.is_remote(source):
        _fetch([line.record for line in lines], progress, notify)
    return rules


def _records(source: str) -> list[str]:
    if physionet.is_remote(source):
        return physionet.list_records(source)
    if not Path(source).is_dir():
        raise AfstreamError(
            f"{source}: --from-annotations needs a folder, or a database as in physionet:ltafdb."
        )
    headers = sorted(Path(source).absolute().rglob("*.hea"))
    return [str(header) for header in headers if not header.name.startswith(".")]


def _files(record: str) -> tuple[Path, Path | None]:
    """Return the header, and the annotations if there are any."""
    if not physionet.is_remote(record):
        notes = Path(record).with_suffix(".atr")
        return Path(record), notes if notes.is_file() else None
    header = physionet.fetch_header(record)
    try:
        return header, physionet.fetch_annotations(record, "atr")
    except physionet.NotOnServerError:
        return header, None


def _line(record: str) -> _Line | None:
    path, notes = _files(record)
    if notes is None or not ((header := read_header(path)).signals or header.segments):
        return None
    fs_hz = header.frame_rate_hz or DEFAULT_FS_HZ
    reference = read_reference(notes, fs_hz)
    length_s = header.frames / fs_hz or float(reference.beats_s.max(initial=0))
    spans = [(min(start, length_s), min(end, length_s)) for start, end in reference.spans("AFIB")]
    start_s, end_s = max(spans, key=lambda span: span[1] - span[0], default=(0.0, 0.0))
    if diagnosis := _DIAGNOSIS.search(read_head(path, MAX_HEADER_BYTES)):
        is_sustained = diagnosis[1].lower() == b"persistent"
        is_paroxysmal = diagnosis[1].lower() == b"paroxysmal" and end_s - start_s >= SHORTEST_S
    else:
        is_sustained = sum(end - start for start, end in spans) >= _SUSTAINED_SHARE * length_s > 0
        is_paroxysmal = end_s - start_s >= _PAPERS_SHORTEST_S
    number = _CPSC_PATIENT.fullmatch(path.stem)
    patient = number[1] if number else record
    if is_sustained:
        return _Line(record, SUSTAINED, patient, 0.0, length_s, bool(diagnosis))
    if is_paroxysmal:
        return _Line(record, PAROXYSMAL, patient, start_s, end_s, bool(diagnosis))
    return None


def _longest_episodes(lines: list[_Line]) -> list[_Line]:
    """Keep one episode of each paroxysmal patient, and put those first."""
    by_length = sorted(lines, key=lambda line: line.end_s - line.start_s)
    longest = {line.patient: line for line in by_length if line.group == PAROXYSMAL}
    return sorted(longest.values()) + [line for line in lines if line.group == SUSTAINED]


def _write(path: Path, lines: list[_Line]) -> None:
    rows = ["record,group,patient,start_s,end_s"] + [
        f"{text_cell(record)},{group},{text_cell(patient)},{start_s:.3f},{end_s:.3f}"
        for record, group, patient, start_s, end_s, _ in lines
    ]
    if path.is_file() and path.read_text("utf-8", "replace").splitlines() != rows:
        raise AfstreamError(f"{path}: it holds another cohort. Move it, or choose another --out.")
    write_lines(path, rows)


def _fetch(records: list[str], progress: Progress | None, notify: Callable[[str], None]) -> None:
    if size := sum(map(physionet.bytes_to_fetch, records)):
        notify(
            f"To download: about {size / 1e6:,.1f} MB, into {physionet.cache_folder()}. If it "
            "stops, the same command goes on from there."
        )
    for done, record in enumerate(records):

        def report(_: str, share: float, done: int = done) -> None:
            if progress:
                progress("Downloading signals", (done + share) / len(records))

        physionet.fetch(record, report)


def _rules(lines: list[_Line], records: int) -> list[str]:
    counts = [len({line.patient for line in lines if line.group == group}) for group in GROUPS]
    diagnosed = sum(line.is_diagnosed for line in lines)
    found = [
        f"Patients: {counts[0]} {PAROXYSMAL}, each by their longest episode, and {counts[1]} "
        f"{SUSTAINED}, used whole. That takes {len(lines)} of the {records} records."
    ]
    if diagnosed:
        found.append(
            f"The diagnosis in the header grouped {wording.counted(diagnosed, 'record')}: "
            f"persistent AF is {SUSTAINED}, and a paroxysmal episode needs {SHORTEST_S:g} s."
        )
    if rest := len(lines) - diagnosed:
        found.append(
            f"The annotations grouped {wording.counted(rest, 'record')}: {SUSTAINED} with AF for "
            f"{wording.percent(_SUSTAINED_SHARE)} of the record or more, or else {PAROXYSMAL} with "
            f"an episode of {_PAPERS_SHORTEST_S / MINUTE_S:g} minutes or more. Sustained in a "
            "record is not a diagnosis of persistent AF."
        )
    return found
