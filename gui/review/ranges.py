"""The statistics of the selected range, and the change from one range to another."""

from functools import partial
from typing import NamedTuple

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QWidget

from afstream import wording
from afstream.comparing.ranges import (
    COMPARED,
    RangeStatistics,
    compare_ranges,
    estimate_text,
    range_statistics,
)
from afstream.errors import AfstreamError
from afstream.results.folder import ResultFolder
from gui import theme, words
from gui.feeds.base import Feed
from gui.feeds.job import Job
from gui.feeds.stretch import Span
from gui.plots.navigation import Trend
from gui.widgets import parts

COLUMNS = ("Selection", "Before", "After", "Change")
_ROWS = ("From", "Length", *(measure.label for measure in COMPARED.values()))
_USAGE = (
    "Drag on the trend to select a range. In brackets are 95 % intervals, which allow for "
    "neighbouring minutes being alike."
)


class Question(NamedTuple):
    results: ResultFolder | None
    selection: Span | None
    before: Span | None
    after: Span | None


class Answer(NamedTuple):
    question: Question
    columns: dict[str, list[str]]
    cautions: list[str]


class Ranges(QWidget):
    """The figures are worked out on another thread, one question at a time."""

    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self._feed = feed
        self.trend = Trend(feed, drag_selects=True)
        self.answer = Answer(Question(None, None, None, None), {}, [])
        self._job: Job | None = None
        self.cells: dict[str, list[parts.Elided]] = {}
        self.remark = parts.label(_USAGE, "muted", theme.font(11), wrap=True)
        grid, font = QGridLayout(), theme.font(12, figures=True)
        grid.setVerticalSpacing(2)
        for row, title in enumerate(_ROWS, 1):
            grid.addWidget(parts.label(title, "muted", font), row, 0)
        for column, title in enumerate(COLUMNS, 1):
            self.cells[title] = [parts.Elided("", "ink", font) for _ in _ROWS]
            for row, cell in enumerate(self.cells[title], 1):
                grid.addWidget(cell, row, column)
            grid.setColumnStretch(column, 1)
            grid.setColumnMinimumWidth(column, 110)
            head = parts.row(parts.label(title, font=theme.font(12, 600)))
            if title in ("Before", "After"):
                key = f"Ctrl+{column - 1}"
                take = parts.action(
                    self, f"Use as {title.lower()}", partial(self._take, title), key
                )
                button = parts.button("Use the selection", take.trigger, "small")
                button.setAccessibleName(take.text())
                button.setToolTip(take.toolTip())
                button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
                head.addWidget(button)
            grid.addLayout(head, 0, column, Qt.AlignmentFlag.AlignLeft)
        figures = parts.column(grid, self.remark, gap=6, margins=(12, 0, 8, 0))
        layout = parts.column(self.trend, figures, gap=6)
        layout.setStretchFactor(self.trend, 1)
        self.setLayout(layout)

    @property
    def is_current(self) -> bool:
        return self.answer.question == self._question()

    def tick(self) -> None:
        if self._job:
            self._job.deliver()
        if not self.is_current and (self._job is None or self._job.done):
            question = self._question()
            self._job = Job(
                lambda job: job.post(partial(self._show, _answer(question))),
                lambda error: self._show(Answer(question, {}, [str(error)])),
            )

    def _question(self) -> Question:
        before, after = (self.trend.named.get(name) for name in ("Before", "After"))
        return Question(self._feed.final_results, self.trend.selection, before, after)

    def _take(self, name: str) -> None:
        if self.trend.selection:
            self.trend.named[name] = self.trend.selection
            self.trend.selected.emit(None)

    def _show(self, answer: Answer) -> None:
        self.answer = answer
        for title, cells in self.cells.items():
            texts = answer.columns.get(title, [words.DASH] * len(cells))
            for cell, text in zip(cells, texts, strict=True):
                cell.show_text(text)
        self.remark.setText(wording.printable(" ".join(answer.cautions)) or _USAGE)
        parts.set_role(self.remark, "error" if answer.cautions else "muted")


def _answer(question: Question) -> Answer:
    if (results := question.results) is None:
        return Answer(question, {}, ["Ranges can be measured once the analysis is complete."])
    columns, cautions = {}, []
    for title, span in zip(COLUMNS, question[1:], strict=False):
        try:
            if span:
                columns[title] = _cells(results, range_statistics(results, *span))
        except AfstreamError as error:
            cautions.append(str(error))
    if question.before and question.after and not cautions:
        try:
            both = compare_ranges(results, question.before, question.after)
        except AfstreamError as error:
            return Answer(question, columns, [str(error)])
        changes = [
            estimate_text(each, both.changes[name], signed=True) for name, each in COMPARED.items()
        ]
        columns["Change"], cautions = ["after minus before", "", *changes], list(both.cautions)
    return Answer(question, columns, cautions)


def _cells(results: ResultFolder, found: RangeStatistics) -> list[str]:
    length_s = found.end_s - found.start_s
    return [
        wording.span_text(results.manifest.recording, found.start_s, found.end_s),
        f"{wording.duration(length_s)}, {wording.percent(found.readable_s / length_s)} readable",
        *(estimate_text(measure, found.estimates[name]) for name, measure in COMPARED.items()),
    ]
