"""The limits of the alerts."""

from dataclasses import asdict

from PyQt6.QtWidgets import QWidget

from afstream.cli.live import limit
from afstream.errors import AfstreamError
from afstream.live.alarms import CAUTION, Limits
from gui.dialogs.fields import parsed
from gui.dialogs.form import Form, decimal, entry
from gui.notifier import notifier

_NAMES = {
    "low_bpm": "Heart rate under (bpm)",
    "high_bpm": "Heart rate over (bpm)",
    "pause_s": "Pause of at least (s)",
    "af_s": "AF or flutter for (s)",
}


class LimitsDialog(Form):
    chosen = notifier(Limits)

    def __init__(self, parent: QWidget, limits: Limits) -> None:
        super().__init__(parent, "Alert limits", "Save", width=420)
        self.fields = {name: entry("off") for name in _NAMES}
        for name, value in asdict(limits).items():
            self.fields[name].setText(f"{value:g}" if value else "")
            self.add(_NAMES[name], self.fields[name])
        self.add_note(
            "An empty field turns its alert off. Those for no beats and ventricular rhythms are "
            "always on. Limits change no result."
        )
        self.add_note(CAUTION, "alert")
        self.add_cancel()

    def accept(self) -> None:
        try:
            fields = self.fields.items()
            limits = Limits(**{n: parsed(f, lambda text: limit(decimal(text))) for n, f in fields})
        except AfstreamError as error:
            self.complain(str(error))
            return
        self.chosen.emit(limits)
        super().accept()
