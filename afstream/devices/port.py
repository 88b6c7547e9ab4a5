"""Serial ports, with errors that name the remedy."""

import errno
import os
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import serial

from afstream.errors import AfstreamError

_READ_TIMEOUT_S = 0.05
_MOST_BYTES = 65_536
_MOST_FAILURES = 50
_LINKING_NS = 50_000_000
"""A program may set up its pseudo-terminal just after it has made the link."""
_DRIVER_BUFFER_BYTES = 1 << 20
_WINDOWS_ERRORS = {
    "Cannot configure port": errno.EINVAL,
    "FileNotFoundError": errno.ENOENT,
    "PermissionError": errno.EBUSY,
    "None, 121)": errno.ETIMEDOUT,  # ERROR_SEM_TIMEOUT
}
"""On Windows, pyserial gives the cause only in its text. A port in use is "access denied"."""


class PortLostError(Exception):
    """The device was unplugged, or another program takes all its bytes."""


@dataclass(frozen=True)
class PortInfo:
    name: str
    description: str
    is_usb: bool = True

    @property
    def may_be_a_board(self) -> bool:
        """The computer's own ports may carry a console or a modem, and are never suggested."""
        return self.is_usb and bool(self.description)


def list_ports() -> list[PortInfo]:
    """Return this computer's serial ports, USB ones first. None of them is opened."""
    from serial.tools.list_ports import comports

    found = sorted(comports(), key=lambda port: (port.vid is None, port))
    return [
        PortInfo(port.device, port.description.removeprefix("n/a"), port.vid is not None)
        for port in found
    ]


def can_come_back(name: str) -> bool:
    """A closed pseudo-terminal's name goes to the next terminal window, which is not ours."""
    return Path(name).is_symlink() or not _is_pseudo_terminal(name)


def link_stamp(name: str) -> tuple[int, int] | None:
    """Return the inode and time of a link to a pseudo-terminal. A new link has other ones."""
    with suppress(OSError, ValueError):
        if Path(name).is_symlink() and _is_pseudo_terminal(name):
            made = Path(name).lstat()
            return made.st_ino, made.st_mtime_ns
    return None


def is_stale_link(name: str) -> bool:
    """Whether a link is older than its pseudo-terminal, and so was made for an earlier one."""
    if (stamp := link_stamp(name)) is None:
        return False
    try:
        made_ns = Path(name).stat().st_ctime_ns
    except OSError:
        return True
    # Only Linux leaves a terminal's time alone while it is in use.
    return sys.platform == "linux" and made_ns > stamp[1] + _LINKING_NS


def _is_pseudo_terminal(name: str) -> bool:
    return re.fullmatch(r"/dev/(pts/\d+|ttys\d{3,})", os.path.realpath(name)) is not None


class Port:
    """An open port that no second afstream can open."""

    def __init__(self, name: str, baud: int) -> None:
        self._failures = 0
        if is_stale_link(name):
            raise AfstreamError(
                "this link has outlived its pseudo-terminal, and may lead to somebody's terminal. "
                "Start the replay again, or remove the link."
            )
        try:
            self._serial = serial.Serial(
                name, baud, timeout=_READ_TIMEOUT_S, write_timeout=2.0, exclusive=True
            )
        except (ValueError, OverflowError, NotImplementedError):
            raise AfstreamError(
                f"it cannot run at {baud} baud. Give the rate that the board uses with --baud."
            ) from None
        except Exception as error:  # pyserial lets termios.error through, which is no OSError
            raise AfstreamError(_explain(name, error)) from None
        if sys.platform == "win32":
            self._serial.set_buffer_size(rx_size=_DRIVER_BUFFER_BYTES)

    def read(self, *, wait: bool = True) -> bytes:
        """Return all that has arrived. If there is nothing, `wait` briefly for it."""
        data = b""
        try:
            # pyserial drops what one call has gathered if the port fails, so ask for no more than
            # is there.
            data = self._take(self._serial.in_waiting or int(wait))
            while data and len(data) < _MOST_BYTES and (waiting := self._serial.in_waiting):
                data += self._take(waiting)
        except OSError as error:
            if not data:
                raise PortLostError from error
        return data

    def _take(self, count: int) -> bytes:
        """A read also fails when another program was quicker, which is no reason to hang up."""
        try:
            data = self._serial.read(count)
        except serial.SerialException:
            self._failures += 1
            if self._failures > _MOST_FAILURES:
                raise
            return b""
        self._failures = 0
        return data

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError as error:
            raise PortLostError from error

    def close(self) -> None:
        self._serial.close()


def _explain(name: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code is None:
        code = next((code for word, code in _WINDOWS_ERRORS.items() if word in str(error)), None)
    if code == errno.EINVAL:
        return (
            "its driver refuses the settings. Check --baud, plug the device in again, "
            "or install another version of the driver."
        )
    if code == errno.ETIMEDOUT:
        return "the device does not answer. Switch it on, and bring it within Bluetooth range."
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return "there is no such port. Plug the device in, and find its port with `afstream ports`."
    if code in (errno.EBUSY, errno.EAGAIN):
        return (
            "the port is busy. Close the program that is using it, "
            "such as the Arduino serial monitor or another afstream."
        )
    if code in (errno.EACCES, errno.EPERM):
        return (
            "you have no permission to use the port. Join the group that owns it, "
            f"with `sudo usermod -aG {_group(name)} $USER`, and log in again."
        )
    if code in (None, errno.EISDIR, errno.ENOTTY):
        return (
            "it does not work as a serial port. Find the device's port with `afstream ports`; "
            "for a file, use `afstream analyze`."
        )
    return (
        f"the port cannot be opened ({os.strerror(code)}). Unplug the device and plug it in again."
    )


def _group(name: str) -> str:
    try:
        group = Path(name).group()
    except (OSError, KeyError, NotImplementedError):
        return "dialout"
    return "dialout" if group == "root" else group
