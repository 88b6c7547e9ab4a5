"""The bars above and below: what is open and what is going on, and where it is saved."""

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QAction, QDesktopServices
from PyQt6.QtWidgets import QFrame, QProgressBar, QWidget

from afstream import wording
from afstream.engine.settings import THRESHOLD
from afstream.results.manifest import NOTICE
from gui import theme, words
from gui.feeds.base import Feed
from gui.feeds.live import LiveFeed
from gui.widgets import parts


class Header(QFrame):
    def __init__(self, home: QAction, cancel: QAction, stop: QAction, *tools: parts.Tool) -> None:
        super().__init__()
        self.setProperty("role", "bar")
        self.setFixedHeight(48)
        self._home = parts.Tool(home)
        self.name = parts.Elided("", "ink", theme.font(15, 600))
        self.name.setMaximumWidth(340)
        self.facts = parts.Elided()
        self.live = parts.label(role="live", font=theme.font(12, 600, figures=True))
        self.cautions = parts.label(role="chip", font=theme.font(12, 500))
        self._stage = parts.label(role="muted", font=theme.font(12, figures=True))
        self._bar = QProgressBar()
        self._bar.setTextVisible(False)
        self._bar.setFixedWidth(110)
        self.cancel = parts.button(cancel.text(), cancel.trigger, "small")
        self.stop = parts.button(stop.text(), stop.trigger, "small")
        for chip in (self.live, self.cautions):
            chip.setFixedHeight(22)
        self.setLayout(
            parts.row(
                *(self._home, self.name, self.live, self.cautions, self.facts, parts.STRETCH),
                *(self._stage, self._bar, self.cancel, self.stop, parts.row(*tools, gap=2)),
                gap=10,
                margins=(12, 0, 12, 0),
            )
        )
        self.show_feed(None)

    def show_feed(self, feed: Feed | None) -> None:
        activity, cautions = feed and feed.activity, cautions_of(feed) if feed else ""
        self.name.show_text(name_of(feed) if feed else "")
        self.facts.show_text(facts_of(feed) if feed else "")
        self.cautions.setText(cautions)
        self.cautions.setVisible(bool(cautions))
        self._home.setVisible(feed is not None)
        for widget in (self._stage, self._bar, self.cancel):
            widget.setVisible(activity is not None)
        if activity:
            self._stage.setText(str(activity))
            self._bar.setMaximum(0 if activity.share is None else 1000)
            self._bar.setValue(round(1000 * (activity.share or 0)))
        for widget in (self.live, self.stop):
            widget.setVisible(isinstance(feed, LiveFeed))
        if isinstance(feed, LiveFeed):
            minutes, seconds = divmod(int(feed.info.duration_s), 60)
            length = f"● Recording  {minutes // 60}:{minutes % 60:02}:{seconds:02}"
            if feed.outage:
                length = f"{feed.outage} for {wording.duration(feed.status.cut_off_s)}"
            parts.set_role(self.live, "chip" if feed.outage else "live")
            state = "Completing the results…" if feed.is_stopping else length
            self.live.setText("Recording ended" if feed.has_ended else state)
            self.stop.setEnabled(not (feed.is_stopping or feed.has_ended))


class Footer(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.results_are_kept = True
        self._folder = ""
        self.place = parts.Elided(font=theme.font(11), path=True)
        self._reveal = parts.Tool(
            parts.action(self, "Show this folder", self._show_folder, icon="open"), "small"
        )
        notice = parts.label(NOTICE, "muted", theme.font(11))
        self.setLayout(
            parts.row(
                self._reveal, self.place, parts.STRETCH, notice, gap=2, margins=(14, 0, 14, 0)
            )
        )
        self.setFixedHeight(28)
        self.show_feed(None)

    def show_feed(self, feed: Feed | None) -> None:
        verb, folder = "", None
        if isinstance(feed, LiveFeed):
            verb = "Saved so far in" if feed.outage else "Recording to"
            folder = feed.session.options.folder
        elif feed and feed.results and self.results_are_kept:
            verb, folder = "Results in", feed.results.path
        self._folder = str(folder.absolute()) if folder else ""
        self.place.show_text(wording.printable(f"{verb} {self._folder}".strip()))
        self._reveal.setVisible(folder is not None)

    def _show_folder(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self._folder))


def name_of(feed: Feed) -> str:
    return wording.printable(feed.title if feed.is_live else feed.name)


def cautions_of(feed: Feed) -> str:
    """Return what must be in view whenever the figures are."""
    settings = feed.settings
    return words.joined(
        wording.SIMULATED if feed.source.simulated else "",
        "" if feed.info.calibrated else "Uncalibrated",
        "AF assumed" if settings.assume_af else "",
        "" if settings.threshold == THRESHOLD else f"Threshold changed to {settings.threshold:g}",
    )


def facts_of(feed: Feed) -> str:
    info, source, lead = feed.info, feed.source, feed.settings.lead
    leads, rate = wording.counted(len(info.leads), "lead"), f"{info.fs_hz:g} Hz"
    chosen = "" if lead is None else wording.printable(f"atrial lead {lead}")
    subject = wording.printable(f"subject {source.subject}") if source.subject else ""
    if not isinstance(feed, LiveFeed):
        start = " ".join(filter(None, [source.start_date, source.start_time and feed.clock(0)]))
        return words.joined(
            subject,
            start,
            wording.duration(info.duration_s),
            leads,
            rate,
            chosen,
            feed.review_state,
        )
    status, behind_s = feed.status, feed.backlog_s
    return words.joined(
        subject,
        leads,
        rate if status.rate_is_final else "measuring the rate",
        chosen,
        f"{status.lost_s:.2f} s lost" if status.lost_s else "",
        f"{feed.watch.bridged_s:.2f} s bridged" if feed.watch.bridged_s else "",
        f"analysis {wording.duration(behind_s)} behind" if behind_s else "",
    )
