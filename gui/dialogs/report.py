"""What goes into the PDF report besides the findings."""

from PyQt6.QtWidgets import QPlainTextEdit, QWidget

from afstream.drawing.options import MOST_LETTERS, ReportOptions
from afstream.errors import AfstreamError
from afstream.results.manifest import Manifest
from gui.dialogs.form import Form, entry
from gui.feeds.stretch import Span
from gui.notifier import notifier
from gui.widgets import parts


class ReportDialog(Form):
    chosen = notifier(ReportOptions)

    def __init__(
        self, parent: QWidget, manifest: Manifest, last: ReportOptions, selection: Span | None
    ) -> None:
        super().__init__(parent, "PDF report", "Save…", width=560)
        self.add_note("All of this is optional. Nothing is taken from the file's header.")
        self.subject, self.indication = entry("a code, not a name"), entry("why it was recorded")
        self.conclusion, self.reviewer = QPlainTextEdit(last.conclusion), entry("who read it")
        self.conclusion.setFixedHeight(110)
        self.conclusion.setTabChangesFocus(True)
        subject = manifest.recording.subject if last.subject is None else last.subject
        typed = {"subject": subject, "indication": last.indication, "reviewer": last.reviewer}
        for name, text in typed.items():
            getattr(self, name).setMaxLength(MOST_LETTERS[name])
            getattr(self, name).setText(text or "")
        for name in MOST_LETTERS:
            self.add(name.capitalize(), getattr(self, name))
        self.paper = parts.Choice("Paper", [("A4", "a4"), ("Letter", "letter")])
        self.paper.choose(last.paper)
        self._spans = {"None": None, "All of it": (manifest.start_s, manifest.end_s)}
        self._spans |= {"The selection": selection} if selection else {}
        self.continuous = parts.Choice("Continuous ECG", [(name, name) for name in self._spans])
        self.add("Paper", self.paper)
        self.add("Continuous ECG", self.continuous)
        self.add_cancel()

    def accept(self) -> None:
        try:
            options = ReportOptions(
                subject=self.subject.text(),
                indication=self.indication.text(),
                conclusion=self.conclusion.toPlainText(),
                reviewer=self.reviewer.text(),
                paper=self.paper.currentData(),
                continuous_s=self._spans[self.continuous.currentData()],
            )
        except AfstreamError as error:
            self.complain(str(error))
            return
        super().accept()
        self.chosen.emit(options)
