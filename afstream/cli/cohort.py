"""The part of `afstream analyze` that follows a cohort: a line a recording, then the table."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from afstream import wording
from afstream.cli import terminal
from afstream.cohort.cluster import run_on_cluster
from afstream.cohort.jobs import COHORT_FILE, Job, Outcome
from afstream.cohort.local import run_locally
from afstream.cohort.table import refuse_to_replace_users_table, write_table
from afstream.errors import AfstreamError
from afstream.results.manifest import NOTICE

_WIDEST_NAME = 30


def analyze_cohort(jobs: Sequence[Job], out: Path, workers: int, scheduler: str | None) -> None:
    """Do every job and write cohort.csv. Raise at the end if any failed."""
    table = out / COHORT_FILE
    refuse_to_replace_users_table(table)
    outcomes: dict[Job, Outcome] = {}
    try:
        _follow(jobs, workers, scheduler, outcomes)
    finally:
        # After an interruption, an earlier table stays only if it still fits the folders.
        statuses = Counter(outcome.status for outcome in outcomes.values())
        if len(outcomes) == len(jobs) or statuses["analysed"]:
            write_table(table, jobs, outcomes)
    output = terminal.console()
    output.print(
        f"\n{statuses['analysed']} analysed, {statuses['skipped']} already finished, "
        f"{statuses['failed']} failed."
    )
    terminal.print_path("Table", table)
    output.print(NOTICE, style="dim")
    if statuses["failed"]:
        raise AfstreamError(
            f"{statuses['failed']} of {wording.counted(len(jobs), 'recording')} failed. "
            f"The error column of {table} says why."
        )


def _follow(
    jobs: Sequence[Job], workers: int, scheduler: str | None, outcomes: dict[Job, Outcome]
) -> None:
    """Fill `outcomes` as they come, so that an interruption keeps them."""
    name_width = min(max(len(job.folder.name) for job in jobs), _WIDEST_NAME)
    planned = {job: job.folder for job in jobs}
    with terminal.progress_bar() as progress:

        def show(share: float) -> None:
            progress(f"{len(outcomes)} of {len(jobs)} done", share)

        def compiling() -> None:
            terminal.notify(terminal.COMPILING)

        coming = (
            run_on_cluster(jobs, scheduler, notify=terminal.notify)
            if scheduler
            else run_locally(jobs, workers, on_progress=show, on_compile=compiling)
        )
        with closing(coming):
            for outcome in coming:
                job = outcome.job
                outcomes[job] = outcome
                if outcome.status == "analysed" and job.folder != planned[job]:
                    terminal.notify(
                        f"afstream: {planned[job]} holds the results of another recording, "
                        f"so those of {job.record} are in {job.folder}."
                    )
                _print_outcome(outcome, name_width)
                if scheduler:
                    show(len(outcomes) / len(jobs))


def _print_outcome(outcome: Outcome, name_width: int) -> None:
    if outcome.manifest is None:
        terminal.notify(f"afstream: {outcome.error}")
        return
    summary = outcome.manifest.summary
    sampen = summary.sampen if wording.is_measured(summary) else None
    cells = [
        wording.printable(outcome.job.folder.name).ljust(name_width),
        f"{wording.duration(summary.duration_s):>11}",
        f"AF {wording.percent(summary.af_burden):>7}",
        f"SampEn {wording.number(sampen, '.4f'):>6}",
        wording.brief(outcome.manifest),
    ]
    marks = {
        "SIMULATED": outcome.manifest.recording.simulated,
        wording.review_brief(outcome.manifest): outcome.manifest.review,
        "a range": outcome.manifest.range,
        "has warnings": outcome.manifest.warnings,
        "already finished": outcome.status == "skipped",
    }
    cells += [f"({mark})" for mark, applies in marks.items() if applies]
    terminal.print_line("  ".join(cells))
