"""`afstream score`: analyse annotated records, and compare the results with their reference."""

import argparse
import re
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from afstream.cli import options
from afstream.errors import AfstreamError

if TYPE_CHECKING:
    from afstream.cohort.jobs import Job
    from afstream.scoring.counts import Counts
    from afstream.scoring.records import Scored

_TITLES = {
    "beat": "Beats",
    "v": "V",
    "s": "S",
    "af": "AF time",
    "af_episode": "AF episodes",
    "flutter": "Flutter time",
    "vf": "VF time",
    "vf_episode": "VF episodes",
}
_RARE = ("flutter", "vf", "vf_episode")
"""These have a column only if there is something to count."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "records",
        nargs="+",
        metavar="RECORD",
        help="a recording with WFDB annotations, a folder of them, or physionet:DATABASE/RECORD",
    )
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="where score.json, score.csv and each record's result folder go",
    )
    add(
        "--annotator",
        type=_extension,
        default="atr",
        metavar="EXT",
        help="the extension of the reference annotations (default: %(default)s)",
    )
    add(
        "--skip-learning",
        action="store_true",
        help="leave out the first five minutes of each record, as the standard EC57 does",
    )
    add(
        "--reviewed",
        action="store_true",
        help="where a result folder has been reviewed, score that instead of the automatic results",
    )
    options.add_rate_argument(parser)
    add(
        "--jobs",
        type=options.positive_count,
        default=1,
        metavar="N",
        help="how many recordings to analyse at a time (default: 1)",
    )
    add("--force", action="store_true", help="analyse again what an earlier run finished")
    options.add_settings_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from afstream.cli import terminal
    from afstream.cohort.jobs import plan_jobs
    from afstream.results.manifest import NOTICE
    from afstream.scoring.ec57 import OWN_RULES, shared_departures
    from afstream.scoring.matching import LEARNING_S
    from afstream.scoring.records import JSON_FILE, NoReferenceError, find_annotations, write_scores

    named, settings = options.expand_wildcards(arguments.records), options.settings_from(arguments)
    jobs = plan_jobs(named, arguments.out, settings, fs_hz=arguments.fs, force=arguments.force)
    annotations, errors, passed_over = {}, {}, 0
    for job in jobs:
        try:
            annotations[job] = find_annotations(job.record, arguments.annotator)
        except AfstreamError as error:
            errors[job.record] = str(error)
            # A database's folder may well hold records that nobody annotated.
            passed_over += isinstance(error, NoReferenceError) and job.record not in named
    start_s = LEARNING_S if arguments.skip_learning else 0.0
    scored = _score(annotations, start_s, arguments, errors) if annotations else []
    if not scored:
        others = f" None of the {len(jobs)} records could be scored." if jobs[1:] else ""
        raise AfstreamError(next(iter(errors.values())) + others)
    rules: dict[str, object] = {"annotator": arguments.annotator, "start_s": start_s}
    rules["results"] = "reviewed" if any(each.is_reviewed for each in scored) else "automatic"
    shared = shared_departures(start_s)
    rules |= {"departures": [*OWN_RULES, *shared], "ec57_departures": shared}
    write_scores(arguments.out, scored, errors, rules)
    _print_scores(scored, shared)
    for message in errors.values():
        terminal.notify(f"Not scored: {message}")
    terminal.print_path("Scores", arguments.out / JSON_FILE)
    terminal.console().print(NOTICE, style="dim")
    if failed := len(errors) - passed_over:
        raise AfstreamError(f"{failed} of {len(jobs)} records failed, and are not in the figures.")
    return 0


def _extension(text: str) -> str:
    if not re.fullmatch(r"\.?\w+", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"{text!r} is not a file extension, such as atr")
    return text.removeprefix(".")


def _score(
    annotations: dict["Job", Path],
    start_s: float,
    arguments: argparse.Namespace,
    errors: dict[str, str],
) -> list["Scored"]:
    """Return the scores in the order of the jobs, and add each failure to `errors`."""
    from afstream.cli import terminal
    from afstream.cohort.local import run_locally
    from afstream.scoring.records import score_folder

    scored: dict[Job, Scored] = {}
    with terminal.progress_bar() as progress:
        outcomes = run_locally(
            list(annotations),
            arguments.jobs,
            on_progress=lambda share: progress(f"{len(scored)} of {len(annotations)} done", share),
            on_compile=lambda: terminal.notify(terminal.COMPILING),
        )
        with closing(outcomes):
            for outcome in outcomes:
                job = outcome.job
                if outcome.manifest is None:
                    errors[job.record] = outcome.error
                    continue
                try:
                    scored[job] = score_folder(
                        job.record,
                        job.folder,
                        annotations[job],
                        start_s,
                        reviewed=arguments.reviewed,
                    )
                except AfstreamError as error:
                    errors[job.record] = str(error)
    return [scored[job] for job in annotations if job in scored]


def _print_scores(scored: Sequence["Scored"], shared_departures: list[str]) -> None:
    from afstream import wording
    from afstream.cli import terminal
    from afstream.scoring.counts import FEWEST_BEATS, pooled_figures
    from afstream.scoring.ec57 import OWN_RULES

    names = [wording.printable(each.folder.name) for each in scored]
    pooled = pooled_figures([each.counts for each in scored])
    v_se, s_se = (_percent(pooled[name], name).strip() for name in ("v_se", "s_se"))
    reviewed = [name for name, each in zip(names, scored, strict=True) if each.is_reviewed]
    which = f"reviewed results of {', '.join(reviewed)}" if reviewed else "automatic results"
    others = ", and the automatic ones of the others" if 0 < len(reviewed) < len(scored) else ""
    left = f" ({wording.reviews_left([each.manifest for each in scored])})" if reviewed else ""
    lines = [
        "By afstream's rules:",
        *_table(names, [each.counts for each in scored]),
        f"Mean Se of the records with {FEWEST_BEATS} or more such beats: V {v_se}, S {s_se}.",
        "These rules depart from those of WFDB's bxb and epicmp:",
        *(f"- {each}" for each in OWN_RULES),
        "",
        "By the rules of bxb and epicmp (ANSI/AAMI EC57):",
        *_table(names, [each.ec57 for each in scored]),
        "Both tables depart from them in this:",
        *(f"- {each}" for each in shared_departures),
        "",
        f"These scores are of the {which}{left}{others}.",
        "Se: sensitivity, PPV: positive predictivity, both in %. -: nothing to count.",
        "VF: ventricular flutter and fibrillation.",
    ]
    for line in lines:
        terminal.print_line(line)


def _table(names: list[str], every: list["Counts"]) -> list[str]:
    from afstream.scoring.counts import Counts, Matches

    total = sum(every, Counts())
    shown = [name for name in _TITLES if name not in _RARE or total.matches[name] != Matches()]

    def cells(counts: Counts) -> list[str]:
        figures = counts.figures()
        return [
            " ".join(_percent(figures[f"{name}_{part}"], name) for part in ("se", "ppv"))
            for name in shown
        ]

    heads = ["    Se    PPV" if name == "beat" else "   Se   PPV" for name in shown]
    rows = [["", *(_TITLES[name] for name in shown)], ["Record", *heads]]
    rows += [
        [name, *cells(each)] for name, each in zip([*names, "All"], [*every, total], strict=True)
    ]
    first, *widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([name.ljust(first), *map(str.rjust, figures, widths)]) for name, *figures in rows
    ]


def _percent(share: float | None, name: str) -> str:
    width, decimals = (6, 2) if name == "beat" else (5, 1)
    return ("-" if share is None else f"{100 * share:.{decimals}f}").rjust(width)
