"""One panel as a figure for a paper: which, of what time, and how large."""

from typing import NamedTuple

from PyQt6.QtWidgets import QDoubleSpinBox, QWidget

from afstream import wording
from afstream.drawing.options import FIGURE_SIDES_MM, STRIP_PANELS
from afstream.errors import AfstreamError
from afstream.results.journal import LONGEST_STRIP_S
from afstream.results.manifest import Manifest
from afstream.wording.times import span_asked
from gui.dialogs.form import Form, entry
from gui.feeds.stretch import Span
from gui.notifier import notifier
from gui.widgets import parts

_PANELS = {
    "sampen": "SampEn",
    "daf": "DAF",
    "amplitude": "F-wave amplitude",
    "heart_rate": "Heart rate",
    "rr": "RR intervals",
    "rhythm": "Rhythm",
    "ecg": "ECG",
    "atrial": "ECG with its atrial signal",
}


class PanelRequest(NamedTuple):
    panel: str = "sampen"
    span: Span = Span(0, 0)
    size_mm: tuple[float, float] = (180, 60)
    extension: str = "pdf"


class PanelDialog(Form):
    """A trend and an ECG each begin with the times that are in view of it."""

    chosen = notifier(PanelRequest)

    def __init__(
        self, parent: QWidget, manifest: Manifest, last: PanelRequest, trend: Span, ecg: Span
    ) -> None:
        super().__init__(parent, "Figure of one panel", "Save…", width=460)
        self._manifest, self._trend, self._ecg = manifest, trend, ecg
        self.panel = parts.Choice("Panel", [(title, name) for name, title in _PANELS.items()])
        self.start, self.end = entry("seconds or a time"), entry("seconds or a time")
        self.sides = [
            _millimetres(name, mm)
            for name, mm in zip(("Width", "Height"), last.size_mm, strict=True)
        ]
        self.kind = parts.Choice("Format", [(k.upper(), k) for k in ("pdf", "svg", "png")])
        self.add("Panel", self.panel)
        self.add("From, to", parts.row(self.start, self.end))
        self.add("Width, height", parts.row(*self.sides))
        self.add("Format", self.kind)
        self.add_cancel()
        self.panel.choose(last.panel)
        self.kind.choose(last.extension)
        self._was_strip: bool | None = None
        self.panel.currentIndexChanged.connect(self._offer_times)
        self._offer_times()

    def accept(self) -> None:
        panel, (width, height) = self.panel.currentData(), (each.value() for each in self.sides)
        try:
            span = Span(*span_asked(self._manifest, self.start.text(), self.end.text()))
        except AfstreamError as error:
            self.complain(str(error))
            return
        if panel in STRIP_PANELS and span.stop_s - span.start_s > LONGEST_STRIP_S:
            self.complain(f"An ECG panel shows at most {LONGEST_STRIP_S:g} s.")
            return
        super().accept()
        self.chosen.emit(PanelRequest(panel, span, (width, height), self.kind.currentData()))

    def _offer_times(self) -> None:
        is_strip = self.panel.currentData() in STRIP_PANELS
        if is_strip != self._was_strip:
            self._was_strip, span = is_strip, self._ecg if is_strip else self._trend
            for field, time_s in zip((self.start, self.end), span, strict=True):
                field.setText(wording.clock(self._manifest.recording, round(time_s)))


def _millimetres(name: str, value: float) -> QDoubleSpinBox:
    field = QDoubleSpinBox()
    field.setAccessibleName(name)
    field.setButtonSymbols(field.ButtonSymbols.NoButtons)
    field.setDecimals(0)
    field.setRange(*FIGURE_SIDES_MM)
    field.setSuffix(" mm")
    field.setValue(value)
    return field
