"""The review layout: the findings on the left, and the tools of reading beside them."""

from functools import partial

from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtGui import QAction, QResizeEvent
from PyQt6.QtWidgets import QBoxLayout, QFrame, QMenu, QStackedWidget, QTabBar, QToolButton, QWidget

from afstream import wording
from afstream.arrays import Floats
from afstream.review.worklist import Item
from gui import theme, words
from gui.feeds.file import FileFeed
from gui.feeds.stretch import Span, StretchReader, Wish, extent_of
from gui.plots.navigation import Trend
from gui.plots.plot import Plot
from gui.preferences import Preferences
from gui.review.cancellation import Cancellation
from gui.review.choice import Choice, TypeBar
from gui.review.commands import Commands
from gui.review.course import EpisodeCourse
from gui.review.ecg import ReviewEcg
from gui.review.focus import Focus
from gui.review.histograms import Histograms
from gui.review.intervals import Intervals
from gui.review.page import EcgPage
from gui.review.ranges import Ranges
from gui.review.summary import Summary
from gui.review.templates import TemplateView
from gui.review.worklist import Worklist
from gui.widgets import parts
from gui.widgets.cards import PaperChoices, split
from gui.widgets.transport import Transport

_VIEWS = {
    "Strip": "F2",
    "Page": "F3",
    "Cancellation": "F4",
    "Episode": "F5",
    "Ranges": "F6",
    "Templates": "F7",
    "Histograms": "F8",
}
_INTO_S = 3.0
"""A pause or run is shown from its middle, with its start in view."""
_USAGE = "Drag to measure or select. Click a beat to choose it. F1 lists the keys."
_HISTOGRAM_USAGE = "Drag over bars to select their beats. Early N beats may be S."
_CARDS_AND_ECG = [400, 160]
_ONE_HEAD_ROW_PX = 1160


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
        self.histograms = Histograms()
        self._selecting = (self.intervals, self.ecg, self.page, self.cancellation, self.course)
        self._trends = (self.trend, self.ranges.trend)
        self.plots = (*self._trends, *self._selecting)
        self.focus = Focus(feed, transport, self.worklist, self._in_view)
        self.commands = Commands(self, feed, self.worklist, transport, self.focus)
        self.templates = TemplateView(feed, transport, self.commands.split)
        self.type_bar = TypeBar(lambda letter: self.commands.types[letter].trigger())
        self.paper = PaperChoices(self.ecg, preferences)
        self.tabs, self._views, self._above_ecg = QTabBar(), QStackedWidget(), QStackedWidget()
        self._tabbed: list[QWidget] = [self.intervals, self.page, self.cancellation, self.course]
        self._tabbed += [self.ranges, self.templates, self.histograms]
        self._before_click: Choice | None = None
        self._usual_strip: tuple[list[int], float | None] = [], None
        """Its sizes and gain. Under the cards, it is low, and its gain is fitted."""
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
        self._show_view(0)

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
        return self.focus.selection or self.ecg.span_for(self._transport.cursor_s)

    @property
    def is_current(self) -> bool:
        stretch, editor = self.view.stretch, self._feed.editor
        is_listed = editor is not None and not editor.is_busy and self._listed is editor.items
        if any(self._shows(each) and not each.is_current for each in (self.ranges, self.templates)):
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
        above: Plot = self.histograms if self._shows(self.histograms) else self.intervals
        above = self.templates.cards if self._shows(self.templates) else above
        return [[(above, above.accessibleName())], [(self.ecg, self.ecg.scale_text)]]

    def tick(self) -> None:
        feed, cursor_s = self._feed, self._transport.cursor_s
        self._follow_editor()
        self.focus.follow_cursor()
        self.type_bar.follow(feed.final_results, self.focus.choice)
        for tool in self._beside_type_bar:
            tool.setVisible(self.type_bar.isHidden())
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
        elif self._shows(self.templates):
            self.templates.tick()
        elif self._shows(self.histograms):
            self.histograms.follow(feed.results)
        elif self.view is self.ecg:
            self.intervals.follow(cursor_s)
        self.page.follow(cursor_s)
        stretch = self._reader.take()
        if stretch and stretch.wish.reader == self.view.accessibleName():
            self.view.show_stretch(stretch)

    def ask(self) -> None:
        self._reader.ask(self._wish())

    def show_range(self, span: Span | None) -> None:
        self.focus.select(span)
        self.tabs.setCurrentIndex(self._tabbed.index(self.ranges))

    def refresh(self) -> None:
        for plot in (*self.plots, self.histograms, self.templates.cards):
            plot.redraw()

    def shut(self) -> None:
        self._reader.close()

    def resizeEvent(self, _: QResizeEvent | None) -> None:
        """In a narrow window, the paper's choices go under the tabs."""
        ways, is_wide = QBoxLayout.Direction, self.width() >= _ONE_HEAD_ROW_PX
        self._head.setDirection(ways.LeftToRight if is_wide else ways.TopToBottom)

    def _shows(self, view: QWidget) -> bool:
        return self._tabbed[self.tabs.currentIndex()] is view

    def _in_view(self) -> list[Span]:
        tachogram = [self.intervals.tachogram.span] * self._shows(self.intervals)
        return [self.view.span_for(self._transport.cursor_s), *tachogram, self.shown_trend.span]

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
        if editor:
            editor.keep_templates(wanted=self._shows(self.templates))
        if editor and results and not editor.is_busy and self._listed is not editor.items:
            is_first, self._listed = self._listed is None, editor.items
            worklist.show_items(editor.items)
            self.summary.show_results(feed.model.relabelled(results.manifest), editor.figures)
            if is_first and worklist.open_on_show and not self._findings.isHidden():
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
        usage = _HISTOGRAM_USAGE if self._shows(self.histograms) else _USAGE
        selected = "" if self._findings.isHidden() else self.focus.description
        if self._shows(self.templates):
            usage = words.joined(done or "", self.templates.usage)
        self.status.show_text(
            commands.hint or selected or (usage if self._shows(self.templates) else done or usage),
            "alert" if commands.hint else "muted",
        )

    def _go_to(self, item: Item) -> None:
        into_s = 0 if item.kind in ("af", "flutter") else min(item.length_s / 2, _INTO_S)
        self.commands.hint = ""
        self.focus.select(None)
        self.focus.go_to(
            item, item.start_s + (item.length_s / 2 if item.kind == "rate" else into_s)
        )

    def _add_keys(self) -> None:
        add = partial(parts.action, self)
        add("Next finding", lambda: self._step(+1), "Down")
        add("Previous finding", lambda: self._step(-1), "Up")
        add("Next page", lambda: self._turn(+1), "PgDown")
        add("Previous page", lambda: self._turn(-1), "PgUp")
        add("Zoom in", lambda: self.shown_trend.zoom(2), "+", "=")
        add("Zoom out", lambda: self.shown_trend.zoom(0.5), "-")
        add("Show the whole recording", lambda: self.shown_trend.show_whole(), "0")
        for index, (name, key) in enumerate(_VIEWS.items()):
            self.tabs.addTab(name)
            self.tabs.setTabToolTip(index, key)
            add(f"{name} view", partial(self.tabs.setCurrentIndex, index), key)

    def _step(self, by: int) -> None:
        if self._shows(self.templates):
            self.templates.step(by * self.templates.cards.columns)
        else:
            self.worklist.step(by)

    def _turn(self, pages: int) -> None:
        if self._shows(self.templates):
            self.templates.turn(pages)
        elif self.view is self.page:
            self.page.turn(pages)
        else:
            self._transport.seek(self._transport.cursor_s + pages * 0.9 * self.ecg.width_s)

    def _connect(self) -> None:
        focus = self.focus
        self.worklist.chosen.connect(self._go_to)
        self.summary.sought.connect(self._click)
        self.page.opened.connect(lambda: self.tabs.setCurrentIndex(0))
        self.templates.wanted_in_strip.connect(lambda: self.tabs.setCurrentIndex(0))
        self.templates.chosen.connect(focus.choose)
        self.intervals.beats_chosen.connect(focus.choose_beats)
        self.histograms.beats_chosen.connect(self._choose_in_histogram)
        self.paper.leads.currentIndexChanged.connect(self._change_lead)
        focus.edited.connect(self._go_on)
        for marking in (self.ecg, self.intervals, self.histograms):
            focus.chosen.connect(marking.mark_beats)
        for trend in self._trends:
            self._transport.jumped.connect(trend.reveal)
        for plot in self.plots:
            plot.sought.connect(self._click)
            plot.selected.connect(self._drag)
            focus.selected.connect(plot.select)
        for plot in self._selecting:
            plot.menu_wanted.connect(self._show_menu)

    def _click(self, time_s: float) -> None:
        """The keys go back to the beat at the cursor, unless they are the cards'."""
        self._before_click = self.focus.choice
        if not self._shows(self.templates):
            self.focus.choose(None)
        self.focus.point_at(time_s)

    def _show_menu(self, at: QPoint) -> None:
        """Within a selection, it is for the selected beats."""
        span = self.focus.selection
        if span and span.start_s <= self._transport.cursor_s <= span.stop_s:
            self.focus.choose(self._before_click)
        self.commands.context_menu.popup(at)

    def _drag(self, span: Span | None) -> None:
        """Under the cards, it only measures."""
        (self.ecg if self._shows(self.templates) else self.focus).select(span)

    def _choose_in_histogram(self, times_s: Floats) -> None:
        self.focus.select(None)
        self.focus.choose_beats(times_s)
        if len(times_s):
            self._transport.seek(float(times_s[0]))

    def _go_on(self, letter: str) -> None:
        if not self._shows(self.templates):
            self.focus.select(None)
        elif letter or self.templates.opened:
            self.templates.decide(letter)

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
        for above in (self.intervals, self.templates, self.histograms):
            self._above_ecg.addWidget(above)
        self._strip = split(preferences, "review_strip", self._above_ecg, self.ecg, (150, 290))
        self._strip.setOrientation(Qt.Orientation.Vertical)
        for view in (self._strip, self.page, self.cancellation, self.course, self.ranges):
            self._views.addWidget(view)
        self.tabs.setDrawBase(False)
        self.tabs.setExpanding(False)
        self.tabs.setUsesScrollButtons(False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tabs.currentChanged.connect(self._show_view)
        choices = parts.row(parts.STRETCH, self.histograms.among, self.paper.row)
        head = self._head = parts.row(self.tabs, choices, gap=0)
        self._mark_button, beats = map(
            _menu_button, (self.commands.mark_menu, self.commands.beat_menu)
        )
        self._beside_type_bar = beats, parts.Tool(note, "small", named=True)
        self._undo_button = parts.Tool(self.commands.undo, "small")
        tools = self.type_bar, self._undo_button, self._mark_button, *self._beside_type_bar
        foot = parts.row(self.status, parts.STRETCH, *tools, gap=2, margins=(12, 0, 4, 0))
        layout = parts.column(head, self._views, foot, gap=4, margins=(2, 0, 4, 2))
        layout.setStretchFactor(self._views, 1)
        return parts.frame("card", layout)

    def _show_view(self, index: int) -> None:
        """The ranges and the templates take the whole page. Three views lie above the strip."""
        view, commands = self._tabbed[index], self.commands
        is_above, in_templates = self._above_ecg.indexOf(view) >= 0, view is self.templates
        was_in_templates = self._above_ecg.currentWidget() is self.templates
        self._views.setCurrentWidget(self._strip if is_above else view)
        self._above_ecg.setCurrentWidget(view if is_above else self.intervals)
        for card in (self._overview, self._findings):
            card.setVisible(view is not self.ranges and not in_templates)
        for action in commands.on_findings:  # No key may decide a finding that is not in view.
            action.setEnabled(not self._findings.isHidden())
        for action in commands.mark_menu.actions():
            action.setEnabled(not in_templates)
        for letter, action in commands.types.items():
            action.setShortcuts([f"Shift+{letter}", *[letter] * in_templates])
        if in_templates:
            self._usual_strip = self._strip.sizes(), self.paper.gain.currentData()
            self._strip.setSizes(_CARDS_AND_ECG)
            self.paper.gain.choose(None)
            self.focus.select(None)
            self.templates.offer()
        elif was_in_templates:
            self._strip.setSizes(self._usual_strip[0])
            self.paper.gain.choose(self._usual_strip[1])
            self.focus.select(None)
        elif view is self.ranges or not self.focus.selection:
            self.focus.choose(None)
        self._undo_button.setVisible(in_templates)
        self._mark_button.setVisible(not in_templates)
        self.histograms.among.setVisible(view is self.histograms)
        self.paper.row.setVisible(view in (self.intervals, self.page, self.templates))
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
