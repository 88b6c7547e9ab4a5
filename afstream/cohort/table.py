"""cohort.csv: one row a recording."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain, repeat
from pathlib import Path
from typing import get_args

from afstream.catalog.findings import EVENT_TYPES, LABELS
from afstream.catalog.measures import F_WAVE_MEASURES
from afstream.cohort.jobs import COHORT_FILE, Job, Outcome
from afstream.engine.events import Label, has_types
from afstream.errors import AfstreamError
from afstream.results.csv_files import text_cell
from afstream.results.folder import read_manifest
from afstream.results.lock import FolderLock
from afstream.results.manifest import Manifest
from afstream.sheets import key_of, open_sheet
from afstream.wording import NOT_ASSESSED, urgent_statements
from afstream.writing import explain_write_errors, write_lines

_FROM_SUMMARY = (
    *("label", "reason", "sampen", "daf_hz", "af_burden", "af_s", "flutter_s"),
    *("duration_s", "readable_fraction", "fs_hz", "atrial_lead", "windows_used"),
    *("episodes", "short_runs", "longest_episode_s", "beats", "pauses", "longest_pause_s"),
    "canceller",
)
_OF_ECTOPY = ("beats", "couplets", "runs", "bigeminy_s", "longest_run_beats", "fastest_run_bpm")
_OF_SPELLS = {"episodes": "count", "s": "total_s", "longest_s": "longest_s"}
_OF_ORGANIZATION = ("sampen_low", "sampen_high", "borderline", "leads_disagree")
_OF_REVIEW = ("open_findings", "open_urgent_findings")
_PATIENCE_S = 30.0
_MAX_BYTES = 10**9


def _of_events(*keys: str) -> dict[str, tuple[str, str]]:
    pairs = ((key, ending, name) for key in keys for ending, name in _OF_SPELLS.items())
    return {f"{key}_{ending}": (key, name) for key, ending, name in pairs}


_FROM_PARTS = {
    **{f"v_{name}": ("ventricular_ectopy", name) for name in _OF_ECTOPY},
    **{f"s_{name}": ("supraventricular_ectopy", name) for name in _OF_ECTOPY},
    **_of_events("ventricular", "no_beats", "flutter"),
}
"""For each such column, a nested part of the summary and the key within it."""
_RELEASED = (
    *("record", "status", "folder", *_FROM_SUMMARY),
    *("threshold", "assume_af", "hr_min_bpm", "hr_mean_bpm", "hr_max_bpm"),
    *(f"minutes_{label}" for label in LABELS),
    *("simulated", "version", "warnings", "error", "urgent", *_FROM_PARTS),
    *("flutter_burden", "flutter_bpm", "ventricular_fibrillation_s", "paced_beats", "unsure_beats"),
    *("reviewed", "corrections", "automatic_af_burden", "automatic_label", *_OF_ORGANIZATION),
    *("f_wave_uv", "atrial_rate_bpm", "cycle_length_ms", "harmonic_decay", "organization_index"),
    *("bridged_s", "sampen_by_lead", "start_s", "end_s"),
)
"""The columns of 0.2, which keep their places."""
_FROM_PARTS |= _of_events(*(kind.summary for kind in EVENT_TYPES.values() if kind.summary))
COLUMNS = tuple(dict.fromkeys([*_RELEASED, *_FROM_PARTS, *F_WAVE_MEASURES, *_OF_REVIEW]))
"""A column that is a key of the summary has that key's value. New ones come last."""
_NAMES = {key_of(name): name for name in COLUMNS}


def refuse_to_replace_users_table(path: Path) -> None:
    """Raise if the file is somebody's own, or ours with columns that they added."""
    with explain_write_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            return
        try:
            with open_sheet(path, _our_name, _MAX_BYTES) as sheet:
                header = [_our_name(name) for name in sheet.header]
                is_users = (
                    any(map(any, sheet.above)) or None in header or header[:3] != list(COLUMNS[:3])
                )
        except ValueError:
            is_users = True
    if is_users:
        raise AfstreamError(
            f"{path}: this file has columns that afstream did not write, or a title, and the new "
            "table would replace it. Move it, or choose another --out."
        )


def write_table(path: Path, jobs: Sequence[Job], outcomes: Mapping[Job, Outcome]) -> None:
    """Write a row for every job, in order. One without an outcome is "not_run"."""
    with FolderLock(path.parent, patience_s=_PATIENCE_S):
        rows = [{"record": job.record} | _values(outcomes.get(job)) for job in jobs]
        _write(path, [{name: _cell(value) for name, value in row.items()} for row in rows])


