import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QLabel

from afstream.devices.port import PortInfo
from afstream.live.alarms import Limits
from afstream.live.state import LiveOptions
from afstream.recordings.opening import open_recording
from afstream.results.folder import open_results
from afstream.results.journal import read_journal
from afstream.simulator import Fibrillation, Pause, Sinus, simulate
from gui.dialogs.check import CheckDialog
from gui.dialogs.device import DeviceDialog
from gui.dialogs.limits import LimitsDialog
from gui.dialogs.note import NoteDialog
from gui.dialogs.settings import SettingsDialog
from gui.preferences import Preferences
from gui.window import MainWindow
from replay.emulator import Emulator
from replay.faults import Faults, Span
from replay.wires import PseudoTerminal
from tests.gui.user import numbers
from tests.replay.memory import InMemory

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


@contextmanager
def replay_command(*words):
    command = [sys.executable, "-m", "replay", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


def alerts(user):
    return [alarm.title for alarm in user.window.banners.alarm_bar.alarms]


def test_it_records_afstream_replay_through_an_unplug(user, demo, home, tmp_path, monkeypatch):
    words = ["--device", "olimex", "--link", tmp_path / "port", "--unplug", "2:2"]
    with replay_command(demo / "simulated.hea", *words) as port:
        monkeypatch.setattr("afstream.devices.port.list_ports", lambda: [PortInfo(port, "Replay")])
        user.click("Connect a device…")
        dialog = user.dialog(DeviceDialog)
        user.wait(lambda: dialog.port.currentText() == port)
        dialog.device.choose("olimex")
        user.fill(dialog.rate, "250")
        user.click("Start recording")

        user.wait(lambda: user.page and user.page.monitor.signal.stretch)
        (folder,) = (home / "afstream-results").glob("live-*")
        assert user.window.footer.place.text() == f"Recording to {folder}"
        user.wait(lambda: "Disconnected" in alerts(user))
        assert user.reading("Signal quality").value == "Unplugged"
        assert user.reading("Heart rate").value == "–"
        user.window.open_file(str(demo))
        assert "Still recording" in user.banners
        user.wait(lambda: not alerts(user) and user.page.monitor.signal.stretch.time_s[-1] > 4.5)
        user.click("Stop recording")
        user.wait(lambda: not user.window.feed.is_live)
    user.settle()

    assert user.window.feed.results.path == folder
    with open_recording(folder / "recording.hea") as recording:
        is_gap = np.isnan(recording.read(0, recording.info.length)[:, 0])
    assert not is_gap[:400].any()
    assert is_gap.sum() > 250
    assert np.isnan(user.drawn_ecg()[1]).any()


def test_a_pulled_cable_leads_and_its_gap_grows_in_the_folder_that_was_asked_for(user, tmp_path):
    user.window.close()
    user.window = window = MainWindow(Preferences(), tmp_path / "asked")
    user.qtbot.addWidget(window)
    window.show()
    ecg = InMemory(simulate([Sinus(30, pauses=(Pause(15, 3.5),))]).samples, 250)
    wire = PseudoTerminal(tmp_path / "port")
    with Emulator(ecg, "olimex", wire, speed=20, loop=True):
        user.click("Connect a device…")
        dialog = user.dialog(DeviceDialog)
        dialog.port.setCurrentText(wire.name)
        dialog.device.choose("olimex")
        user.fill(dialog.rate, "250")
        dialog.trust_rate.setChecked(True)
        user.click("Start recording")
        user.wait(lambda: "Pause" in alerts(user))
    user.wait(lambda: alerts(user)[:2] == ["Disconnected", "Pause"])
    end_s = window.feed.info.duration_s
    user.wait(lambda: user.strip.ecg.span.stop_s > end_s + 1.5)
    assert window.feed.spans_s("unreadable")[-1, 0] == end_s
    assert window.header.live.text().startswith("Disconnected for")
    shown = [label.text() for label in window.findChildren(QLabel) if label.isVisible()]
    assert [text for text in shown if "Recording" in text] == []
    assert window.footer.place.text().startswith(f"Saved so far in {tmp_path / 'asked' / 'live-'}")


def test_alerts_move_nothing_wait_for_a_key_and_results_outlast_closing(
    user, tmp_path, monkeypatch
):
    plan = [Sinus(30, pauses=(Pause(15, 3.5),)), Fibrillation(200, daf_hz=5.0)]
    ecg, folder = simulate(plan, fs_hz=125), tmp_path / "live"
    beeps, places = [], set()
    monkeypatch.setattr(QApplication, "beep", lambda: beeps.append(1))
    user.window.preferences.sound = True
    recording, faults = InMemory(ecg.samples, 125), Faults(lead_off=(Span(180, 20),))
    wire = PseudoTerminal(tmp_path / "port")
    with Emulator(recording, "text", wire, speed=60, loop=True, faults=faults):
        options = LiveOptions(
            port=wire.name, device="text", folder=folder, fs_hz=125, trust_fs=True
        )
        user.window.connect_device(options)
        user.wait(lambda: user.page and user.page.monitor.signal.stretch)
        user.window.timer.timeout.connect(
            lambda: places.add(user.page.parent().geometry().getRect())
        )
        user.wait(lambda: "Lead off" in alerts(user) and "Pause" in alerts(user))
        assert alerts(user)[0] == "Pause"
        user.wait(lambda: "Lead off" not in alerts(user) and "AF episode" in alerts(user))
        user.wait(lambda: user.reading("Rhythm").note.endswith("s ago"))
        assert len(beeps) >= 2
        assert len(places) == 1
        user.focus()
        user.press("a")
        user.wait(lambda: alerts(user)[0] != "Pause")
        signal = user.page.monitor.signal
        assert user.strip.ecg.span.stop_s - signal.atrial.span.stop_s > 27.9

        user.focus()
        user.press(Qt.Key.Key_Home)
        user.wait(lambda: user.strip.ecg.span.start_s == 0)
        assert signal.atrial.span == user.strip.ecg.span
        user.click("Back to live")
        user.wait(lambda: user.strip.ecg.span.start_s > 180)
        user.click("Settings")
        assert not user.dialog(SettingsDialog).lead.isEnabled()

        seen_s, plotted = user.cursor_s, user.page.monitor.trend.heart_rate.line.values
        user.window.close()
        user.window.wait_until_saved()
    assert open_results(folder).manifest.summary.duration_s >= seen_s
    assert len(plotted) >= 2
    np.testing.assert_array_equal(
        plotted, numbers(folder / "minutes.csv", "hr_bpm")[: len(plotted)]
    )


def test_the_signal_is_checked_and_its_channels_and_subject_are_recorded(
    user, tmp_path, monkeypatch
):
    monkeypatch.setattr("afstream.live.check._APPRAISAL_STEP_S", 0.2)
    ecg = InMemory(simulate([Sinus(30, pauses=(Pause(20, 2),))]).samples, 250)
    wire = PseudoTerminal(tmp_path / "port")
    user.window.preferences.limits = Limits(pause_s=1.8)
    with Emulator(ecg, "olimex", wire, speed=10, loop=True):
        user.click("Connect a device…")
        dialog = user.dialog(DeviceDialog)
        dialog.port.setCurrentText(wire.name)
        user.fill(dialog.subject, "<b>P017")
        user.fill(dialog.rate, "250")
        dialog.trust_rate.setChecked(True)
        user.click("Check the signal…")
        check = user.dialog(CheckDialog)
        user.wait(lambda: check.advice.text().startswith("Ready"))
        states = [row.state.text() for row in check.channels.values()]
        assert states == ["Good"] * 2 + ["Floating?"] * 4
        assert np.ptp(check.channels[1].trace.heights) == pytest.approx(1)
        check.confirm.click()
        user.wait(lambda: "Pause" in alerts(user))
        user.click("Limits…")
        limits = user.dialog(LimitsDialog)
        user.fill(limits.fields["low_bpm"], "200")
        user.click("Save")
        assert "below the high one" in limits.problem.text()
        user.fill(limits.fields["low_bpm"], "99,5")
        user.click("Save")
        user.wait(lambda: "Low heart rate" in alerts(user))
        user.click("Stop recording")
        user.wait(lambda: not user.window.feed.is_live)
    manifest = user.window.feed.results.manifest
    assert (manifest.recording.subject, manifest.summary.leads) == ("<b>P017", ("ECG1", "ECG2"))
    assert "Pause at" in user.banners["Not acknowledged"]
    assert "P017" not in str(user.window.preferences.device_form)


def test_a_cancelled_check_frees_the_port_and_records_nothing(user, home, tmp_path):
    ecg, wire = InMemory(simulate([Sinus(20)]).samples, 250), PseudoTerminal(tmp_path / "port")
    with Emulator(ecg, "olimex", wire, loop=True):
        user.click("Connect a device…")
        user.dialog(DeviceDialog).port.setCurrentText(wire.name)
        user.click("Check the signal…")
        dialog = user.dialog(CheckDialog)
        user.wait(lambda: dialog.channels)
        check = dialog.check
        dialog.reject()
        user.wait(lambda: check.wait(0) and not wire.has_host)
    assert not list(home.iterdir())


def test_the_dialog_suggests_no_built_in_port_and_shows_its_defaults(user, monkeypatch):
    ports = [PortInfo("built-in", "16550A", is_usb=False), PortInfo("nameless", "")]
    monkeypatch.setattr("afstream.devices.port.list_ports", lambda: ports)
    user.click("Connect a device…")
    dialog = user.dialog(DeviceDialog)
    user.wait(lambda: dialog.port.count() == 2)
    assert (dialog.port.currentText(), dialog.device.currentData()) == ("", "auto")
    dialog.device.choose("bitalino")
    hints = [field.placeholderText() for field in (dialog.rate, dialog.channels, dialog.baud)]
    assert [hint.split(";")[0] for hint in hints] == ["1000", "2", "115200"]


def test_bad_device_options_stay_in_the_dialog_and_a_missing_port_is_a_message(user, tmp_path):
    user.click("Connect a device…")
    dialog = user.dialog(DeviceDialog)
    user.click("Start recording")
    assert "Choose a port" in dialog.problem.text()
    dialog.port.setCurrentText(str(tmp_path / "absent"))
    user.fill(dialog.channels, "one")
    user.click("Start recording")
    assert dialog.problem.text().startswith("Channels: 'one'")
    user.fill(dialog.channels, "1")
    user.click("Start recording")
    user.wait(lambda: "Cannot connect" in user.banners)
    assert "no such port" in user.banners["Cannot connect"]
    assert "afstream ports" not in user.banners["Cannot connect"]
    assert user.page is None
    user.click("Change…")
    assert user.dialog(DeviceDialog).channels.text() == "1"
    assert user.window.wait_until_saved() == []


def test_a_recording_whose_page_failed_to_open_is_still_completed(user, tmp_path, monkeypatch):
    monkeypatch.setattr("gui.window.RecordingPage", lambda *_: 1 / 0)
    ecg, wire = InMemory(simulate([Sinus(20)]).samples, 250), PseudoTerminal(tmp_path / "port")
    with Emulator(ecg, "text", wire, loop=True), user.qtbot.captureExceptions() as faults:
        options = LiveOptions(port=wire.name, device="text", folder=tmp_path / "live", fs_hz=250)
        user.window.connect_device(options)
        user.wait(lambda: faults)
        user.window.close()
        assert user.window.wait_until_saved() == []
    assert open_results(tmp_path / "live").manifest.summary.duration_s > 0


def test_one_key_saves_a_note_before_its_words_are_typed(user, tmp_path):
    ecg, wire = InMemory(simulate([Sinus(20)]).samples, 250), PseudoTerminal(tmp_path / "port")
    with Emulator(ecg, "text", wire, loop=True):
        options = LiveOptions(port=wire.name, device="text", folder=tmp_path / "live", fs_hz=250)
        user.window.connect_device(options)
        user.wait(lambda: user.page and user.window.feed.info.duration_s > 0.5)
        user.press("e")
        ((time_s, _),) = read_journal(options.folder).notes
        user.fill(user.dialog(NoteDialog).words, "dizzy")
        user.click("Save")
        user.click("Stop recording")
        user.wait(lambda: not user.window.feed.is_live)
    assert user.window.feed.notes == [(time_s, "dizzy")]
