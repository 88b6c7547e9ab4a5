"""Choose a port and a device, and start recording."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QWidget

from afstream.cli.live import channel_list
from afstream.cli.options import positive_count, positive_number
from afstream.devices import port
from afstream.devices.catalog import AUTO, CHOICES
from afstream.errors import AfstreamError
from afstream.live.state import LiveOptions
from afstream.wording import printable
from gui.dialogs.check import CheckDialog
from gui.dialogs.fields import parsed
from gui.dialogs.form import Form, decimal, entry
from gui.feeds.job import Job
from gui.feeds.live import new_live_folder
from gui.preferences import Preferences
from gui.widgets import parts
from gui.words import FIELDS, without_flags

_POLL_MS = 50
_POLLS_BETWEEN_SEARCHES = 30


class DeviceDialog(Form):
    """`connect` may raise AfstreamError, which keeps the dialog open."""

    def __init__(
        self,
        parent: QWidget,
        preferences: Preferences,
        home: Path,
        connect: Callable[[LiveOptions], None],
    ) -> None:
        super().__init__(parent, "Connect a device", "Start recording", width=540)
        self._preferences, self._home, self._connect = preferences, home, connect
        self.port = parts.Choice("Port")
        self.port.setEditable(True)
        self._ports: list[port.PortInfo] | None = None
        self._port_note = parts.Elided("Looking for ports…")
        self.device = parts.Choice("Device", [(kind.title, key) for key, kind in CHOICES.items()])
        self.subject = entry("optional; a code such as P017, never a name")
        self.rate, self.channels, self.baud = entry(""), entry(""), entry("")
        self.gain = parts.Choice("Amplifier gain")
        self.uv_per_count = entry("none; calibrates a board that does not tell")
        self.trust_rate = parts.Check(f"{FIELDS['--trust-fs']}: for a replay at another speed")
        self._texts = {
            "fs_hz": self.rate,
            "channels": self.channels,
            "baud": self.baud,
            "uv_per_count": self.uv_per_count,
        }
        self._lay_out()
        self._restore(preferences.device_form)
        self._search = self._new_search()
        self._polls = 0
        timer = QTimer(self)
        timer.timeout.connect(self._poll)
        timer.start(_POLL_MS)

    def accept(self) -> None:
        try:
            self._connect(self._options())
        except AfstreamError as error:
            self.complain(printable(without_flags(str(error))))
            return
        # The subject is not remembered: the next recording may be another person's.
        self._preferences.device_form |= {
            "port": self.port.currentText(),
            "device": self.device.currentData(),
            "gain": self.gain.currentText(),
        } | {key: field.text() for key, field in self._texts.items()}
        super().accept()

    def _check_signal(self) -> None:
        try:
            dialog = CheckDialog(self, self._options())
        except AfstreamError as error:
            self.complain(printable(without_flags(str(error))))
            return
        self.problem.hide()
        dialog.chosen.connect(self._record_checked)
        dialog.open()

    def _record_checked(self, device: str, channels: tuple[int, ...]) -> None:
        self.device.choose(device)
        self.channels.setText(",".join(map(str, channels)))
        self.accept()

    def _lay_out(self) -> None:
        self.add("Port", self.port)
        self.rows.addRow("", self._port_note)
        self.add(FIELDS["--device"], self.device)
        self.add("Subject code", self.subject)
        self.add_heading("Only if needed")
        self.add(FIELDS["--fs"], self.rate)
        self.add(FIELDS["--channels"], self.channels)
        self.add(FIELDS["--baud"], self.baud)
        self.add(FIELDS["--gain"], self.gain)
        self.add(FIELDS["--uv-per-count"], self.uv_per_count)
        self.rows.addRow("", self.trust_rate)
        self.add_heading("Before you start")
        self.add_note(
            "Run the computer on battery, or use a USB isolator, while anybody wears the "
            "electrodes.",
            "alert",
        )
        self.rows.addRow(
            parts.Elided(f"The recording goes to a new folder in {self._home}", path=True)
        )
        self._buttons.insertWidget(1, parts.button("Check the signal…", self._check_signal))
        self.add_cancel()
        self.device.currentIndexChanged.connect(self._show_defaults)
        self.port.currentTextChanged.connect(self._describe_port)

    def _restore(self, form: dict[str, str]) -> None:
        self.port.setCurrentText(form.get("port", ""))
        self.device.choose(AUTO)
        self.device.choose(form.get("device"))
        self._show_defaults()
        self.gain.setCurrentText(form.get("gain", ""))
        for key, field in self._texts.items():
            field.setText(form.get(key, ""))

    def _options(self) -> LiveOptions:
        if not (name := self.port.currentText().strip()):
            raise AfstreamError("Choose a port. Plug the device in if none is listed.")
        return LiveOptions(
            port=name,
            device=self.device.currentData(),
            folder=new_live_folder(self._home),
            fs_hz=parsed(self.rate, lambda text: positive_number(decimal(text))),
            trust_fs=self.trust_rate.isChecked(),
            baud=parsed(self.baud, positive_count),
            channels=parsed(self.channels, channel_list) or (),
            gain=self.gain.currentData(),
            uv_per_count=parsed(self.uv_per_count, lambda text: positive_number(decimal(text))),
            subject=self.subject.text().strip(),
        )

    def _show_defaults(self) -> None:
        kind = CHOICES[self.device.currentData()]
        gains, channels = kind.gains * (kind.name != AUTO), ",".join(map(str, kind.usual_channels))
        self.rate.setPlaceholderText(kind.usual_rate)
        self.channels.setPlaceholderText(f"{channels or 'every ECG column'}; or such as 1,2")
        self.baud.setPlaceholderText(", ".join(map(str, kind.bauds)))
        self.gain.clear()
        self.gain.addItem(f"{max(gains, default=1)}, the usual one", None)
        for gain in gains:
            self.gain.addItem(str(gain), gain)
        self.rows.setRowVisible(self.gain, bool(gains))

    def _new_search(self) -> Job:
        return Job(
            lambda job: job.post(partial(self._show_ports, port.list_ports())),
            lambda error: self._port_note.show_text(str(error)),
        )

    def _poll(self) -> None:
        self._search.deliver()
        self._polls += 1
        if self._polls % _POLLS_BETWEEN_SEARCHES == 0 and self._search.done:
            self._search = self._new_search()

    def _show_ports(self, ports: list[port.PortInfo]) -> None:
        if ports != self._ports:
            self._ports, typed = ports, self.port.currentText()
            self.port.clear()
            self.port.addItems([each.name for each in ports])
            suggested = next((each.name for each in ports if each.may_be_a_board), "")
            self.port.setCurrentIndex(-1)
            self.port.setCurrentText(typed or suggested)
            self._describe_port()

    def _describe_port(self) -> None:
        found = {each.name: each.description for each in self._ports or []}
        hint = (
            "Choose one, or type its name." if found else "None found. Plug in, or type its name."
        )
        self._port_note.show_text(printable(found.get(self.port.currentText()) or hint))
