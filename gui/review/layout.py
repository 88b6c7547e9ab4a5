"""The review layout: the findings on the left, and the tools of reading beside them."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QFrame, QMenu, QStackedWidget, QTabBar, QToolButton, QWidget

from afstream import wording
from afstream.engine.settings import MINUTE_S
from afstream.review.worklist import Item
from gui import theme, words
from gui.feeds.file import FileFeed
from gui.feeds.stretch import Span, StretchReader, Wish, extent_of
from gui.plots.navigation import Trend
from gui.plots.plot import Plot
from gui.preferences import Preferences
from gui.review.cancellation import Cancellation
from gui.review.commands import Commands
from gui.review.course import EpisodeCourse
from gui.review.ecg import ReviewEcg
from gui.review.intervals import Intervals
from gui.review.page import EcgPage
from gui.review.ranges import Ranges
from gui.review.summary import Summary
from gui.review.worklist import Worklist
from gui.widgets import parts
from gui.widgets.cards import PaperChoices, split
from gui.widgets.transport import Transport

_VIEWS = {"Strip": "F2", "Page": "F3", "Cancellation": "F4", "Episode": "F5", "Ranges": "F6"}
_INTO_S = 3.0
"""A pause or run is shown from its middle, with its start in view."""
_USAGE = "Drag to measure or select. Click a beat to choose it. F1 lists the keys."


class ReviewLayout(QWidget):
    def __init__(
        self, feed: FileFeed, preferences: Preferences, transport: Transport, note: QAction
    ) -> None:
        super().__init__()
        self._feed, self._transport = feed, transport
        self._reader = StretchReader(feed)
        self._drawn: object = None
        self._listed: list[Item] | None = None
        self.summary, self.worklist = Summary(), Worklist(feed)
        self.trend, self.intervals = Trend(feed, compact=True), Intervals(feed)
        self.ecg, self.page, self.cancellation = ReviewEcg(feed), EcgPage(feed), Cancellation(feed)
        self.course, self.ranges = EpisodeCourse(feed), Ranges(feed)
        self._selecting = (self.intervals, self.ecg, self.page, self.cancellation, self.course)
        self._trends = (self.trend, self.ranges.trend)
        self.plots = (*self._trends, *self._selecting)
        self.commands = Commands(self, feed, self.worklist, transport, self.select)
        self.paper = PaperChoices(self.ecg, preferences)
        self.tabs, self._views = QTabBar(), QStackedWidget()
        self.left = parts.label(font=theme.font(13, 600, figures=True))
        self.detail, self.status = parts.Elided(), parts.Elided()
        self._add_keys()
        self._connect()
        right = QWidget()
        self._overview = parts.frame("card", parts.column(self.trend, margins=(2, 8, 4, 2)))
        reading = self._reading_card(preferences, note)
        column = parts.column(self._overview, reading)
        column.setStretchFactor(reading, 1)
        right.setLayout(column)
        self._findings = self._findings_card()
        halves = split(preferences, "review", self._findings, right, (356, 900))
        self.setLayout(parts.column(halves))

    @property
    def view(self) -> ReviewEcg | EcgPage | Cancellation:
        """The one that shows the signal. It is the strip while another view is up."""
        shown = self._views.currentWidget()
        return shown if isinstance(shown, EcgPage | Cancellation) else self.ecg

    @property
    def shown_trend(self) -> Trend:
        return self.ranges.trend if self._shows(self.ranges) else self.trend

    @property
    def ecg_span(self) -> Span:
        return self.commands.selection or self.ecg.span_for(self._transport.cursor_s)

    @property
    def is_current(self) -> bool:
        stretch, editor = self.view.stretch, self._feed.editor
        is_listed = editor is not None and not editor.is_busy and self._listed is editor.items
        if self._shows(self.ranges) and not self.ranges.is_current:
            return False
        return is_listed and stretch is not None and stretch.wish == self._wish()

    @property
    def captioned_plots(self) -> list[list[tuple[Plot, str]]]:
        """The rows of an exported picture, below the trend."""
        if self._shows(self.ranges):
            return []
        if self._shows(self.course):
            return [[(self.course, self.course.accessibleName())]]
        if self.view is not self.ecg:
            return [[(self.view, self.view.accessibleName())]]
        return [[(self.intervals, "RR intervals")], [(self.ecg, self.ecg.scale_text)]]

    def tick(self) -> None:
        feed, cursor_s = self._feed, self._transport.cursor_s
        self._follow_editor()
        trend = self.shown_trend
        trend.set_whole(*extent_of(feed))
        if self._drawn != (trend, feed.model, feed.model.revision):
            self._drawn = trend, feed.model, feed.model.revision
            trend.redraw()
        trend.follow(cursor_s)
        if self._shows(self.ranges):
            self.ranges.tick()
        elif self._shows(self.course):
            self.course.follow(cursor_s)
        elif self.view is self.ecg:
            self.intervals.follow(cursor_s)
        self.page.follow(cursor_s)
        stretch = self._reader.take()
        if stretch and stretch.wish.reader == self.view.accessibleName():
            self.view.show_stretch(stretch)

    def ask(self) -> None:
        self._reader.ask(self._wish())

    def select(self, span: Span | None) -> None:
        self.commands.selection = span
        for plot in self.plots:
            plot.select(span)

    def show_range(self, span: Span | None) -> None:
        self.select(span)
        self.tabs.setCurrentIndex(self._views.indexOf(self.ranges))

    def refresh(self) -> None:
        for plot in self.plots:
            plot.redraw()

    def shut(self) -> None:
        self._reader.close()

    def _shows(self, view: QWidget) -> bool:
        return self._views.currentWidget() is view

    def _wish(self) -> Wish:
        feed, view, cursor_s = self._feed, self.view, self._transport.cursor_s
        span, length_s = view.span_for(cursor_s), feed.info.duration_s
        return Wish(
            span.start_s if view is self.page else cursor_s,
            span,
            span,
            None,
            feed.info.fs_hz,
            feed.waves_path if view is self.cancellation else None,
            length_s,
            feed.model.analysed_s,
            feed.edition,
            view.accessibleName(),
        )

    def _follow_editor(self) -> None:
        feed, worklist, commands = self._feed, self.worklist, self.commands
        editor, results = feed.start_editing(), feed.results
        if editor and results and not editor.is_busy and self._listed is not editor.items:
            is_first, self._listed = self._listed is None, editor.items
            worklist.show_items(editor.items)
            self.summary.show_results(feed.model.relabelled(results.manifest), editor.figures)
            if is_first and worklist.open_on_show and not self._shows(self.ranges):
                worklist.choose(worklist.open_on_show[0])
        if editor is None:
            self.left.setText("Waiting for the analysis")
        elif self._listed is not None:
            self.left.setText(f"{worklist.left:,} left" if worklist.left else "All reviewed")
        item = worklist.current
        self.detail.show_text(
            wording.printable(words.joined(item.title, item.detail)) if item else ""
        )
        done = editor and ("Working…" if editor.is_busy else editor.last_done)
        self.status.show_text(
            commands.hint or self._selected() or done or _USAGE,
            "alert" if commands.hint else "muted",
        )

    def _selected(self) -> str:
        span = self.commands.selection
        if span is None or span.stop_s - span.start_s < MINUTE_S or self._shows(self.ranges):
            return ""
        return f"{wording.duration(span.stop_s - span.start_s)} selected. F6 shows its statistics."

    def _go_to(self, item: Item) -> None:
        into_s = 0 if item.kind in ("af", "flutter") else min(item.length_s / 2, _INTO_S)
        self.commands.hint = ""
        self.select(None)
        self._transport.seek(item.start_s + (item.length_s / 2 if item.kind == "rate" else into_s))

    def _point_at(self, time_s: float) -> None:
        """Go to a moment, and take up the shortest finding there, if any."""
        self._transport.seek(time_s)
        there = [i for i in self.worklist.rows.items if i.start_s <= time_s <= i.end_s]
        if there:
            self.worklist.point_at(min(there, key=lambda item: item.length_s))

    def _add_keys(self) -> None:
        add = partial(parts.action, self)
        add("Next finding", lambda: self.worklist.step(+1), "Down")
        add("Previous finding", lambda: self.worklist.step(-1), "Up")
        add("Next page", lambda: self._turn(+1), "PgDown")
        add("Previous page", lambda: self._turn(-1), "PgUp")
        add("Zoom in", lambda: self.shown_trend.zoom(2), "+", "=")
        add("Zoom out", lambda: self.shown_trend.zoom(0.5), "-")
        add("Show the whole recording", lambda: self.shown_trend.show_whole(), "0")
        for index, (name, key) in enumerate(_VIEWS.items()):
            self.tabs.addTab(name)
            self.tabs.setTabToolTip(index, key)
            add(f"{name} view", partial(self.tabs.setCurrentIndex, index), key)

    def _turn(self, pages: int) -> None:
        if self.view is self.page:
            self.page.turn(pages)
        else:
            self._transport.seek(self._transport.cursor_s + pages * 0.9 * self.ecg.width_s)

    def _connect(self) -> None:
        self.worklist.chosen.connect(self._go_to)
        self.summary.sought.connect(self._point_at)
        self.page.opened.connect(lambda: self.tabs.setCurrentIndex(0))
        self.paper.leads.currentIndexChanged.connect(self._change_lead)
        for trend in self._trends:
            self._transport.jumped.connect(trend.reveal)
            trend.sought.connect(self._point_at)
            trend.selected.connect(self.select)
        for plot in self._selecting:
            plot.sought.connect(self._transport.seek)
            plot.selected.connect(self.select)
            plot.menu_wanted.connect(self.commands.context_menu.popup)

    def _change_lead(self) -> None:
        self.page.lead = self.ecg.leads[0]
        self.page.redraw()

    def _findings_card(self) -> QFrame:
        commands, rule = self.commands, parts.frame("rule")
        rule.setFixedHeight(1)
        head = parts.row(self.left, parts.STRETCH, self.worklist.filter, margins=(14, 0, 6, 0))
        tools = parts.row(
            parts.Tool(commands.accept, "primary", named=True),
            parts.Tool(commands.reject, named=True),
            _menu_button(commands.finding_menu, "More"),
            parts.STRETCH,
            *(parts.Tool(commands.undo), parts.Tool(commands.redo)),
            gap=2,
        )
        foot = parts.column(self.detail, tools, gap=4, margins=(12, 0, 8, 0))
        layout = parts.column(self.summary, rule, head, self.worklist, foot, gap=4)
        layout.setContentsMargins(1, 0, 1, 6)
        layout.setStretchFactor(self.worklist, 1)
        card = parts.frame("card", layout)
        card.setMinimumWidth(356)
        return card

    def _reading_card(self, preferences: Preferences, note: QAction) -> QFrame:
        strip = split(preferences, "review_strip", self.intervals, self.ecg, (150, 290))
        strip.setOrientation(Qt.Orientation.Vertical)
        for view in (strip, self.page, self.cancellation, self.course, self.ranges):
            self._views.addWidget(view)
        self.tabs.setDrawBase(False)
        self.tabs.setUsesScrollButtons(False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tabs.currentChanged.connect(self._show_view)
        head = parts.row(self.tabs, parts.STRETCH, self.paper.row)
        menus = map(_menu_button, (self.commands.mark_menu, self.commands.beat_menu))
        tools = (*menus, parts.Tool(note, "small", named=True))
        foot = parts.row(self.status, parts.STRETCH, *tools, gap=2, margins=(12, 0, 4, 0))
        layout = parts.column(head, self._views, foot, gap=4, margins=(2, 0, 4, 2))
        layout.setStretchFactor(self._views, 1)
        return parts.frame("card", layout)

    def _show_view(self, index: int) -> None:
        """Only the strip is drawn to scale, and the ranges take the whole page."""
        self._views.setCurrentIndex(index)
        for card in (self._overview, self._findings):
            card.setVisible(not self._shows(self.ranges))
        for action in self.commands.on_findings:  # No key may decide a finding that is not in view.
            action.setEnabled(not self._shows(self.ranges))
        self.paper.row.setVisible(index == 0 or self._shows(self.page))
        self.paper.speed.setVisible(self.view is self.ecg)
        self.paper.gain.setVisible(self.view is self.ecg and self._feed.info.calibrated)


def _menu_button(menu: QMenu, text: str = "") -> QToolButton:
    button = QToolButton()
    button.setText(f"{text or menu.title()}…")
    button.setProperty("role", "small")
    button.setMenu(menu)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return button
