"""Write files so that a failure leaves the earlier ones as they were, and says why."""

import errno
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from afstream.errors import AfstreamError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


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
        os.fsync(file.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` once the block has succeeded."""
    draft = path.parent / f".afstream-draft-{secrets.token_hex(4)}"
    with explain_write_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()


def write_lines(path: Path, lines: Iterable[str]) -> None:
    """Write UTF-8, even if a line holds a file name that is not."""
    with replacing(path) as draft:
        draft.write_bytes("".join(f"{line}\n" for line in lines).encode(errors="backslashreplace"))
