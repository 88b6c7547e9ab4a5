"""The recordings of a cohort's folder, as its report and the window list them."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from afstream import wording
from afstream.catalog.findings import VERDICTS
from afstream.cohort.jobs import COHORT_FILE
from afstream.cohort.table import read_rows
from afstream.engine.events import has_types
from afstream.errors import AfstreamError
from afstream.recordings.recorder import HEADER_FILE
from afstream.results.folder import completed_folder, read_manifest
from afstream.results.manifest import Manifest
from afstream.results.ownership import EARLIER_SUFFIX
from afstream.results.writer import holds_results

HEADINGS = ("Recording", "Length", "Readable", "AF", "Longest", "HR", "DAF", "SampEn", "Findings")

_SHELF = re.compile(rf"{EARLIER_SUFFIX}(-\d+)?$")


class Cell(NamedTuple):
    text: str
    order: float | str | None
    """What it is sorted by."""


@dataclass(frozen=True)
class Member:
    name: str
    folder: Path | None
    manifest: Manifest | None = None
    error: str = ""

    @property
    def point(self) -> tuple[float, float] | None:
        """Its DAF and SampEn, if it has a verdict."""
        summary = self.manifest.summary if self.manifest else None
        if summary is None or summary.label not in VERDICTS:
            return None
        return (summary.daf_hz, summary.sampen) if summary.daf_hz and summary.sampen else None

    @property
    def is_urgent(self) -> bool:
        return bool(self.manifest and wording.urgent_statements(self.manifest.summary))

    def cells(self) -> list[Cell]:
        """Return one for each of HEADINGS."""
        name = Cell(wording.printable(self.name), self.name.casefold())
        if (manifest := self.manifest) is None:
            return [name, *[Cell("-", None)] * (len(HEADINGS) - 2), Cell("No results", None)]
        summary, (daf_hz, sampen) = manifest.summary, self.point or (None, None)
        longest_s, rate = summary.longest_episode_s, summary.heart_rate
        hr_bpm = rate.mean_bpm if rate else None
        marks = {
            "SIMULATED": manifest.recording.simulated,
            wording.review_brief(manifest): manifest.review,
            "a range": manifest.range,
            "AF assumed": manifest.settings.assume_af,
            f"urgent findings {wording.NOT_ASSESSED}": not has_types(summary),
        }
        found = wording.brief(manifest) + "".join(f" ({m})" for m, is_so in marks.items() if is_so)
        return [
            name,
            Cell(wording.duration(summary.duration_s), summary.duration_s),
            Cell(wording.percent(summary.readable_fraction), summary.readable_fraction),
            Cell(wording.percent(summary.af_burden), summary.af_burden),
            Cell(wording.duration(longest_s) if longest_s else "-", longest_s),
            Cell(wording.number(hr_bpm, ".0f"), hr_bpm),
            Cell(wording.number(daf_hz, ".1f"), daf_hz),
            Cell(wording.number(sampen, ".4f"), sampen),
            Cell(found, f"{not self.is_urgent:d}{found}"),
        ]


def is_cohort(folder: Path) -> bool:
    """Return whether a folder is no result folder, but holds some."""
    if holds_results(folder) or os.path.lexists(folder / HEADER_FILE):
        return False
    return os.path.isfile(folder / COHORT_FILE) or bool(_result_folders(folder))  # noqa: PTH113


def read_cohort(folder: Path) -> list[Member]:
    """Return each result folder in it as it stands, and the failures that its table lists."""
    members = []
    for each in _result_folders(folder):
        try:
            members.append(Member(each.name, each, read_manifest(completed_folder(each))))
        except AfstreamError as error:
            members.append(Member(each.name, each, error=str(error)))
    members += _failed(folder / COHORT_FILE)
    if not members:
        raise AfstreamError(f"{folder}: it holds no results. Run `afstream analyze` into it.")
    return members


def _result_folders(folder: Path) -> list[Path]:
    inner = sorted(folder.glob("[!.]*/"))
    return [each for each in inner if holds_results(each) and not _SHELF.search(each.name)]


def _failed(table: Path) -> list[Member]:
    try:
        rows = [row for row in read_rows(table) if row.get("status") in ("failed", "not_run")]
    except (OSError, ValueError):
        return []
    return [
        Member(
            Path(row.get("record") or "").name, None, error=row.get("error") or "It was not run."
        )
        for row in rows
    ]
