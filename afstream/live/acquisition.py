"""Read the board and record it until told to stop, whatever happens to the cable."""

import shutil
import sys
import threading
import time
from dataclasses import replace

from afstream.devices.link import Link
from afstream.devices.port import can_come_back
from afstream.devices.protocol import Frames, Protocol
from afstream.engine.intake.checks import lead_index
from afstream.engine.settings import Settings
from afstream.live.capture import Capture, Notify
from afstream.live.resuming import Earlier
from afstream.live.state import CUT_OFF, Connection, LiveOptions, NoticeKind, Status

POLL_S = 0.05
SILENT_S = 2.5
RESTART_S = 10.0

_LOSS_NOTICE_S = 30.0
_NOTICES: dict[Connection, tuple[NoticeKind, str]] = {
    "streaming": ("resumed", "The signal is back."),
    "lead_off": ("electrodes_off", "Lead off: check the electrodes."),
    "silent": (
        "silent",
        "Nothing arrives. Check the device's power, and that no other program reads its port.",
    ),
    "disconnected": (
        "disconnected",
        "The device is disconnected. Recording will go on when it is back.",
    ),
}
_GONE_FOR_GOOD = "The device is disconnected, and this pseudo-terminal will not come back."


def clock_s() -> float:
    """Return a steady time that runs on while the computer sleeps, so that sleep becomes a gap."""
    name = "CLOCK_MONOTONIC" if sys.platform == "darwin" else "CLOCK_BOOTTIME"
    if sys.platform != "win32" and (clock := getattr(time, name, None)) is not None:
        return time.clock_gettime(clock)
    return time.perf_counter()


class Acquisition:
    """`run` blocks; other threads look at `status` and `capture`."""

    def __init__(
        self,
        options: LiveOptions,
        protocol: Protocol,
        stopping: threading.Event,
        notify: Notify,
        *,
        settings: Settings | None = None,
        earlier: Earlier | None = None,
    ) -> None:
        self.status = Status()
        self.capture: Capture | None = None
        self._options = options
        self._stopping = stopping
        self._notify = notify
        self._settings = settings or Settings()
        self._earlier = earlier
        self._link = Link(options.port, protocol, options.baud, stopping)
        self._heard_s = self._started_s = clock_s()
        self._is_away = False
        self._loss_noticed = (-_LOSS_NOTICE_S, 0.0)
        """The time of the last notice of loss, and the loss until then."""

    @property
    def _protocol(self) -> Protocol:
        return self._link.protocol

    def run(self) -> None:
        try:
            self._record()
        finally:
            self._link.close()
            try:
                if self.capture:
                    self.capture.finish()
            finally:
                self._publish("stopped")

    def _record(self) -> None:
        link = self._link
        frames = link.connect(lambda: self._notify("waiting", "Waiting for the device to send..."))
        if not self._protocol.recognised:
            return
        device, was_told = self._protocol.name, self._options.device == self._protocol.name
        heard = "" if was_told else f" It sends as the {device} device."
        self._options = replace(self._options, device=device)
        self._notify("connected", f"Connected to {self._options.port} at {link.baud} baud.{heard}")
        self._heard_s = clock_s()
        self._step(frames)
        while not (self._stopping.is_set() or (self.capture and self.capture.is_complete)):
            if not link.is_open:
                self._interrupt()
                link.reconnect()
            elif self._protocol.stop_command and self._needs_restart():
                self._interrupt()
                link.restart()
            elif link.is_trickling:
                # Gathering some frames for each pass is what keeps the load low.
                time.sleep(POLL_S)
            self._step(link.read())
        self._step(link.read())

    def _needs_restart(self) -> bool:
        return clock_s() - max(self._heard_s, self._started_s) > RESTART_S

    def _interrupt(self) -> None:
        self._started_s = clock_s()
        if self.capture:
            self.capture.interrupt()

    def _step(self, frames: Frames) -> None:
        now_s = clock_s()
        layout = self._protocol.layout
        if len(frames):
            self._heard_s = now_s
        self._is_away = not self._link.is_open or (self._is_away and not len(frames))
        if self.capture is None and layout and len(frames):
            settings = self._settings
            self.capture = Capture(
                self._options, layout, now_s, self._notify, settings, self._earlier
            )
            if settings.lead is not None:  # A wrong one ends the run now, not just its analysis.
                lead_index(settings.lead, self.capture.recorder.leads)
            self._check_space(self.capture)
        if self.capture:
            self.capture.push(frames, now_s)
            self._report_loss(self.capture.lost_s, now_s)
        self._publish(self._connection(now_s))

    def _connection(self, now_s: float) -> Connection:
        if self._is_away:
            return "disconnected"
        if self.capture is None:
            # Only lead-off lines can show a protocol without showing its layout.
            return "connecting" if self._protocol.layout else "lead_off"
        if not self.capture.has_begun:
            return "connecting"  # These may be stale frames, with the board's reset to come.
        if now_s - self._heard_s > SILENT_S:
            return "silent"
        return "lead_off" if self.capture.is_lead_off else "streaming"

    def _publish(self, connection: Connection) -> None:
        before, capture = self.status.connection, self.capture
        if capture is None:
            self.status = Status(connection=connection)
        else:
            self.status = Status(
                connection=connection,
                info=capture.info(),
                rate_is_final=capture.rate_is_final,
                measured_hz=capture.measured_hz,
                lost_s=capture.lost_s,
                cut_off_s=clock_s() - self._heard_s if connection in CUT_OFF else 0.0,
            )
        is_first_signal = (before, connection) == ("connecting", "streaming")
        if connection != before and connection in _NOTICES and not is_first_signal:
            kind, message = _NOTICES[connection]
            is_gone = kind == "disconnected" and not can_come_back(self._options.port)
            self._notify(kind, _GONE_FOR_GOOD if is_gone else message)

    def _report_loss(self, lost_s: float, now_s: float) -> None:
        noticed_s, noticed_loss_s = self._loss_noticed
        news_s = lost_s - noticed_loss_s
        if news_s > (0.5 if noticed_loss_s else 0) and now_s - noticed_s >= _LOSS_NOTICE_S:
            self._loss_noticed = (now_s, lost_s)
            self._notify("loss", f"Signal was lost: {lost_s:.3f} s so far.")

    def _check_space(self, capture: Capture) -> None:
        recorder = capture.recorder
        free = shutil.disk_usage(self._options.folder).free
        room_s = free / recorder.frame_bytes / recorder.fs_hz
        if room_s < (self._options.duration_s or 86_400):
            self._notify("warning", f"The disk has room for only {room_s / 3600:.1f} hours.")
