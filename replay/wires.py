"""Where an emulated board's bytes go: a new pseudo-terminal, or a port that exists."""

import os
import select
import struct
import sys
import time
from abc import ABC, abstractmethod
from pathlib import Path

from afstream.devices.port import Port, PortLostError, is_stale_link
from afstream.errors import AfstreamError

_BOOT_S = 1.0
_DRAIN_S = 2.0


class Wire(ABC):
    name: str
    """What the host opens."""

    @property
    def has_host(self) -> bool:
        """Whether a program is ready at the other end, as of the last `exchange`."""
        return True

    @abstractmethod
    def exchange(self, outgoing: bytearray, wait_s: float) -> bytes:
        """Send and remove as much as fits, or else wait. Return what the host has sent."""

    @abstractmethod
    def plug(self) -> None: ...

    @abstractmethod
    def unplug(self) -> None: ...

    def drain(self) -> None:  # noqa: B027 - a real port sends what it has before it closes
        """Give the host time to read what was sent."""


class SerialWire(Wire):
    """One end of a null-modem cable, or of a virtual pair of ports."""

    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        self._baud = baud
        self._port: Port | None = None
        self.plug()

    def exchange(self, outgoing: bytearray, wait_s: float) -> bytes:
        assert self._port is not None
        try:
            piece = bytes(outgoing[: max(1, self._baud // 100)])  # a tenth of a second's worth
            self._port.write(piece)
            del outgoing[: len(piece)]
            time.sleep(0 if piece else wait_s)
            return self._port.read(wait=False)
        except PortLostError:
            raise AfstreamError(
                f"{self.name}: the port has gone or takes no more. Check its other end."
            ) from None

    def plug(self) -> None:
        try:
            self._port = Port(self.name, self._baud)
        except AfstreamError as error:
            raise AfstreamError(f"{self.name}: {error}") from None

    def unplug(self) -> None:
        if self._port:
            self._port.close()
            self._port = None


class PseudoTerminal(Wire):
    """A port of our own. Each plugging makes a new one, so only a `link` keeps its name."""

    def __init__(self, link: Path | None = None, *, plugged: bool = True) -> None:
        if sys.platform == "win32":
            raise AfstreamError(
                "Windows has no pseudo-terminals. Make a pair of virtual ports, "
                "for example with com0com, and give one of them with --port."
            )
        self._link = link
        self._master: int | None = None
        if plugged:
            self.plug()

    @property
    def has_host(self) -> bool:
        return self._ready_s is not None and time.monotonic() >= self._ready_s

    def plug(self) -> None:
        import fcntl
        import termios
        import tty

        is_left_over = self._link is not None and is_stale_link(str(self._link))
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self._device = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        # In packet mode we learn when the host empties its input, as pyserial does on opening.
        fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))
        self._ready_s: float | None = None
        self.name = str(self._link or self._device)
        if self._link:
            try:
                if is_left_over:  # by a replay that was killed
                    self._link.unlink()
                self._link.symlink_to(self._device)
            except OSError as error:
                os.close(self._master)
                self._master = None
                raise AfstreamError(
                    f"{self._link}: the link cannot be made ({error.strerror}). "
                    "Choose a name that is not in use, in a folder that exists."
                ) from None

    def unplug(self) -> None:
        if self._master is not None:
            if self._link:
                self._link.unlink(missing_ok=True)
            os.close(self._master)
            self._master = self._ready_s = None

    def exchange(self, outgoing: bytearray, wait_s: float) -> bytes:
        master = self._master
        assert master is not None
        sending = [master] if outgoing and self.has_host else []
        _, writable, _ = select.select([master], sending, [], wait_s)
        heard = self._listen(master)
        if self._ready_s is None:
            time.sleep(wait_s)
        elif writable:
            try:
                del outgoing[: os.write(master, outgoing[:65_536])]
            except OSError:
                time.sleep(wait_s)  # Full after all, or the host has just left.
        return heard

    def _listen(self, master: int) -> bytes:
        import termios

        try:
            packet = os.read(master, 4096)
        except BlockingIOError:
            self._ready_s = self._ready_s or time.monotonic() + _BOOT_S
            return b""
        except OSError:
            packet = b""
        if not packet:
            self._ready_s = None
        elif len(packet) > 1 or packet[0] & termios.TIOCPKT_FLUSHREAD:
            self._ready_s = time.monotonic()
        return packet[1:]

    def drain(self) -> None:
        """Closing the master throws away what the host has not read yet."""
        if not self.has_host:
            return
        slave = os.open(self._device, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            deadline, empty = time.monotonic() + _DRAIN_S, 0
            while empty < 3 and time.monotonic() < deadline:
                time.sleep(0.02)
                empty = 0 if select.select([slave], [], [], 0)[0] else empty + 1
        finally:
            os.close(slave)
