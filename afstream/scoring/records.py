"""Score result folders against the annotation files of their records, and write the scores."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from afstream._version import __version__
from afstream.analysis import identity_of
from afstream.errors import AfstreamError
from afstream.recordings import physionet
from afstream.results.csv_files import text_cell
from afstream.results.folder import open_results
from afstream.results.journal import AUTOMATIC_FOLDER
from afstream.review.session import open_reviewed
from afstream.scoring.counts import Counts, pooled_figures
from afstream.scoring.matching import compare
from afstream.scoring.reference import read_reference
from afstream.writing import write_lines

JSON_FILE, CSV_FILE = "score.json", "score.csv"


class NoReferenceError(AfstreamError):
    """A record has no annotation file."""


@dataclass(frozen=True)
class Scored:
    record: str
    folder: Path
    counts: Counts
    is_reviewed: bool = False
    """Whether the reviewed results were scored."""


def find_annotations(record: str, annotator: str) -> Path:
    """Return 100.atr for 100.hea; for holter.edf, holter.edf.atr or holter.atr."""
    if physionet.is_remote(record):
        try:
            return physionet.fetch_annotations(record, annotator)
        except AfstreamError as error:
            raise AfstreamError(f"{record}: {str(error).removeprefix(f'{record}: ')}") from None
    file = identity_of(record)
    if not file.is_file():
        raise AfstreamError(f"{record}: there is no such recording. Check the path.")
    places = [file.with_name(f"{name}.{annotator}") for name in (file.name, file.stem)]
    if found := next(filter(Path.is_file, places), None):
        return found
    raise NoReferenceError(
        f"{record}: there is no {places[-1].name} beside it. Put its reference annotations there, "
        "or give their extension with --annotator."
    )


def score_folder(folder: Path, annotations: Path, start_s: float, *, reviewed: bool) -> Counts:
    """Score the automatic results or, if asked and there are any, the `reviewed` ones."""
    results = open_reviewed(folder)
    if results.manifest.review and not reviewed:
        results = open_results(folder / AUTOMATIC_FOLDER)
    summary = results.manifest.summary
    return compare(
        read_reference(annotations, summary.fs_hz),
        results.beats["time_s"],
        results.beats["type"],
        results.windows["finding"],
        results.episodes[["start_s", "end_s"]].tolist(),
        start_s=start_s,
        end_s=summary.duration_s,
    )


def write_scores(
    out: Path, scored: Sequence[Scored], errors: dict[str, str], rules: dict[str, object]
) -> None:
    """Write score.json and score.csv. `errors` says why each other record has no score."""
    every = [each.counts for each in scored]
    pooled, total = pooled_figures(every), sum(every, Counts())
    rows = [
        {"record": each.record, "folder": each.folder.name, **each.counts.figures()}
        | {"results": "reviewed" if each.is_reviewed else "automatic"}
        for each in scored
    ]
    document = {
        **pooled,
        "counts": asdict(total),
        **rules,
        "version": __version__,
        "records": [row | {"counts": asdict(c)} for row, c in zip(rows, every, strict=True)],
        "not_scored": [{"record": record, "error": error} for record, error in errors.items()],
    }
    write_lines(out / JSON_FILE, [json.dumps(document, indent=2)])
    table = [row | _flat(counts) for row, counts in zip(rows, every, strict=True)]
    table += [{"record": record, "error": error} for record, error in errors.items()]
    table.append({"record": "all", **pooled, **_flat(total)})
    columns = ["record", "folder", *pooled, *_flat(total), "error", "results"]
    lines = [",".join(_cell(row.get(column)) for column in columns) for row in table]
    write_lines(out / CSV_FILE, [",".join(columns), *lines])


def _flat(counts: Counts) -> dict[str, int]:
    return {
        f"{name}_{part}": count
        for name, matches in counts.matches.items()
        for part, count in asdict(matches).items()
    }


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6f}"
    return "" if value is None else text_cell(str(value))
