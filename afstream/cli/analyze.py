"""`afstream analyze`: one recording with its summary, or a cohort with its table."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from afstream.cli import options
from afstream.engine.settings import Settings

if TYPE_CHECKING:
    from afstream.results.manifest import Reading

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records",
        nargs="+",
        metavar="RECORD",
        help="an ECG file, a folder of them, or physionet:DATABASE/RECORD",
    )
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="results go to DIR/<file name without extension>/",
    )
    options.add_rate_argument(parser)
    options.add_channels_argument(parser)
    options.add_settings_arguments(parser)
    part = parser.add_argument_group(
        "a range",
        "TIME is in seconds from the start, or on the recording's clock: 14:30, 02:00:15+1d. "
        "A range has the same beats and windows as in an analysis of the whole recording.",
    )
    for name in ("start", "end"):
        purpose = f"the {name} of the range (default: that of the recording)"
        part.add_argument(f"--{name}", type=options.time_text, metavar="TIME", help=purpose)
    cohort = parser.add_argument_group(
        "cohorts", "Several records, or a folder, also give DIR/cohort.csv."
    )
    where = cohort.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs",
        type=options.positive_count,
        metavar="N",
        help="how many recordings to analyse at a time (default: 1)",
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address"
    )
    cohort.add_argument(
        "--force", action="store_true", help="analyse again what an earlier run finished"
    )


def run(arguments: argparse.Namespace) -> int:
    # The engine's matrices are tiny: threads for them would only take cores from other jobs.
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    from afstream.analysis import folder_name
    from afstream.cohort.jobs import is_folder_of_recordings, plan_jobs
    from afstream.results.manifest import Reading

    stated = {name: getattr(arguments, name) for name in ("channels", "start", "end")}
    stated["fs_hz"] = arguments.fs
    settings = options.settings_from(arguments)
    first, *others = records = options.expand_wildcards(arguments.records)
    if others or arguments.scheduler or is_folder_of_recordings(first):
        from afstream.cli.cohort import analyze_cohort

        jobs = plan_jobs(records, arguments.out, settings, force=arguments.force, **stated)
        analyze_cohort(jobs, arguments.out, arguments.jobs or 1, arguments.scheduler)
    else:
        analyze_one(first, arguments.out / folder_name(first), settings, Reading(**stated))
    return 0


def analyze_one(
    record: str, folder: Path, settings: Settings, reading: "Reading", *, kept: bool = True
) -> None:
    """Analyse with a progress bar, and print the summary."""
    from afstream.analysis import analyze_file
    from afstream.cli import terminal
    from afstream.startup import load_engine

    load_engine()
    with terminal.progress_bar() as progress, terminal.compile_notice(progress):
        analyze_file(
            record,
            folder,
            settings,
            reading=reading,
            progress=progress,
            notify=lambda text: terminal.notify(f"afstream: {text}"),
        )
    terminal.print_results(folder, saved=kept)
