"""Write files so that a failure leaves the earlier ones as they were, and says why."""

import errno
import os
import platform
import re
import secrets
import sys
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from afstream.errors import AfstreamError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DRAFT = ".afstream-draft-"
_ORPHAN_AGE_S = 6 * 3600


@contextmanager
def explain_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as raised:
        error = _failed_write(raised)
        if error is None:
            raise
        remedy = (
            "Free some space, or write to another disk."
            if error.errno in _NO_ROOM
            else "Check the path and its permissions, and close any program that has it open."
        )
        raise AfstreamError(
            f"{path}: it cannot be written ({error.strerror or error}). {remedy}"
        ) from None


def _failed_write(raised: Exception) -> OSError | None:
    """A library that tidies up after a full disk can fail again, with an error of any kind."""
    if isinstance(raised, OSError):
        return raised
    cause = None if isinstance(raised, AfstreamError) else raised.__context__
    while cause and not (isinstance(cause, OSError) and cause.errno in _NO_ROOM):
        cause = cause.__context__
    return cause if isinstance(cause, OSError) else None


def numbered(path: Path, separator: str = "-") -> Iterator[Path]:
    """Yield a, a-2, a-3 and so on."""
    yield path
    for number in count(2):
        yield path.with_name(f"{path.name}{separator}{number}")


def unused(path: Path) -> Path:
    return next(each for each in numbered(path) if not os.path.lexists(each))


def write_durably(path: Path, content: str | bytes) -> None:
    with path.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        sync(file.fileno())


def sync(descriptor: int) -> None:
    """Return once what was written would outlast a loss of power."""
    if sys.platform == "darwin":  # There, fsync leaves the data in the drive's own cache.
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some shared drives cannot.
            raise


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` once the block has succeeded."""
    draft = path.parent / f"{_DRAFT}{secrets.token_hex(4)}-{_computer()}-{os.getpid()}"
    with explain_write_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        remove_orphan_drafts(path.parent)
        try:
            yield draft
            draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()


def remove_orphan_drafts(folder: Path) -> None:
    """Remove the drafts of runs that were killed."""
    for draft in folder.glob(f"{_DRAFT}*"):
        with suppress(OSError):
            if _is_orphan(draft):
                draft.unlink()


def _is_orphan(draft: Path) -> bool:
    """A draft names its writer. One that cannot be asked about is judged by its age."""
    match = re.fullmatch(r"[0-9a-f]{8}(?:-(\w+)-(\d{1,9}))?", draft.name.removeprefix(_DRAFT))
    if match is None or match[1] is None:
        return match is not None  # Earlier releases named no writer.
    if match[1] == _computer() and sys.platform != "win32":
        try:
            os.kill(int(match[2]), 0)  # Signal 0 only asks whether the process exists.
        except ProcessLookupError:
            return True
    return time.time() - draft.stat().st_mtime > _ORPHAN_AGE_S


def _computer() -> str:
    return f"{zlib.crc32(platform.node().encode(errors='replace')):x}"


def write_lines(path: Path, lines: Iterable[str]) -> None:
    """Write UTF-8, even if a line holds a file name that is not."""
    with replacing(path) as draft:
        draft.write_bytes("".join(f"{line}\n" for line in lines).encode(errors="backslashreplace"))
