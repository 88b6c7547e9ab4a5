"""What a study yields, and how it is written."""

import math
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from matplotlib.figure import Figure

from afstream._version import __version__
from afstream.drawing.style import PRINT_DPI
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.results.csv_files import text_cell
from afstream.results.manifest import NOTICE
from afstream.results.writer import holds_results
from afstream.writing import explain_write_errors, replacing, write_lines

PathLike = str | os.PathLike[str]
Row = dict[str, Any]
Item = TypeVar("Item")


@dataclass(frozen=True)
class Study:
    """The outcome of a study. Tables and figures go by their file names, without extension."""

    findings: list[str]
    """The main results, as sentences."""
    tables: dict[str, list[Row]]
    """Rows that map a column to a value. A missing number is NaN."""
    figures: dict[str, Figure]


class Output:
    """A study's folder. It is tried at once, so that no long run ends in a failed write.

    Studies name their files differently, so they can share a folder, also with their `source`.
    """

    def __init__(self, folder: PathLike, study: str, source: PathLike, **options: object) -> None:
        self._folder = Path(folder)
        self._findings = self._folder / f"{study}.txt"
        self._source = Path(source).resolve()
        if holds_results(self._folder):
            raise AfstreamError(f"{folder}: it holds a recording's results. Choose another --out.")
        listed = ", ".join(f"{name}={value}" for name, value in options.items())
        self._origin = f"afstream {__version__}, study {study} of {source} ({listed}). {NOTICE}"
        with explain_write_errors(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self._folder).close()

    def write(self, study: Study) -> Study:
        """Write the findings last: a folder without them is incomplete."""
        with explain_write_errors(self._folder):
            self._findings.unlink(missing_ok=True)
        for name, rows in study.tables.items():
            path = self._folder / f"{name}.csv"
            if path.resolve() == self._source:
                path = path.with_stem(f"{name}_results")
            write_lines(path, _lines(rows))
        for name, figure in study.figures.items():
            with replacing(self._folder / f"{name}.png") as draft:
                figure.savefig(draft, format="png", dpi=PRINT_DPI)
        write_lines(self._findings, [*study.findings, self._origin])
        return study


def _lines(rows: Sequence[Mapping[str, object]]) -> list[str]:
    columns = dict.fromkeys(name for row in rows for name in row)
    return [
        ",".join(columns),
        *(",".join(_cell(row.get(name)) for name in columns) for row in rows),
    ]


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.7g}" if math.isfinite(value) else ""
    if isinstance(value, str):
        return text_cell(value)
    return "" if value is None else str(value)


def tracked(items: Sequence[Item], stage: str, progress: Progress | None) -> Iterator[Item]:
    """Yield the items, and report how many are done."""
    for done, item in enumerate(items):
        if progress:
            progress(stage, done / len(items))
        yield item
