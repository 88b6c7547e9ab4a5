"""Boards on pseudo-terminals of our own, and ways to record them."""

import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from afstream.devices.catalog import make_protocol
from afstream.devices.protocol import Setup
from afstream.errors import AfstreamError
from afstream.live.acquisition import Acquisition
from afstream.live.state import LiveOptions
from afstream.recordings.opening import open_recording
from replay.emulator import Emulator
from replay.wires import PseudoTerminal
from tests.replay.memory import InMemory

termios = pytest.importorskip("termios", reason="needs pseudo-terminals")


def wait_for(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def waves(seconds, fs_hz, leads=1):
    """Return a signal in mV that does not repeat, so that a shifted copy differs."""
    times_s = np.arange(round(seconds * fs_hz))[:, None] / fs_hz
    return np.sin(2 * np.pi * (3.3 + np.arange(leads)) * times_s + 4 * np.sin(times_s))


def emulated(folder, device, samples, fs_hz, **options):
    wire = PseudoTerminal(folder / "port")
    return Emulator(InMemory(samples, fs_hz), device, wire, fs_hz=fs_hz, **options)


@contextmanager
def scripted(folder, script):
    """Be a board that follows `script(wire)` once the port is open: bytes to send, or a pause."""
    wire, stopping = PseudoTerminal(folder / "port"), threading.Event()

    def run():
        while not (wire.has_host or stopping.is_set()):
            wire.exchange(bytearray(), 0.01)
        for step in script(wire):
            if stopping.wait(0 if isinstance(step, bytes) else step):
                return
            outgoing = bytearray(step if isinstance(step, bytes) else b"")
            while outgoing and not stopping.is_set():
                wire.exchange(outgoing, 0.01)
        wire.drain()
        wire.unplug()

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield wire
    finally:
        stopping.set()
        thread.join()
        wire.unplug()


def options_for(folder, device, **options):
    return LiveOptions(port=str(folder / "port"), device=device, folder=folder / "out", **options)


def record(folder, device, unplugs=0, **options):
    """Record without analysing, until the board is gone for good."""
    options, stopping, notices = options_for(folder, device, **options), threading.Event(), []

    def notify(kind, message):
        notices.append((kind, message))
        if sum(kind == "disconnected" for kind, _ in notices) > unplugs:
            stopping.set()

    protocol = make_protocol(device, Setup(channels=options.channels, gain=options.gain))
    acquisition = Acquisition(options, protocol, stopping, notify)
    watchdog = threading.Timer(120, stopping.set)
    watchdog.start()
    try:
        acquisition.run()
    finally:
        watchdog.cancel()
    if acquisition.capture is None:
        raise AfstreamError("nothing was recorded")
    with open_recording(options.folder / "recording.hea") as recording:
        return SimpleNamespace(
            samples=recording.read(0, recording.info.length),
            info=recording.info,
            status=acquisition.status,
            kinds=[kind for kind, _ in notices],
            said=" ".join(message for _, message in notices),
        )
