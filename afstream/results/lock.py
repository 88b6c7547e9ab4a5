"""One writer a result folder.

The lock is the operating system's, on an open file, so it ends with its process however that dies.
The file itself means nothing.
"""

import errno
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

from afstream.errors import AfstreamError
from afstream.writing import explain_write_errors

LOCK_FILE = ".afstream-lock"

_PATIENCE_S = 0.25
"""Outlasts a look by `is_locked`."""
_RETRY_S = 0.02
_HELD = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)


class FolderInUseError(AfstreamError):
    """Another run, in this process or any other, is writing into the folder."""


class FolderLock:
    """Held from its making until `release`. It makes the folder, and removes it if left empty.

    Whatever reads results in order to write beside them must hold it from before the reading.
    """

    def __init__(self, folder: Path, *, patience_s: float = _PATIENCE_S) -> None:
        self._path = folder / LOCK_FILE
        self._descriptor: int | None = None
        deadline_s = time.monotonic() + patience_s
        with explain_write_errors(folder):
            self._made_folder = not folder.exists()
            while not self._try():
                if time.monotonic() > deadline_s:
                    raise FolderInUseError(
                        f"{folder}: another run of afstream is writing into this folder. "
                        "Wait for it to end, or choose another folder."
                    )
                time.sleep(_RETRY_S)

    def release(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is None:
            return
        # Windows removes no open file. Elsewhere it must go first, or it could be the next run's.
        if sys.platform == "win32":
            _close(descriptor)
        with suppress(OSError):
            self._path.unlink()
        if sys.platform != "win32":
            _close(descriptor)
        if self._made_folder:
            with suppress(OSError):
                self._path.parent.rmdir()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def _try(self) -> bool:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        # A run that is just ending removes the file, and perhaps the folder.
        with suppress(FileNotFoundError):
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                if _take(descriptor) and os.path.samestat(os.fstat(descriptor), self._path.stat()):
                    self._descriptor = descriptor
            finally:
                if self._descriptor is None:
                    _close(descriptor)
        return self._descriptor is not None


def is_locked(folder: Path) -> bool:
    try:
        descriptor = os.open(folder / LOCK_FILE, os.O_RDWR)
    except OSError:
        return False
    try:
        return not _take(descriptor)
    finally:
        _close(descriptor)


def _take(descriptor: int) -> bool:
    """Return false if another holds it. A drive that knows no locks is used without."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in _HELD
    return True


def _close(descriptor: int) -> None:
    if sys.platform == "win32":  # It frees the lock of a closed file only when it gets round to it.
        import msvcrt

        with suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
    os.close(descriptor)
