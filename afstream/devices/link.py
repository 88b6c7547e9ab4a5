"""A board on a port: find its baud rate, start it, read its frames, and get it back when lost."""

import contextlib
import threading
import time
from collections.abc import Callable

from afstream.devices.catalog import AUTO, DEVICES, Listener, identify, make_protocol
from afstream.devices.port import Port, PortLostError, can_come_back, link_stamp
from afstream.devices.protocol import NO_FRAMES, Command, Frames, Protocol
from afstream.errors import AfstreamError

SILENCE_LIMIT_S = 15.0
"""How long a board that streams unasked may take to begin."""
ANSWER_LIMIT_S = 4.0
"""Likewise for a board that has been told to start."""
GIBBERISH_LIMIT_S = 1.5
"""How long bytes that make no frames may come, before the next baud rate is tried."""
RETRY_S = 0.25

_EVIDENCE_BYTES = 16_384
_TEXT_BYTES = bytes(range(32, 127)) + b"\r\n\t"


class Link:
    def __init__(
        self, name: str, protocol: Protocol, baud: int | None, stopping: threading.Event
    ) -> None:
        self._name = name
        self.protocol = protocol
        """A Listener is replaced by the protocol that it recognises."""
        self._stamp: tuple[int, int] | None = None
        self._bauds = (baud,) if baud else protocol.bauds
        self._stopping = stopping
        self._port: Port | None = None
        self._unread = b""
        self._heard = b""
        self._is_slow = False
        self.baud = self._bauds[0]
        self.is_trickling = False
        """Whether the last read was small, so that the caller may sleep before the next.

        After a large read, more is waiting. After an empty one, the next read blocks until bytes
        come, which times their arrival exactly.
        """

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def connect(self, on_slow: Callable[[], None]) -> Frames:
        """Open the port and return the first frames, or explain why there are none."""
        try:
            for baud in self._bauds:
                self.baud = baud
                self._open()
                frames = self._await_frames(on_slow)
                if isinstance(listener := self.protocol, Listener) and listener.device:
                    self._adopt(listener.device, listener.heard)
                    frames = self._await_frames(on_slow)
                if self.protocol.recognised or self._stopping.is_set():
                    return frames
                is_mute = not self._heard and not self.protocol.stop_command
                if is_mute or identify(self._heard):
                    break
            raise AfstreamError(self._diagnosis())
        except PortLostError:
            lost = "the port closed before any ECG came. Check the cable, and start again."
            reason = self._diagnosis() if len(self._heard) > 200 else lost
            raise AfstreamError(f"{self._name}: {reason}") from None
        except AfstreamError as error:
            raise AfstreamError(f"{self._name}: {error}") from None

    def read(self) -> Frames:
        """Return the frames that have arrived. If the port is lost, `is_open` turns false."""
        try:
            data = self._receive() if self._port else b""
            return self.protocol.decode(data) if data else NO_FRAMES
        except PortLostError:
            self._drop()
            return NO_FRAMES

    def reconnect(self) -> None:
        """Try once to open the port again and start the board."""
        if self._stopping.wait(RETRY_S) or not can_come_back(self._name):
            return
        if self._stamp and link_stamp(self._name) == self._stamp:
            return  # The link has outlived its pseudo-terminal, whose name is free for any other.
        try:
            self._open()
        except (AfstreamError, PortLostError):
            self._drop()

    def restart(self) -> None:
        """Tell a board that has fallen silent to start again: it may have lost power."""
        try:
            self._start()
        except PortLostError:
            self._drop()
        except AfstreamError:
            pass  # It is still off, and the caller will ask again.

    def close(self) -> None:
        if self._port and self.protocol.stop_command:
            with contextlib.suppress(PortLostError):
                self._port.write(self.protocol.stop_command)
        self._drop()

    def _drop(self) -> None:
        port, self._port, self._unread = self._port, None, b""
        if port:
            with contextlib.suppress(OSError):
                port.close()

    def _open(self) -> None:
        self._drop()
        stamp = link_stamp(self._name)
        self._port, self._stamp = Port(self._name, self.baud), stamp
        self._start()

    def _adopt(self, device: str, heard: bytes) -> None:
        self.protocol = make_protocol(device, self.protocol.setup)
        if self.protocol.stop_command:
            self._start()  # It was left running, with settings that we do not know.
        else:
            self._unread = heard

    def _receive(self) -> bytes:
        assert self._port is not None
        data, self._unread = self._unread or self._port.read(), b""
        self.is_trickling = 0 < len(data) < 2048
        return data

    def _start(self) -> None:
        self.protocol.reset()
        handshake = self.protocol.handshake()
        with contextlib.suppress(StopIteration):
            command = next(handshake)
            while not self._stopping.is_set():
                command = handshake.send(self._ask(command))

    def _ask(self, command: Command) -> bytes:
        """Return all up to the end of the reply. Other bytes are left for the decoder."""
        assert self._port is not None
        self._port.write(command.data)
        deadline = time.monotonic() + command.wait_s
        while time.monotonic() < deadline and not self._stopping.is_set():
            if len(self._unread) > 4 * _EVIDENCE_BYTES:
                break
            self._unread += self._port.read()
            if command.reply and (match := command.reply.search(self._unread)):
                reply, self._unread = self._unread[: match.end()], self._unread[match.end() :]
                return reply
        return b""

    def _await_frames(self, on_slow: Callable[[], None]) -> Frames:
        began = time.monotonic()
        limit_s = ANSWER_LIMIT_S if self.protocol.stop_command else SILENCE_LIMIT_S
        heard = b""
        noisy_tenths: set[int] = set()
        while (waited_s := time.monotonic() - began) < limit_s and not self._stopping.is_set():
            data = self._receive()
            frames = self.protocol.decode(data)
            if self.protocol.recognised:
                return frames
            heard = (heard + data)[-_EVIDENCE_BYTES:]
            self._heard = heard or self._heard
            # A boot message is brief. A wrong baud rate or device goes on and on.
            if data and (not _is_text(data) or len(heard) > _EVIDENCE_BYTES // 4):
                noisy_tenths.add(int(10 * waited_s))
            if len(noisy_tenths) > 10 * GIBBERISH_LIMIT_S:
                break
            if waited_s > ANSWER_LIMIT_S and not self._is_slow:
                self._is_slow = True
                on_slow()
        return NO_FRAMES

    def _diagnosis(self) -> str:
        device = self.protocol.name
        tried = self._bauds[: self._bauds.index(self.baud) + 1]
        bauds = f"at {' or '.join(map(str, tried))} baud"
        if device == AUTO and not self._heard:
            mute = ", ".join(name for name, kind in DEVICES.items() if kind.stop_command)
            return (
                f"nothing arrives. Some boards ({mute}) are silent until they are started: name "
                "yours with --device. Otherwise check that it is on, and that this is its port."
            )
        if device == AUTO:
            return (
                f"what arrives {bauds} is from no device that can be told by listening. "
                "Name it with --device, or give the rate in the board's sketch with --baud."
            )
        if not self._heard:
            return (
                f"nothing arrives {bauds}. Check that the board is on and runs its sketch, "
                f"that this is its port (`afstream ports`), and that --device {device} is right."
            )
        if (other := identify(self._heard)) and other != device:
            return f"it sends the frames of the {other} device, not {device}. Use --device {other}."
        if _is_text(self._heard):
            return (
                f"it sends text, but no samples of the {device} device. Check --device, and that "
                "the board runs a sketch that sends its ECG; as text, one sample to a line."
            )
        return (
            f"what arrives {bauds} is not from the {device} device. The baud rate is probably "
            "wrong: give the one in the board's sketch with --baud. Otherwise check --device."
        )


def _is_text(data: bytes) -> bool:
    return len(data.translate(None, _TEXT_BYTES)) <= len(data) // 10
