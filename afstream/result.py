"""Results as a script or a notebook gets them."""

from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from afstream import wording
from afstream.engine.events import Summary
from afstream.engine.tables import Table
from afstream.errors import AfstreamError
from afstream.results.folder import ResultFolder
from afstream.results.journal import Note
from afstream.results.manifest import NOTICE
from afstream.results.samples import Samples
from afstream.wording.facts import facts
from afstream.wording.times import seconds_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_TABLES = ("minutes", "episodes", "windows", "beats", "events", "atrial")
_ATRIAL = np.dtype([("time_s", float), ("atrial", np.float32), ("main_wave", np.float32)])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """What `analyze` found.

    Each table is a NumPy structured array with the columns of the CSV file of its name, so
    `result.minutes["sampen"]` is the trend. A missing number is NaN, and missing text is "".
    """

    summary: Summary
    minutes: Table
    episodes: Table
    windows: Table
    beats: Table
    events: Table
    warnings: tuple[str, ...]
    """What was wrong with the file, such as being cut short."""
    folder: Path | None
    """The result folder, if `out` was given."""
    reviewed: bool
    """Whether the figures follow a user's edits. If not, they are automatic."""
    open_findings: int | None
    """How many findings that review has left undecided. None without one."""
    automatic: Summary | None
    """The summary without the edits, if there are any."""
    notes: tuple[Note, ...]
    _results: ResultFolder
    _samples: Samples | None = field(default=None)
    """The ECG of an array that was kept in no folder."""

    @cached_property
    def atrial(self) -> Table:
        """`time_s`, `atrial` and `main_wave` at 50 Hz, in the ECG's unit, or NaN."""
        waves = self._results.waves(0, self._results.manifest.end_s)
        table = np.empty(len(waves.time_s), _ATRIAL)
        for name, column in waves._asdict().items():
            table[name] = column
        return table

    def to_pandas(self, table: str = "minutes") -> "DataFrame":
        """Return minutes, episodes, windows, beats, events or atrial as a DataFrame."""
        from pandas import DataFrame

        if table not in _TABLES:
            raise AfstreamError(f"There is no table {table!r}. Choose from {', '.join(_TABLES)}.")
        return DataFrame(getattr(self, table).copy())

    def plot(
        self,
        *panels: str,
        start: float | str | None = None,
        end: float | str | None = None,
        size_mm: tuple[float, float] | None = None,
    ) -> "Figure":
        """Return a Matplotlib figure, drawn as in the report.

        `panels` are any of "rhythm", "heart_rate", "rr", "sampen", "daf", "amplitude",
        "spectrogram", "spectrum" and "poincare", or one of "ecg" and "atrial", which show 7 s
        unless `end` is given. By default it has every trend that has values. `start` and `end` are
        as for `analyze`.
        """
        from afstream.drawing.figures import figure_of

        source = self._results.manifest.recording
        start_s = None if start is None else seconds_of(start, source)
        return figure_of(
            self._results,
            panels,
            start_s=start_s,
            end_s=None if end is None else seconds_of(end, source, after_s=start_s or 0),
            size_mm=size_mm,
            open_recording=self._samples.opened if self._samples else None,
        )

    def __repr__(self) -> str:
        manifest = self._results.manifest
        rows = [f"{heading:17}{text}" for heading, text in facts(manifest)]
        lines = [self._title(), *map(str, wording.statements(manifest)), "", *rows, ""]
        return "\n".join([*lines, *self._closing()])

    def _repr_html_(self) -> str:
        manifest, cell = self._results.manifest, '<td style="text-align:left;white-space:pre-wrap">'
        lines = [self._title(), *map(str, wording.statements(manifest))]
        head = "<br>".join(f"<b>{escape(line)}</b>" for line in lines)
        rows = "".join(
            f"<tr>{cell}{escape(heading)}</td>{cell}{escape(text)}</td></tr>"
            for heading, text in facts(manifest)
        )
        foot = "<br>".join(map(escape, self._closing()))
        # The classes keep MathJax from reading a name with $ signs as a formula.
        body = f"<p>{head}</p><table>{rows}</table><p><small>{foot}</small></p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    def _title(self) -> str:
        source = self._results.manifest.recording
        return wording.printable(source.name) + f"  {wording.SIMULATED}" * source.simulated

    def _closing(self) -> list[str]:
        notes = [f"Note: {each}" for each in wording.cautions(self._results.manifest)]
        return [*[wording.WHAT_SAMPEN_MEANS] * wording.is_measured(self.summary), *notes, NOTICE]


def result_of(results: ResultFolder, folder: Path | None, samples: Samples | None = None) -> Result:
    review = results.manifest.review
    return Result(
        summary=results.manifest.summary,
        minutes=results.minutes,
        episodes=results.episodes,
        windows=results.windows,
        beats=results.beats,
        events=results.events,
        warnings=results.manifest.warnings,
        folder=folder,
        reviewed=review is not None,
        open_findings=review.open_findings if review else None,
        automatic=review.automatic if review else None,
        notes=tuple(results.notes),
        _results=results.detached(),
        _samples=samples,
    )
