"""Every way in which a connection fails to begin has its own message."""

import errno
import io
import os
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from afstream.cli.main import main
from afstream.devices import link as link_module
from afstream.devices.catalog import Listener
from afstream.devices.link import Link
from afstream.devices.port import Port, can_come_back
from afstream.errors import AfstreamError
from tests.devices.streams import protocol, stream
from tests.live.rig import scripted, termios


def connect(folder, device, baud=None):
    link = Link(str(folder / "port"), protocol(device), baud, threading.Event())
    try:
        return SimpleNamespace(frames=link.connect(lambda: None), baud=link.baud)
    finally:
        link.close()


def forever(data):
    def script(_):
        while True:
            yield from (data, 0.02)

    return script


def text_at_115200(wire):
    random = np.random.default_rng(0)
    while True:
        is_right = termios.tcgetattr(wire._master)[4] == termios.B115200
        yield from (b"512\r\n" * 5 if is_right else random.bytes(20), 0.02)


def test_an_absent_port_points_to_the_list(tmp_path):
    with pytest.raises(AfstreamError, match=r"port: there is no such port.*afstream ports"):
        connect(tmp_path, "text")


@pytest.mark.parametrize("make", ["touch", "mkdir"])
def test_a_file_or_folder_is_no_port(tmp_path, make):
    getattr(tmp_path / "port", make)()
    with pytest.raises(AfstreamError, match="does not work as a serial port"):
        connect(tmp_path, "text")


def test_a_second_copy_is_told_that_the_port_is_busy(tmp_path):
    with scripted(tmp_path, lambda _: [60]) as wire:
        first = Port(wire.name, 9600)
        with pytest.raises(AfstreamError, match=r"busy.*Close the program"):
            connect(tmp_path, "text")
        first.close()


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (serial.SerialException(errno.EACCES, "could not open port"), "usermod -aG dialout"),
        (serial.SerialException("could not open port 'COM3': PermissionError(13)"), "busy"),
        (serial.SerialException("could not open port 'COM3': FileNotFoundError(2)"), "no such"),
        (serial.SerialException("Cannot configure port: PermissionError(13)"), "driver refuses"),
        (
            serial.SerialException("could not open: OSError(22, 'Timeout', None, 121)"),
            "Switch it on",
        ),
        (ValueError("Invalid baud rate"), "--baud"),
    ],
)
def test_what_the_system_refuses_gets_its_remedy(tmp_path, monkeypatch, error, words):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(AfstreamError, match=words):
        connect(tmp_path, "text")


def test_a_wrong_baud_rate_is_named(tmp_path):
    with scripted(tmp_path, text_at_115200), pytest.raises(AfstreamError, match=r"9600.*--baud"):
        connect(tmp_path, "text", 9600)


def test_the_baud_rate_is_found_when_none_is_given(tmp_path):
    with scripted(tmp_path, text_at_115200):
        assert connect(tmp_path, "text").baud == 115200


@pytest.mark.parametrize(("sent", "asked"), [("olimex", "text"), ("text", "protocentral")])
def test_a_wrong_device_is_answered_with_the_right_one(tmp_path, sent, asked):
    with (
        scripted(tmp_path, forever(stream(sent, 50)[0])),
        pytest.raises(AfstreamError, match=f"Use --device {sent}"),
    ):
        connect(tmp_path, asked)


@pytest.mark.parametrize(
    ("data", "words"), [(b"", "nothing arrives at 9600 baud"), (b"Hello\n", "text, but no samples")]
)
def test_a_port_without_samples_is_given_up(tmp_path, monkeypatch, data, words):
    monkeypatch.setattr(link_module, "SILENCE_LIMIT_S", 1.0)
    with scripted(tmp_path, forever(data)), pytest.raises(AfstreamError, match=words):
        connect(tmp_path, "text", 9600)


