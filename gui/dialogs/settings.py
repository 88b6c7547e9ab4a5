"""The settings. Each takes effect as it is changed."""

from contextlib import suppress
from pathlib import Path

from PyQt6.QtCore import QLocale
from PyQt6.QtWidgets import QDoubleSpinBox, QFileDialog, QWidget

from afstream.engine.intake.checks import lead_index
from afstream.engine.settings import THRESHOLD, Settings
from afstream.errors import AfstreamError
from afstream.wording import printable
from gui import theme
from gui.dialogs.form import Form
from gui.feeds.base import Feed
from gui.notifier import notifier
from gui.preferences import THRESHOLD_RANGE, Preferences
from gui.widgets import parts

_CANCELLERS = (
    ("Automatic", None),
    ("Spatiotemporal", "spatiotemporal"),
    ("Singular value decomposition", "svd"),
    ("Average beat", "average"),
)
_THEMES = (("As the system", "system"), ("Light", "light"), ("Dark", "dark"))


class SettingsDialog(Form):
    analysis_changed = notifier(str, object)
    """The name of a field of Settings, and its new value."""
    theme_changed = notifier()

    def __init__(
        self, parent: QWidget, preferences: Preferences, settings: Settings, feed: Feed | None
    ) -> None:
        super().__init__(parent, "Settings", "Done")
        self._preferences = preferences
        self._add_analysis(settings, feed)
        self._add_window()

    def _add_analysis(self, settings: Settings, feed: Feed | None) -> None:
        leads = feed.info.leads if feed else ()
        names = [(printable(name)[:40], name) for name in leads]
        self.lead = parts.Choice("Atrial lead", [("Automatic: the clearest f-waves", None), *names])
        if settings.lead is not None:
            self.lead.setCurrentIndex(-1)
            with suppress(AfstreamError):
                self.lead.choose(leads[lead_index(settings.lead, leads)])
        self.canceller = parts.Choice("QRST canceller", _CANCELLERS)
        self.canceller.choose(settings.canceller)
        self.assume_af = parts.Check("Assume AF throughout, as published")
        self.assume_af.setToolTip("Take every readable window as AF, and withhold none.")
        self.assume_af.setChecked(settings.assume_af)
        self.threshold = _threshold_field(settings.threshold)
        self.reset = parts.button(
            f"Reset to {THRESHOLD}", lambda: self.threshold.setValue(THRESHOLD)
        )
        self.add_heading("Analysis")
        self.add("Atrial lead", self.lead)
        self.add("QRST canceller", self.canceller)
        self.rows.addRow("", self.assume_af)
        self.rows.addRow("", parts.label(_consequence(feed), "muted", theme.font(12), wrap=True))
        self.add("Threshold", parts.row(self.threshold, self.reset))
        self._threshold_note = parts.label(font=theme.font(12))
        self.rows.addRow("", self._threshold_note)
        self._mark_threshold()
        for field in (self.canceller, self.assume_af):
            field.setEnabled(feed is None or feed.can_analyse)
        self.lead.setEnabled(feed is not None and feed.can_analyse)
        tell = self.analysis_changed.emit
        self.lead.currentIndexChanged.connect(lambda: tell("lead", self.lead.currentData()))
        self.canceller.currentIndexChanged.connect(
            lambda: tell("canceller", self.canceller.currentData())
        )
        self.assume_af.toggled.connect(lambda checked: tell("assume_af", checked))
        self.threshold.valueChanged.connect(lambda value: tell("threshold", round(value, 4)))
        self.threshold.valueChanged.connect(self._mark_threshold)

    def _add_window(self) -> None:
        preferences = self._preferences
        self.theme = parts.Choice("Theme", _THEMES)
        self.theme.choose(preferences.theme)
        self.theme.currentIndexChanged.connect(self._change_theme)
        self.sound = parts.Check("Sound with the alerts of a live recording")
        self.sound.setChecked(preferences.sound)
        self.sound.toggled.connect(lambda checked: setattr(preferences, "sound", checked))
        self._home = parts.Elided(str(preferences.home), path=True)
        self._home.setFixedWidth(220)
        self.add_heading("Window")
        self.add("Theme", self.theme)
        self.rows.addRow("", self.sound)
        change = parts.button("Change…", self._change_home)
        self.add("Save results in", parts.row(self._home, parts.STRETCH, change))

    def _mark_threshold(self) -> None:
        is_changed = round(self.threshold.value(), 4) != THRESHOLD
        self.reset.setEnabled(is_changed)
        parts.set_role(self._threshold_note, "alert" if is_changed else "muted")
        self._threshold_note.setText(
            "Changed: this is not the published threshold."
            if is_changed
            else "The published one. The labels follow a change at once."
        )

    def _change_theme(self) -> None:
        self._preferences.theme = self.theme.currentData()
        self.theme_changed.emit()

    def _change_home(self) -> None:
        home = self._preferences.home
        if folder := QFileDialog.getExistingDirectory(self, "Save results in", str(home.parent)):
            self._preferences.results_folder = str(Path(folder))
            self._home.show_text(str(Path(folder)))


def _threshold_field(threshold: float) -> QDoubleSpinBox:
    field = QDoubleSpinBox()
    field.setAccessibleName("Threshold")
    field.setLocale(QLocale.c())
    field.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
    field.setDecimals(4)
    field.setRange(*THRESHOLD_RANGE)
    field.setSingleStep(0.001)
    field.setValue(threshold)
    return field


def _consequence(feed: Feed | None) -> str:
    if feed is None:
        return "The lead is chosen once a recording is open."
    if feed.is_live:
        return "These can be changed once the recording has ended."
    if feed.can_analyse:
        return "A change of these analyses the recording again."
    return "A change of these needs the recording, which is missing."
