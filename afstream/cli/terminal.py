"""What the commands show: progress and notices on standard error, results on standard output.

Import this inside a command's `run`, since it is too heavy for --help.
"""

import io
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from rich import progress
from rich.console import Console
from rich.file_proxy import FileProxy
from rich.table import Column, Table
from rich.text import Text

from afstream import wording
from afstream.catalog.findings import COLOURS
from afstream.engine import tables
from afstream.engine.events import Label
from afstream.recordings.base import Progress
from afstream.results.folder import read_manifest, read_table
from afstream.results.manifest import NOTICE, Manifest
from afstream.wording.facts import facts

COMPILING = "Compiling the signal kernels (first run only; about a minute)..."

_TREND_ROWS = 6
_TREND_COLUMNS = 60
_AXIS_WIDTH = 8


def console(*, stderr: bool = False) -> Console:
    """Return a console that takes no text for markup, and survives any encoding."""
    _survive_any_encoding(sys.stderr if stderr else sys.stdout)
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def notify(message: str) -> None:
    """Print one line on standard error, above the progress bar if there is one."""
    _survive_any_encoding(sys.stderr)
    print(wording.printable(message), file=sys.stderr, flush=True)


def compile_notice(progress: Progress = lambda stage, share: None) -> AbstractContextManager[None]:
    """Within this block, say so once if kernels have to be compiled."""
    from afstream.compiling import on_first_compilation

    return on_first_compilation(lambda: notify(COMPILING), partial(progress, "Compiling"))


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Yield a function that shows a stage and its share done. Only a terminal gets the bar."""
    errors = console(stderr=True)
    stage_column = Column(max_width=40, no_wrap=True, overflow="crop")
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False, table_column=stage_column),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=errors,
        transient=True,
        # Lines for the same terminal must pass above the bar; those for a file must reach it.
        redirect_stdout=sys.stdout.isatty(),
        refresh_per_second=5,
    )
    task = bar.add_task("Starting", total=1)

    def show(stage: str, share: float) -> None:
        if share < bar.tasks[0].completed / 2:  # A new stage needs a new estimate of the time.
            bar.reset(task)
        bar.update(task, description=wording.printable(stage), completed=share)

    if errors.is_interactive:
        with bar:
            yield show
    else:
        yield show


def print_line(text: str) -> None:
    """Print one unwrapped line on standard output, above the progress bar if there is one."""
    if isinstance(sys.stdout, FileProxy):  # A console would write past the bar's proxy.
        print(wording.printable(text))
    else:
        console().print(wording.printable(text), soft_wrap=True)


def print_path(what: str, path: Path) -> None:
    print_line(f"{what}: {path}")


def print_results(folder: Path, *, saved: bool = True) -> None:
    """Print the summary and trend of a complete result folder and, if `saved`, where it is."""
    manifest = read_manifest(folder)
    output = console()
    title = Text(wording.printable(manifest.recording.name), "bold")
    if manifest.recording.simulated:
        title.append(f"  {wording.SIMULATED}", "bold yellow")
    output.print(title)
    for statement in wording.statements(manifest):
        output.print(str(statement), style=f"bold {COLOURS[statement.colour].terminal}")
    if wording.is_measured(manifest.summary):
        output.print(wording.WHAT_SAMPEN_MEANS, style="dim")
    output.print()
    grid = Table.grid(Column(style="dim", no_wrap=True), Column(overflow="fold"), padding=(0, 2))
    for fact in facts(manifest):
        grid.add_row(*fact)
    output.print(grid)
    output.print()
    for line in _trend(manifest, read_table(folder, manifest, tables.MINUTES), output):
        output.print(line, no_wrap=True, overflow="crop")
    for caution in wording.cautions(manifest):
        output.print(f"Note: {caution}", style="yellow", soft_wrap=True)
    if saved:
        print_path("Results", folder)
    output.print(NOTICE, style="dim")


def _survive_any_encoding(stream: object) -> None:
    if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
        stream.reconfigure(errors="backslashreplace")


def _trend(manifest: Manifest, minutes: tables.Table, output: Console) -> list[Text]:
    """Return a plot of SampEn over time, in which no row straddles the threshold."""
    if len(minutes) < 2 or np.isnan(minutes["sampen"]).all():
        return []
    columns = min(len(minutes), _TREND_COLUMNS, max(output.width - _AXIS_WIDTH - 1, 10))
    groups = np.array_split(minutes["sampen"], columns)
    means = np.array([np.nan if np.isnan(g).all() else np.nanmean(g) for g in groups])
    threshold = manifest.settings.threshold
    half = _TREND_ROWS // 2
    step = max(np.nanmax(np.abs(means - threshold)) / half, 0.002)
    levels = np.clip(np.ceil((means - threshold) / step), 1 - half, half)
    dot, rule = ("*", "-") if output.options.ascii_only else ("●", "─")

    lines = [Text("SampEn over time (blank: not measured)", "dim")]
    for level in range(half, -half, -1):
        label: Label = "persistent_like" if level > 0 else "paroxysmal_like"
        if level == 0:
            lines.append(Text(f"{threshold:.3f}".ljust(_AXIS_WIDTH) + rule * columns, "dim"))
        middle = threshold + (level - 0.5) * step
        axis = f"{middle:.3f}" if level in (half, 1 - half) and middle > 0 else ""
        dots = "".join(dot if found == level else " " for found in levels).rstrip()
        lines.append(
            Text.assemble((axis.ljust(_AXIS_WIDTH), "dim"), (dots, COLOURS[label].terminal))
        )
    start, end = (
        wording.clock(manifest.recording, time_s, seconds=False)
        for time_s in (minutes["start_s"][0], manifest.end_s)
    )
    times = f"{start} {end.rjust(columns - len(start) - 1)}"
    return [*lines, Text(" " * _AXIS_WIDTH + times, "dim"), Text()]
