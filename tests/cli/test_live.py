import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb

from afstream.cli.live_display import alert_text, json_line, status_line
from afstream.cli.main import main
from afstream.devices.catalog import DEVICES
from afstream.engine.events import Alert, Window
from afstream.live.state import Status
from afstream.live.watch import Present
from afstream.recordings.opening import open_recording
from afstream.results.writer import RESULT_FILES
from replay.emulator import Emulator
from replay.faults import Faults, Span
from replay.player import FLAT_OUT
from replay.wires import PseudoTerminal
from tests.live.rig import wait_for, waves
from tests.replay.memory import InMemory
from tests.results import made
from tests.shared import shared

ROOT = Path(__file__).parents[2]


@contextmanager
def real_af(folder, device, **options):
    with (
        open_recording(shared("data/aftdb/n01")) as recording,
        Emulator(recording, device, PseudoTerminal(folder / "port"), **options) as emulator,
    ):
        yield emulator


def live_words(folder, device, *options):
    return [
        "live",
        str(folder / "port"),
        "--device",
        device,
        "--out",
        str(folder / "out"),
        *options,
    ]


@contextmanager
def live_process(*words):
    command = [sys.executable, "-m", "afstream", *live_words(*words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def frames_on_disk(folder, frame_bytes):
    signal_file = folder / "out/recording.dat"
    return signal_file.stat().st_size // frame_bytes if signal_file.exists() else 0


@pytest.mark.parametrize("device", DEVICES)
def test_live_results_equal_those_of_analyze_on_the_saved_recording(tmp_path, device):
    faults = Faults(lead_off=(Span(62, 4),))
    with real_af(tmp_path, device, speed=FLAT_OUT, loop=True, faults=faults) as emulator:
        channels = ",".join(map(str, emulator.board.wiring(2)))
        options = ["--fs", str(emulator.board.fs_hz), "--trust-fs", "--channels", channels]
        assert main(live_words(tmp_path, device, *options, "--duration", "80")) == 0
    live, again = tmp_path / "out", tmp_path / "again/recording"
    assert main(["analyze", str(live / "recording.hea"), "--out", str(again.parent)]) == 0

    for name in set(RESULT_FILES) - {"summary.json"}:
        assert (live / name).read_bytes() == (again / name).read_bytes(), name
    summary = summary_of(live)
    assert summary | {"recording": None} == summary_of(again) | {"recording": None}
    for digest in ("fingerprint", "signal_fingerprint"):
        assert summary["recording"][digest] == summary_of(again)["recording"][digest] is not None
    assert summary["duration_s"] == 80
    assert summary["af_burden"] > 0.8
    assert 0.7 < summary["readable_fraction"] < 1


def test_json_lines_carry_the_events_and_nothing_else(tmp_path, capsys):
    with real_af(tmp_path, "cyton", speed=FLAT_OUT, loop=True):
        assert main(live_words(tmp_path, "cyton", "--trust-fs", "--duration", "60", "--json")) == 0
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    types = [event["type"] for event in events]
    assert set(types) - {"alarm"} == {
        "notice",
        "now",
        "beat",
        "window",
        "minute",
        "episode",
        "alert",
    }
    now = [event for event in events if event["type"] == "now"][-1]
    assert (now["provisional"], now["finding"], now["signal"]) == (True, "af", "good")
    assert (types.count("window"), types.count("beat")) == (
        30,
        summary_of(tmp_path / "out")["beats"],
    )
    assert "af_onset" in [event.get("kind") for event in events]


def test_after_kill_9_the_record_opens_with_at_most_a_second_missing(tmp_path):
    with real_af(tmp_path, "cyton") as emulator, live_process(tmp_path, "cyton") as process:
        wait_for(lambda: frames_on_disk(tmp_path, 3) > 500)
        process.kill()
        sent = emulator._played
    record = wfdb.rdrecord(str(tmp_path / "out/recording"))
    assert record.sig_len >= sent - 250
    assert np.isfinite(record.p_signal).all()
    assert main(["analyze", str(tmp_path / "out/recording"), "--out", str(tmp_path / "again")]) == 0
    assert summary_of(tmp_path / "again/recording")["duration_s"] >= record.sig_len / 250


@pytest.mark.parametrize("is_output_read", [True, False])
def test_ctrl_c_stops_the_board_and_completes_the_results(tmp_path, is_output_read):
    with (
        real_af(tmp_path, "cyton", speed=30, loop=True) as emulator,
        live_process(
            tmp_path, "cyton", "--trust-fs", *["--json"] * (not is_output_read)
        ) as process,
    ):
        heard, hear = bytearray(), emulator.board.hear
        emulator.board.hear = lambda data: heard.extend(data) or hear(data)
        if not is_output_read:
            process.stdout.close()
        wait_for(lambda: frames_on_disk(tmp_path, 3) > 40 * 250)
        process.send_signal(signal.SIGINT)
        assert process.wait(300) == 0
        wait_for(lambda: heard.endswith(b"bs"))
        assert "Traceback" not in process.stderr.read()
        assert not is_output_read or "AF onset" in process.stdout.read()
    assert summary_of(tmp_path / "out")["duration_s"] == frames_on_disk(tmp_path, 3) / 250


def test_a_failure_is_one_message_and_leaves_no_folder(tmp_path, capsys):
    assert main(live_words(tmp_path, "text")) == 1
    [message] = capsys.readouterr().err.splitlines()
    assert message.startswith(f"afstream: {tmp_path / 'port'}: there is no such port")
    assert not (tmp_path / "out").exists()


STATUS = Status(connection="streaming", info=InMemory(waves(65, 250), 250).info, rate_is_final=True)
WINDOW = Window(
    36, "af", "V1", 1, 6.24, 0.0912, None, 80, 1, 1, "good", ("good",), None, None, "af"
)
PRESENT = Present("af", 20, 80, "good", WINDOW)


def test_the_status_line_shows_rate_rhythm_daf_sampen_signal_and_losses():
    line = status_line(replace(STATUS, lost_s=1.024), 65, PRESENT, 0.5)
    assert line == (
        "0:01:05  250 Hz  80 bpm  AF  DAF 6.2 Hz  SampEn 0.091  signal good  "
        "1.02 s lost  0.50 s bridged"
    )


def test_a_finding_is_marked_as_provisional_until_a_window_confirms_it():
    line = status_line(STATUS, 65, PRESENT._replace(confirmation=None))
    assert line == "0:01:05  250 Hz  80 bpm  AF (provisional)  signal good"


@pytest.mark.parametrize(
    ("connection", "words"), [("lead_off", "LEAD OFF"), ("disconnected", "DISCONNECTED")]
)
def test_trouble_replaces_the_figures_at_once(connection, words):
    line = status_line(replace(STATUS, connection=connection), 65, PRESENT)
    assert line == f"0:01:05  250 Hz  {words}"


def test_every_event_has_its_line():
    events, _ = made.eventful()
    lines = [json.loads(json_line(event)) for event in events]
    assert {line["type"] for line in lines} == {"beat", "window", "minute", "alert"}
    settled = [
        beat["beat_type"] for line in lines if line["type"] == "window" for beat in line["beats"]
    ]
    assert (settled.count("S"), settled.count("V")) == (1, 7)
    texts = [alert_text(event) for event in events if isinstance(event, Alert)]
    assert "No beats: asystole or a loose electrode" in texts
    assert "Atrial flutter ended: after 40 s, atrial rate 280/min" in texts


def test_limits_that_cannot_work_are_refused(tmp_path, capsys):
    assert main(live_words(tmp_path, "text", "--low-rate", "160", "--pause", "off")) == 1
    assert "must lie below the high one" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("alert", "text"),
    [
        (Alert(1, "af_end", 200, ""), "AF ended: after 3 min 20 s"),
        (Alert(1, "lead_off", None, "railed"), "No usable lead: Saturated"),
        (Alert(1, "lead_off", None, "motion"), "No usable lead: Motion"),
        (Alert(1, "pause", 3.24, ""), "Pause: 3.2 s"),
        (Alert(1, "threshold_crossing", None, "persistent_like"), "threshold: Persistent-like"),
    ],
)
def test_an_alert_is_told_in_words(alert, text):
    assert text in alert_text(alert)
