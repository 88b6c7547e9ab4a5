"""cohort.csv: one row a recording."""

import csv
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from afstream.cohort.jobs import COHORT_FILE, Job, Outcome
from afstream.errors import AfstreamError
from afstream.results.folder import read_manifest
from afstream.results.manifest import Manifest
from afstream.results.tables import text_cell
from afstream.results.wording import LABELS, NOT_ASSESSED, urgent_statements
from afstream.writing import explain_write_errors, write_lines

_FROM_SUMMARY = (
    *("label", "reason", "sampen", "daf_hz", "af_burden", "af_s", "flutter_s"),
    *("duration_s", "readable_fraction", "fs_hz", "atrial_lead", "windows_used"),
    *("episodes", "short_runs", "longest_episode_s", "beats", "pauses", "longest_pause_s"),
    "canceller",
)
_OF_ECTOPY = ("beats", "couplets", "runs", "bigeminy_s", "longest_run_beats", "fastest_run_bpm")
_OF_SPELLS = {"episodes": "count", "s": "total_s", "longest_s": "longest_s"}
_FROM_PARTS = {
    **{f"v_{name}": ("ventricular_ectopy", name) for name in _OF_ECTOPY},
    **{f"s_{name}": ("supraventricular_ectopy", name) for name in _OF_ECTOPY},
    **{
        f"{part}_{ending}": (part, name)
        for part in ("ventricular", "no_beats", "flutter")
        for ending, name in _OF_SPELLS.items()
        if (part, ending) != ("flutter", "s")
    },
}
_ADDED_FROM_SUMMARY = ("flutter_burden", "flutter_bpm", "ventricular_fibrillation_s")
_OF_ORGANIZATION = (
    *("sampen_low", "sampen_high", "borderline", "leads_disagree", "f_wave_uv"),
    *("atrial_rate_bpm", "cycle_length_ms", "harmonic_decay", "organization_index", "bridged_s"),
)
COLUMNS = (
    *("record", "status", "folder"),
    *_FROM_SUMMARY,
    *("threshold", "assume_af", "hr_min_bpm", "hr_mean_bpm", "hr_max_bpm"),
    *(f"minutes_{label}" for label in LABELS),
    *("simulated", "version", "warnings", "error"),
    *("urgent", *_FROM_PARTS, *_ADDED_FROM_SUMMARY, "paced_beats", "unsure_beats"),
    *("reviewed", "corrections", "automatic_af_burden", "automatic_label"),
    *(*_OF_ORGANIZATION, "sampen_by_lead", "start_s", "end_s"),
)


def refuse_to_replace_users_table(path: Path) -> None:
    """Raise if the file is somebody's own, or ours with columns that they added."""
    with explain_write_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            return
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            header = re.split("[,;]", file.readline(10_000).strip().replace('"', ""))
    if header[:3] != list(COLUMNS[:3]) or not set(header) <= set(COLUMNS):
        raise AfstreamError(
            f"{path}: this file has columns that afstream did not write, and the new table would "
            "replace it. Move it, or choose another --out."
        )


def write_table(path: Path, jobs: Sequence[Job], outcomes: Mapping[Job, Outcome]) -> None:
    """Write a row for every job, in order. One without an outcome is "not_run"."""
    lines = [",".join(COLUMNS)]
    for job in jobs:
        row = {"record": job.record} | _values(outcomes.get(job))
        lines.append(",".join(_cell(row.get(column)) for column in COLUMNS))
    write_lines(path, lines)


def refresh_row(folder: Path) -> str:
    """Bring a folder's row in the table beside it up to date. Return why not, if it cannot be."""
    folder = folder.resolve()
    path = folder.parent / COHORT_FILE
    if not path.is_file():
        return ""
    try:
        with explain_write_errors(path), path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        own = [row for row in rows if (row.get("folder") or "").removeprefix("'") == folder.name]
        if not own:
            return ""
        refuse_to_replace_users_table(path)
        lines = [",".join(COLUMNS)]
        for row in rows:
            new = _findings(read_manifest(folder)) if row in own else {}
            cells = (_cell(new[n]) if n in new else _kept(row.get(n) or "") for n in COLUMNS)
            lines.append(",".join(cells))
        write_lines(path, lines)
    except (AfstreamError, csv.Error, UnicodeError):
        return f"{path} could not be brought up to date. Run the cohort's `afstream analyze` again."
    return ""


def _kept(cell: str) -> str:
    return text_cell(cell.removeprefix("'"))


def _values(outcome: Outcome | None) -> dict[str, object]:
    if outcome is None:
        return {"status": "not_run"}
    if outcome.manifest is None:
        return {"status": "failed", "error": outcome.error}
    return {"status": "ok", "folder": outcome.job.folder.name} | _findings(outcome.manifest)


def _findings(manifest: Manifest) -> dict[str, object]:
    summary, rate = manifest.summary, manifest.summary.heart_rate
    urgent = "; ".join(each.title for each in urgent_statements(summary))
    types = summary.beats_by_type or {}
    return {
        **{name: getattr(summary, name) for name in _FROM_SUMMARY + _ADDED_FROM_SUMMARY},
        **{
            column: getattr(getattr(summary, part), name, None)
            for column, (part, name) in _FROM_PARTS.items()
        },
        **{name: getattr(summary, name) for name in _OF_ORGANIZATION},
        "sampen_by_lead": "; ".join(f"{at.lead} {at.sampen:.4f}" for at in summary.by_lead or ()),
        "start_s": manifest.start_s,
        "end_s": manifest.end_s,
        "urgent": urgent if summary.ventricular else NOT_ASSESSED,
        "paced_beats": types.get("P"),
        "unsure_beats": types.get("Q"),
        **{f"minutes_{label}": summary.minutes_by_label.get(label, 0) for label in LABELS},
        "hr_min_bpm": rate and round(rate.min_bpm, 1),
        "hr_mean_bpm": rate and round(rate.mean_bpm, 1),
        "hr_max_bpm": rate and round(rate.max_bpm, 1),
        "threshold": manifest.settings.threshold,
        "assume_af": manifest.settings.assume_af,
        "simulated": manifest.recording.simulated,
        "reviewed": manifest.review is not None,
        "corrections": manifest.review.corrections if manifest.review else 0,
        "automatic_af_burden": manifest.automatic_summary.af_burden,
        "automatic_label": manifest.automatic_summary.label,
        "version": manifest.version,
        "warnings": " ".join(manifest.warnings),
    }


def _cell(value: object) -> str:
    if isinstance(value, str):
        return text_cell(value)
    return "" if value is None else str(value).lower()