def refresh_row(folder: Path) -> str:
    """Bring a folder's row in the table beside it up to date. Return why not, if it cannot be."""
    # A member can be a link to a folder elsewhere, which may have a table of its own.
    for each in dict.fromkeys([Path(os.path.abspath(folder)), folder.resolve()]):  # noqa: PTH100
        path = each.parent / COHORT_FILE
        try:
            if path.is_file() and any(_folder_of(row) == each.name for row in read_rows(path)):
                _refresh(path, each.name)
        except (ValueError, OSError):
            remedy = "Run the cohort's `afstream analyze` again."
            return f"{path} could not be brought up to date. {remedy}"
    return ""


def read_rows(path: Path) -> list[dict[str, str]]:
    """Return the table's cells, also after a spreadsheet has saved it, or raise ValueError."""
    with open_sheet(path, _our_name, _MAX_BYTES) as sheet:
        header = [_our_name(name) or name for name in sheet.header]
        return [dict(zip(header, chain(row, repeat("")), strict=False)) for row in sheet]


def _our_name(heading: str) -> str | None:
    return _NAMES.get(key_of(heading))


def _refresh(path: Path, name: str) -> None:
    with FolderLock(path.parent, patience_s=_PATIENCE_S):
        refuse_to_replace_users_table(path)
        rows = read_rows(path)
        # A table of another version, or as a spreadsheet saved it, has every row made again.
        is_ours = path.read_bytes().startswith(",".join(COLUMNS).encode() + b"\n")
        for row in rows:
            member = _folder_of(row)
            row.update({column: _kept(row.get(column, "")) for column in COLUMNS})
            if member == name or (member and not is_ours):
                values = _findings(read_manifest(path.parent / member))
                row.update({column: _cell(value) for column, value in values.items()})
        _write(path, rows)


def _write(path: Path, rows: Sequence[Mapping[str, str]]) -> None:
    lines = (",".join(row.get(column, "") for column in COLUMNS) for row in rows)
    write_lines(path, [",".join(COLUMNS), *lines])


def _folder_of(row: Mapping[str, str]) -> str:
    return row.get("folder", "").removeprefix("'")


def _kept(cell: str) -> str:
    return text_cell(cell.removeprefix("'"))


def _values(outcome: Outcome | None) -> dict[str, object]:
    if outcome is None:
        return {"status": "not_run"}
    if outcome.manifest is None:
        return {"status": "failed", "error": outcome.error}
    manifest = outcome.manifest
    with suppress(AfstreamError):  # It may have been reviewed while the others were analysed.
        manifest = read_manifest(outcome.job.folder)
    return {"status": "ok", "folder": outcome.job.folder.name} | _findings(manifest)


def _findings(manifest: Manifest) -> dict[str, object]:
    summary, rate = manifest.summary, manifest.summary.heart_rate
    urgent = "; ".join(each.title for each in urgent_statements(summary, manifest.review))
    types = summary.beats_by_type or {}
    return {
        **{
            column: getattr(getattr(summary, part), name, None)
            for column, (part, name) in _FROM_PARTS.items()
        },
        **{name: getattr(summary, name) for name in COLUMNS if hasattr(summary, name)},
        "sampen_by_lead": "; ".join(f"{at.lead} {at.sampen:.4f}" for at in summary.by_lead or ()),
        "start_s": manifest.start_s,
        "end_s": manifest.end_s,
        "urgent": urgent if has_types(summary) else NOT_ASSESSED,
        "paced_beats": types.get("P"),
        "unsure_beats": types.get("Q"),
        **{f"minutes_{label}": summary.minutes_by_label.get(label, 0) for label in get_args(Label)},
        "hr_min_bpm": rate and round(rate.min_bpm, 1),
        "hr_mean_bpm": rate and round(rate.mean_bpm, 1),
        "hr_max_bpm": rate and round(rate.max_bpm, 1),
        "threshold": manifest.settings.threshold,
        "assume_af": manifest.settings.assume_af,
        "simulated": manifest.recording.simulated,
        "reviewed": manifest.review is not None,
        "corrections": manifest.review.corrections if manifest.review else 0,
        **{name: getattr(manifest.review, name, None) for name in _OF_REVIEW},
        "automatic_af_burden": manifest.automatic_summary.af_burden,
        "automatic_label": manifest.automatic_summary.label,
        "version": manifest.version,
        "warnings": " ".join(manifest.warnings),
    }


def _cell(value: object) -> str:
    if isinstance(value, str):
        return text_cell(value)
    return "" if value is None else str(value).lower()
