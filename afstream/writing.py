"""Write files so that a failure leaves the earlier ones as they were, and says why."""

import errno
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from afstream.errors import AfstreamError


@contextmanager
def explain_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = (
            "Free some space, or write to another disk."
            if error.errno == errno.ENOSPC
            else "Check the path and its permissions, and close any program that has it open."
        )
        raise AfstreamError(
            f"{path}: it cannot be written ({error.strerror or error}). {remedy}"
        ) from None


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
