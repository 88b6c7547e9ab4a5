"""The review's views under their tabs. Only the one on show is kept up to date."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QBoxLayout, QStackedWidget, QTabBar, QWidget

from gui.feeds.file import FileFeed
from gui.feeds.stretch import StretchReader, Wish
from gui.notifier import notifier
from gui.plots.plot import Plot
from gui.preferences import Preferences
from gui.review.cancellation import Cancellation
from gui.review.course import EpisodeCourse
from gui.review.ecg import ReviewEcg
from gui.review.histograms import Histograms
from gui.review.intervals import Intervals
from gui.review.page import EcgPage
from gui.review.ranges import Ranges
from gui.review.templates import TemplateView
from gui.widgets import parts
from gui.widgets.cards import PaperChoices, split
from gui.widgets.transport import Transport

_CARDS_AND_ECG_PX = [400, 160]


class Views(QWidget):
    """The intervals, the templates and the histograms each lie above the ECG strip."""

    changed = notifier(QWidget)
    """Another view is on show. It gives the one that was left."""

    def __init__(
        self, feed: FileFeed, preferences: Preferences, transport: Transport, split_off: QAction
    ) -> None:
        super().__init__()
        self._feed, self._transport = feed, transport
        self._reader = StretchReader(feed)
        self.intervals, self.ecg, self.page = Intervals(feed), ReviewEcg(feed), EcgPage(feed)
        self.cancellation, self.course = Cancellation(feed), EpisodeCourse(feed)
        self.ranges, self.histograms = Ranges(feed), Histograms()
        self.templates = TemplateView(feed, transport, split_off)
        self.time_plots = self.intervals, self.ecg, self.page, self.cancellation, self.course
        self.paper = PaperChoices(self.ecg, preferences)
        self.tabs, self._stack, self._above_ecg = QTabBar(), QStackedWidget(), QStackedWidget()
        self._by_title: dict[str, QWidget] = {
            "Strip": self.intervals,
            "Page": self.page,
            "Cancellation": self.cancellation,
            "Episode": self.course,
            "Ranges": self.ranges,
            "Templates": self.templates,
            "Histograms": self.histograms,
        }
        self.shown: QWidget = self.intervals
        self._usual_strip: tuple[list[int], float | None] = [], None
        """Its sizes and gain. Under the templates, it is low, and its gain is fitted."""
        self._lay_out(preferences)
        self.page.opened.connect(lambda: self.open(self.intervals))
        self.templates.wanted_in_strip.connect(lambda: self.open(self.intervals))
        self.paper.leads.currentIndexChanged.connect(self._change_lead)
        self.tabs.currentChanged.connect(self._show_view)
        self._show_view(0)

    @property
    def signal(self) -> ReviewEcg | EcgPage | Cancellation:
        """The plot that shows the signal. It is the strip, unless the view has its own."""
        return self.shown if isinstance(self.shown, EcgPage | Cancellation) else self.ecg

    @property
    def is_current(self) -> bool:
        if isinstance(self.shown, Ranges | TemplateView) and not self.shown.is_current:
            return False
        stretch = self.signal.stretch
        return stretch is not None and stretch.wish == self._wish()

    @property
    def plots_on_show(self) -> list[Plot]:
        """From the top down. The ranges have only their trend, which is not among them."""
        first = self.templates.cards if self.shown is self.templates else self.shown
        if not isinstance(first, Plot):
            return []
        return [first, self.ecg] if self._is_above_ecg else [first]

    def add_keys(self, owner: QWidget) -> None:
        for index, (title, view) in enumerate(self._by_title.items()):
            key = f"F{index + 2}"
            self.tabs.setTabToolTip(index, key)
            parts.action(owner, f"{title} view", partial(self.open, view), key)

    def open(self, view: QWidget) -> None:
        self.tabs.setCurrentIndex(list(self._by_title.values()).index(view))

    def turn(self, pages: int) -> None:
        if isinstance(self.shown, TemplateView | EcgPage):
            self.shown.turn(pages)
        else:
            self._transport.seek(self._transport.cursor_s + pages * 0.9 * self.ecg.width_s)

    def tick(self) -> None:
        shown, cursor_s = self.shown, self._transport.cursor_s
        if isinstance(shown, Ranges | TemplateView):
            shown.tick()
        elif isinstance(shown, Intervals | EpisodeCourse):
            shown.follow(cursor_s)
        elif isinstance(shown, Histograms):
            shown.follow(self._feed.results)
        self.page.follow(cursor_s)
        stretch = self._reader.take()
        if stretch and stretch.wish.plot == self.signal.accessibleName():
            self.signal.show_stretch(stretch)

    def ask(self) -> None:
        self._reader.ask(self._wish())

    def refresh(self) -> None:
        for plot in (*self.time_plots, self.ranges.trend, self.histograms, self.templates.cards):
            plot.redraw()

    def shut(self) -> None:
        self._reader.close()

    def fit_head(self, *, is_wide: bool) -> None:
        """In a narrow window, the paper's choices go under the tabs."""
        ways = QBoxLayout.Direction
        self._head.setDirection(ways.LeftToRight if is_wide else ways.TopToBottom)

    @property
    def _is_above_ecg(self) -> bool:
        return self._above_ecg.indexOf(self.shown) >= 0

    def _wish(self) -> Wish:
        feed, plot, cursor_s = self._feed, self.signal, self._transport.cursor_s
        span = plot.span_for(cursor_s)
        return Wish(
            cursor_s=span.start_s if plot is self.page else cursor_s,
            ecg=span,
            atrial=span,
            spectra=None,
            fs_hz=feed.info.fs_hz,
            waves_path=feed.waves_path if plot is self.cancellation else None,
            ecg_until_s=feed.info.duration_s,
            waves_until_s=feed.model.analysed_s,
            edition=feed.edition,
            plot=plot.accessibleName(),
        )

    def _change_lead(self) -> None:
        self.page.lead = self.ecg.leads[0]
        self.page.redraw()

    def _lay_out(self, preferences: Preferences) -> None:
        for above in (self.intervals, self.templates, self.histograms):
            self._above_ecg.addWidget(above)
        self._strip = split(preferences, "review_strip", self._above_ecg, self.ecg, (150, 290))
        self._strip.setOrientation(Qt.Orientation.Vertical)
        for view in (self._strip, self.page, self.cancellation, self.course, self.ranges):
            self._stack.addWidget(view)
        for title in self._by_title:
            self.tabs.addTab(title)
        self.tabs.setDrawBase(False)
        self.tabs.setExpanding(False)
        self.tabs.setUsesScrollButtons(False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        choices = parts.row(parts.STRETCH, self.histograms.among, self.paper.row)
        self._head = parts.row(self.tabs, choices, gap=0)
        layout = parts.column(self._head, self._stack, gap=4)
        layout.setStretchFactor(self._stack, 1)
        self.setLayout(layout)

    def _show_view(self, index: int) -> None:
        left, view = self.shown, self._by_title[self.tabs.tabText(index)]
        self.shown = view
        self._stack.setCurrentWidget(self._strip if self._is_above_ecg else view)
        self._above_ecg.setCurrentWidget(view if self._is_above_ecg else self.intervals)
        if view is self.templates:
            self._usual_strip = self._strip.sizes(), self.paper.gain.currentData()
            self._strip.setSizes(_CARDS_AND_ECG_PX)
            self.paper.gain.choose(None)
        elif left is self.templates:
            self._strip.setSizes(self._usual_strip[0])
            self.paper.gain.choose(self._usual_strip[1])
        self.histograms.among.setVisible(view is self.histograms)
        self.paper.row.setVisible(view in (self.intervals, self.page, self.templates))
        self.paper.speed.setVisible(self.signal is self.ecg)
        self.paper.gain.setVisible(self.signal is self.ecg and self._feed.info.calibrated)
        self.changed.emit(left)
