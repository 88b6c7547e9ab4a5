import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import serial

from afstream.recordings.opening import open_recording
from replay.boards import BOARDS
from replay.cli import main
from replay.emulator import Emulator
from replay.player import FLAT_OUT
from replay.wires import PseudoTerminal, SerialWire
from tests.devices.streams import decode, protocol
from tests.live.rig import emulated, wait_for, waves
from tests.replay.memory import InMemory
from tests.shared import shared

ROOT = Path(__file__).parents[2]


def test_brainflow_reads_the_right_microvolts_from_our_cyton(tmp_path):
    from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams

    with open_recording(shared("data/aftdb/n01")) as recording:
        sent_mv = recording.read(0, 2000) + np.array([61.0, -61.0])
    BoardShim.disable_board_logger()
    with emulated(tmp_path, "cyton", sent_mv, 250, speed=20, loop=True) as emulator:
        parameters = BrainFlowInputParams()
        parameters.serial_port = emulator.wire.name
        board = BoardShim(BoardIds.CYTON_BOARD, parameters)
        board.prepare_session()
        try:
            board.start_stream()
            wait_for(lambda: board.get_board_data_count() >= 2000)
            found = board.get_board_data()[:, :2000]
        finally:
            board.release_session()
    first, second, *_ = BoardShim.get_exg_channels(BoardIds.CYTON_BOARD)
    np.testing.assert_allclose(found[[first, second]].T, sent_mv * 1000, atol=0.012)
    np.testing.assert_array_equal(found[0], np.arange(2000) % 256)


@pytest.mark.parametrize(
    ("device", "question", "answer", "start", "stop"),
    [
        ("cyton", b"x1030100X", b"Channel set for 1$$$", b"b", b"s"),
        ("bitalino", b"\x07", b"BITalino_v5.2\n", b"\xc3\x09", b"\x00"),
        ("chords", b"WHORU\n", b"UNO-R3\r\n", b"START\n", b"STOP\n"),
    ],
)
def test_a_board_answers_starts_and_stops_on_commands_that_come_in_pieces(
    device, question, answer, start, stop
):
    board = BOARDS[device](250.0, 1.0)

    def tell(command):
        return b"".join(board.hear(bytes([byte])) for byte in command)

    assert tell(question).endswith(answer)
    assert not board.streaming
    tell(start)
    assert board.streaming
    tell(stop)
    assert not board.streaming


def test_the_bitalino_sends_at_the_rate_that_it_is_told(tmp_path):
    emulator = emulated(tmp_path, "bitalino", waves(10, 1000), 1000, speed=FLAT_OUT, loop=True)
    with emulator, serial.Serial(emulator.wire.name, timeout=30) as port:
        port.write(b"\x83\x09")
        counts, _ = decode(protocol("bitalino"), port.read(3 * 500))
    assert np.corrcoef(counts[:, 0], waves(5, 100)[:, 0])[0, 1] > 0.999


def test_a_recording_is_played_on_a_given_port(tmp_path):
    cable, received = PseudoTerminal(tmp_path / "port"), bytearray()
    recording = InMemory(waves(2, 250), 250)
    with Emulator(recording, "olimex", SerialWire(cable.name, 57600), speed=FLAT_OUT):
        wait_for(lambda: received.extend(cable.exchange(bytearray(), 0)) or len(received) >= 8500)
    cable.unplug()
    counts, _ = decode(protocol("olimex"), bytes(received))
    assert np.corrcoef(counts[:, 0], recording.samples[:, 0])[0, 1] > 0.999


def test_the_command_prints_its_port_and_how_to_record_it_and_removes_its_link(tmp_path):
    link = tmp_path / "port"
    words = [shared("data/aftdb/n01"), "--device", "olimex", "--speed", "50", "--link", link]
    with subprocess.Popen(
        [sys.executable, "-m", "replay", *words],
        cwd=ROOT,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        first_line, was_there = process.stdout.readline(), link.is_char_device()
        hint = process.stderr.readline() + process.stderr.readline()
        process.terminate()
    assert (first_line, was_there, process.returncode) == (f"{link}\n", True, 0)
    assert f"afstream live {link} --device olimex --fs 250 --trust-fs --channels 1,2" in hint
    assert not os.path.lexists(link)


def test_a_link_never_replaces_a_file(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine", encoding="utf-8")
    words = [str(shared("data/aftdb/n01")), "--device", "text", "--link", str(tmp_path / "notes")]
    assert main(words) == 1
    assert "not in use" in capsys.readouterr().err
    assert (tmp_path / "notes").read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize(
    "option", ["--speed=-1", "--speed=nan", "--drop=2", "--unplug=5", "--lead-off=5:0", "--speed=0"]
)
def test_a_senseless_option_is_refused(option, capsys):
    with pytest.raises(SystemExit):
        main(["record", "--device", "text", option])
    assert "is not a" in capsys.readouterr().err
