"""The card at the left of a review: the summary, the list of findings, and its buttons."""

from PyQt6.QtWidgets import QFrame

from afstream import wording
from afstream.review.worklist import Item
from gui import theme, words
from gui.feeds.file import FileFeed
from gui.review.commands import Commands
from gui.review.summary import Summary
from gui.review.worklist import Worklist
from gui.widgets import parts

WIDTH_PX = 356


class FindingsCard(QFrame):
    def __init__(self, feed: FileFeed, worklist: Worklist, commands: Commands) -> None:
        super().__init__()
        self._feed, self._worklist = feed, worklist
        self._listed: list[Item] | None = None
        self.summary, self._detail = Summary(), parts.Elided()
        self.progress = parts.label(font=theme.font(13, 600, figures=True))
        rule = parts.frame("rule")
        rule.setFixedHeight(1)
        head = parts.row(self.progress, parts.STRETCH, worklist.filter, margins=(14, 0, 6, 0))
        tools = parts.row(
            parts.Tool(commands.accept, "primary", named=True),
            parts.Tool(commands.reject, named=True),
            parts.menu_button(commands.finding_menu, "More"),
            parts.STRETCH,
            parts.Tool(commands.undo),
            parts.Tool(commands.redo),
            gap=2,
        )
        foot = parts.column(self._detail, tools, gap=4, margins=(12, 0, 8, 0))
        layout = parts.column(self.summary, rule, head, worklist, foot, gap=4, margins=(1, 0, 1, 6))
        layout.setStretchFactor(worklist, 1)
        self.setLayout(layout)
        self.setProperty("role", "card")
        self.setMinimumWidth(WIDTH_PX)

    @property
    def is_current(self) -> bool:
        editor = self._feed.editor
        return editor is not None and not editor.is_busy and self._listed is editor.items

    def tick(self) -> None:
        feed, worklist = self._feed, self._worklist
        editor, results = feed.start_editing(), feed.results
        if editor and results and not editor.is_busy and self._listed is not editor.items:
            is_first, self._listed = self._listed is None, editor.items
            worklist.show_items(editor.items)
            self.summary.show_results(feed.model.relabelled(results.manifest), editor.figures)
            if is_first and worklist.open_on_show and not self.isHidden():
                worklist.choose(worklist.open_on_show[0])
        if editor is None:
            self.progress.setText("Waiting for the analysis")
        elif self._listed is not None:
            count = worklist.open_count
            self.progress.setText(f"{count:,} left" if count else "All reviewed")
        item = worklist.current
        self._detail.show_text(
            wording.printable(words.joined(item.title, item.detail)) if item else ""
        )
