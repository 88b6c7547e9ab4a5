"""A cohort's recordings, sorted by any heading. A click on a row or a mark opens one."""

from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt6.QtWidgets import QHeaderView, QTableView, QWidget

from afstream import wording
from afstream.cohort.members import HEADINGS, Cell, Member, read_cohort
from afstream.errors import AfstreamError
from gui import theme, words
from gui.cohort.scatter import Scatter
from gui.feeds.job import Job
from gui.notifier import notifier
from gui.preferences import Preferences
from gui.widgets import parts
from gui.widgets.cards import card, split

_WIDTHS = (130, 88, 72, 66, 88, 44, 46, 66)
_FINDINGS = len(HEADINGS) - 1
_ROOT = QModelIndex()


class _Rows(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.rows: list[tuple[Member, list[Cell]]] = []

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(HEADINGS)

    def headerData(self, section: int, _: Qt.Orientation, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return _alignment(section)
        is_title = role == Qt.ItemDataRole.DisplayRole and section < len(HEADINGS)
        return HEADINGS[section] if is_title else None

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        (member, cells), column = self.rows[index.row()], index.column()
        if role == Qt.ItemDataRole.DisplayRole:
            return "  " * (column == _FINDINGS) + cells[column].text
        if role == Qt.ItemDataRole.ForegroundRole:
            is_urgent = member.is_urgent and column == _FINDINGS
            return theme.colour("error" if is_urgent else "ink" if member.manifest else "muted")
        if role == Qt.ItemDataRole.ToolTipRole:
            return parts.tip(f"{cells[0].text}\n{member.error or cells[_FINDINGS].text}")
        return _alignment(column) if role == Qt.ItemDataRole.TextAlignmentRole else None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        """Rows without a value stay last, either way."""
        known: list[Any] = [row for row in self.rows if row[1][column].order is not None]
        known.sort(key=lambda row: row[1][column].order, reverse=order != order.AscendingOrder)
        self.beginResetModel()
        self.rows = known + [row for row in self.rows if row[1][column].order is None]
        self.endResetModel()


class CohortPage(QWidget):
    chosen = notifier(Path)
    failed = notifier(AfstreamError)

    def __init__(self, folder: Path, preferences: Preferences) -> None:
        super().__init__()
        self.folder = folder
        self.table, self.scatter, self.rows = QTableView(), Scatter(), _Rows(self)
        self.counts = parts.Elided("Reading…")
        self._build_table()
        self.scatter.chosen.connect(self._choose)
        listed = card(
            wording.printable(folder.name)[:40], self.table, 10, self.counts, parts.STRETCH
        )
        plotted = card("SampEn against DAF", self.scatter, parts.STRETCH)
        halves = split(preferences, "cohort", listed, plotted, (1020, 400))
        self.setLayout(parts.column(halves, margins=(12, 8, 12, 0)))
        self.read()

    @property
    def is_current(self) -> bool:
        return self._job.done

    def read(self) -> None:
        """Read the folder afresh, since a review changes its rows."""
        self._job = Job(
            lambda job: job.post(partial(self._show, read_cohort(self.folder))), self.failed.emit
        )

    def tick(self) -> None:
        self._job.deliver()

    def _build_table(self) -> None:
        table = self.table
        table.setModel(self.rows)
        table.setAccessibleName("Recordings")
        table.setFont(theme.font(12, figures=True))
        table.setSelectionBehavior(table.SelectionBehavior.SelectRows)
        table.setSelectionMode(table.SelectionMode.SingleSelection)
        table.setShowGrid(False)
        table.setMouseTracking(True)
        table.entered.connect(lambda index: self.scatter.point_at(self.rows.rows[index.row()][0]))
        table.clicked.connect(self._choose_row)
        table.activated.connect(self._choose_row)
        heads, side = table.horizontalHeader(), table.verticalHeader()
        assert heads is not None
        assert side is not None
        side.hide()
        side.setDefaultSectionSize(36)
        for column, width in enumerate(_WIDTHS):
            table.setColumnWidth(column, width)
        heads.setSectionResizeMode(_FINDINGS, QHeaderView.ResizeMode.Stretch)
        heads.setHighlightSections(False)
        heads.setSortIndicator(0, Qt.SortOrder.AscendingOrder)
        table.setSortingEnabled(True)
        self.heads = heads

    def _show(self, members: list[Member]) -> None:
        self.rows.beginResetModel()
        self.rows.rows = [(member, member.cells()) for member in members]
        self.rows.endResetModel()
        self.rows.sort(self.heads.sortIndicatorSection(), self.heads.sortIndicatorOrder())
        self.scatter.show_members(members)
        urgent = sum(member.is_urgent for member in members)
        self.counts.show_text(
            words.joined(
                wording.counted(len(members), "recording"),
                f"{urgent:,} with urgent findings" if urgent else "",
                "click one to open it",
            )
        )

    def _choose_row(self, index: QModelIndex) -> None:
        self._choose(self.rows.rows[index.row()][0])

    def _choose(self, member: Member) -> None:
        if member.folder:
            self.chosen.emit(member.folder)
        else:
            self.failed.emit(AfstreamError(member.error))


def _alignment(column: int) -> Qt.AlignmentFlag:
    flags = Qt.AlignmentFlag
    return flags.AlignVCenter | (flags.AlignRight if 0 < column < _FINDINGS else flags.AlignLeft)