def test_the_name_of_a_closed_pseudo_terminal_is_not_opened_again():
    assert not any(map(can_come_back, ["/dev/pts/3", "/dev/ttys004"]))
    assert all(map(can_come_back, ["/dev/ttyUSB0", "/dev/ttyS0", "COM3", "ecg-link"]))


@pytest.fixture
def terminal():
    """Two ends of a pseudo-terminal of our own, standing for somebody's."""
    master, slave = os.openpty()
    yield os.ttyname(slave)
    os.close(master)
    os.close(slave)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a terminal's age")
def test_a_link_that_is_older_than_its_terminal_is_not_opened_but_a_replay_takes_it_over(
    tmp_path, terminal
):
    (tmp_path / "port").symlink_to(terminal)
    os.utime(tmp_path / "port", (0, time.time() - 60), follow_symlinks=False)
    with pytest.raises(AfstreamError, match="outlived its pseudo-terminal"):
        connect(tmp_path, "cyton")
    with scripted(tmp_path, forever(stream("olimex", 50)[0])):
        assert len(connect(tmp_path, "olimex").frames)


def test_a_link_is_opened_again_only_once_it_has_been_made_anew(tmp_path, terminal, monkeypatch):
    monkeypatch.setattr(link_module, "RETRY_S", 0.02)
    (tmp_path / "port").symlink_to(terminal)
    link = Link(str(tmp_path / "port"), protocol("text"), None, threading.Event())
    link.reconnect()
    assert link.is_open
    link.close()
    link.reconnect()
    assert not link.is_open
    (tmp_path / "port").unlink()
    (tmp_path / "port").symlink_to(terminal)
    link.reconnect()
    assert link.is_open
    link.close()


def test_listening_sends_nothing_and_names_the_boards_that_must_be_started(tmp_path, monkeypatch):
    monkeypatch.setattr(link_module, "SILENCE_LIMIT_S", 0.3)
    monkeypatch.setattr(Port, "write", lambda *_: pytest.fail("it wrote to the port"))
    with (
        scripted(tmp_path, lambda _: [60]),
        pytest.raises(AfstreamError, match=r"\(cyton, bitalino, chords\) are silent"),
    ):
        connect(tmp_path, "auto")


def test_listening_finds_the_baud_rate_and_gives_up_on_noise(tmp_path, monkeypatch):
    monkeypatch.setattr(link_module, "GIBBERISH_LIMIT_S", 0.2)
    monkeypatch.setattr(Listener, "bauds", (57600, 115200))
    with scripted(tmp_path, text_at_115200):
        assert connect(tmp_path, "auto").baud == 115200
        with pytest.raises(AfstreamError, match="no device that can be told by listening"):
            connect(tmp_path, "auto", 9600)


def test_ports_lists_usb_ports_first(monkeypatch, capsys):
    built_in, board = ListPortInfo("COM1", True), ListPortInfo("COM7", True)
    board.vid, board.description = 0x2341, "Arduino Uno"
    monkeypatch.setattr(list_ports, "comports", lambda: [built_in, board])
    assert main(["ports"]) == 0
    assert capsys.readouterr().out == "COM7  Arduino Uno\nCOM1\n"


def test_ports_survives_a_pipe_in_a_western_code_page(monkeypatch):
    board, pipe = ListPortInfo("COM7", True), io.TextIOWrapper(io.BytesIO(), "cp1252")
    board.description = "USB 串行设备"
    monkeypatch.setattr(list_ports, "comports", lambda: [board])
    monkeypatch.setattr(sys, "stdout", pipe)
    assert main(["ports"]) == 0
    pipe.flush()
    assert pipe.buffer.getvalue().startswith(b"COM7  USB ")


def test_ports_says_what_to_do_when_there_are_none(monkeypatch, capsys):
    monkeypatch.setattr(list_ports, "comports", list)
    assert main(["ports"]) == 0
    assert "No serial ports were found" in capsys.readouterr().out
