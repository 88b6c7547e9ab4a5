"""Score result folders against the annotation files of their records, and write the scores."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from afstream._version import __version__
from afstream.analysis import identity_of
from afstream.annotations import marks_of
from afstream.errors import AfstreamError
from afstream.recordings import physionet
from afstream.results.csv_files import text_cell
from afstream.results.folder import open_results
from afstream.results.journal import AUTOMATIC_FOLDER
from afstream.results.manifest import Manifest
from afstream.review.session import open_reviewed
from afstream.scoring.counts import Counts, Matches, pooled_figures
from afstream.scoring.ec57 import NAMES, compare_ec57
from afstream.scoring.matching import compare
from afstream.scoring.reference import file_rate, read_reference, reference_of
from afstream.writing import write_lines

JSON_FILE, CSV_FILE = "score.json", "score.csv"


class NoReferenceError(AfstreamError):
    """A record has no annotation file."""


@dataclass(frozen=True)
class Scored:
    record: str
    folder: Path
    counts: Counts
    ec57: Counts
    manifest: Manifest
    """Of the results that were scored."""

    @property
    def is_reviewed(self) -> bool:
        return self.manifest.review is not None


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


def score_folder(
    record: str, folder: Path, annotations: Path, start_s: float, *, reviewed: bool
) -> Scored:
    """Score the automatic results or, if asked and there are any, the `reviewed` ones."""
    results = open_reviewed(folder)
    if results.manifest.review and not reviewed:
        results = open_results(folder / AUTOMATIC_FOLDER)
    summary = results.manifest.summary
    reference = read_reference(annotations, file_rate(results))
    counts = compare(
        reference,
        results.beats["time_s"],
        results.beats["type"],
        results.windows["finding"],
        results.episodes[["start_s", "end_s"]].tolist(),
        start_s=start_s,
        end_s=summary.duration_s,
    )
    ec57 = compare_ec57(reference, reference_of(marks_of(results)), start_s, summary.duration_s)
    return Scored(record, folder, counts, ec57, results.manifest)


def write_scores(
    out: Path, scored: Sequence[Scored], errors: dict[str, str], rules: dict[str, object]
) -> None:
    """Write score.json and score.csv. `errors` says why each other record has no score."""
    every = [each.counts for each in scored]
    pooled, total = pooled_figures(every), sum(every, Counts())
    ec57 = sum((each.ec57 for each in scored), Counts())
    rows = [
        {"record": each.record, "folder": each.folder.name, **each.counts.figures()}
        | {"results": "reviewed" if each.is_reviewed else "automatic", **_ec57_figures(each.ec57)}
        for each in scored
    ]
    pairs = list(zip(rows, scored, strict=True))
    document = {
        **pooled,
        **_ec57_figures(ec57),
        "counts": _nested(total, ec57),
        **rules,
        "version": __version__,
        "records": [row | {"counts": _nested(each.counts, each.ec57)} for row, each in pairs],
        "not_scored": [{"record": record, "error": error} for record, error in errors.items()],
    }
    write_lines(out / JSON_FILE, [json.dumps(document, indent=2)])
    table = [row | _flat(each.counts.matches | _ec57_matches(each.ec57)) for row, each in pairs]
    table += [{"record": record, "error": error} for record, error in errors.items()]
    added = _ec57_figures(ec57) | _flat(_ec57_matches(ec57))
    table.append({"record": "all", **pooled, **_flat(total.matches), **added})
    columns = ["record", "folder", *pooled, *_flat(total.matches), "error", "results", *added]
    lines = [",".join(_cell(row.get(column)) for column in columns) for row in table]
    write_lines(out / CSV_FILE, [",".join(columns), *lines])


def _ec57_matches(counts: Counts) -> dict[str, Matches]:
    return {f"ec57_{name}": counts.matches[name] for name in NAMES}


def _ec57_figures(counts: Counts) -> dict[str, float | None]:
    named = _ec57_matches(counts).items()
    return {f"{name}_{part}": getattr(each, part) for name, each in named for part in ("se", "ppv")}


def _nested(counts: Counts, ec57: Counts) -> dict[str, object]:
    return asdict(counts) | {name: asdict(each) for name, each in _ec57_matches(ec57).items()}


def _flat(named: dict[str, Matches]) -> dict[str, int]:
    return {
        f"{name}_{part}": count
        for name, matches in named.items()
        for part, count in asdict(matches).items()
    }


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6f}"
    return "" if value is None else text_cell(str(value))
