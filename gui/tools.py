"""The header's buttons, and which of them suit what is on show."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QMenu, QWidget

from gui.feeds.file import FileFeed
from gui.page import RecordingPage
from gui.widgets import parts


class Tools:
    def __init__(
        self,
        window: QWidget,
        exports: QMenu,
        settings: QAction,
        helping: QAction,
        *,
        go_back: Callable[[], None],
        switch_layout: Callable[[], None],
        ask_for_file: Callable[[], None],
    ) -> None:
        add, named = partial(parts.action, window), partial(parts.Tool, named=True)
        self.back = add("Back to the start screen", go_back, "Ctrl+W", icon="home")
        self._switch = add("Review or monitor", switch_layout, "R", icon="review")
        self._leave = named(add("Start screen", go_back, icon="home"))
        self._layout = named(self._switch)
        self._open = named(add("Open", ask_for_file, icon="open"))
        self._export: parts.Tool = named(
            add("Export", lambda: self._export.showMenu(), "Ctrl+E", icon="export")
        )
        self._export.setMenu(exports)
        self._export.setPopupMode(parts.Tool.ToolButtonPopupMode.InstantPopup)
        self.buttons = (
            self._leave,
            self._layout,
            self._open,
            self._export,
            named(settings),
            parts.Tool(helping),
        )

    def suit(self, page: RecordingPage | None, *, has_cohort: bool) -> None:
        """Each button names where it leads."""
        is_reviewing = page is not None and page.is_reviewing
        self._switch.setIconText("Monitor" if is_reviewing else "Review")
        self._switch.setData("pulse" if is_reviewing else "review")
        self.back.setText(f"Back to the {'cohort' if page and has_cohort else 'start screen'}")
        self.back.setToolTip(self.back.text())
        self._layout.setVisible(page is not None and isinstance(page.feed, FileFeed))
        self._export.setVisible(page is not None)
        self._open.setVisible(not page.feed.is_live if page else has_cohort)
        self._leave.setVisible(has_cohort and page is None)
