"""Plain reads. Nothing is mapped or kept open, so memory stays flat and any thread may read."""

from pathlib import Path

from afstream.errors import AfstreamError

HEAD_BYTES = 4096
"""Enough of a file to tell its format and encoding."""


def read_bytes(path: Path, offset: int, count: int) -> bytes:
    """Return exactly `count` bytes of a recording that was opened earlier."""
    try:
        with path.open("rb") as file:
            file.seek(offset)
            data = file.read(count)
    except OSError as error:
        raise AfstreamError(
            f"{path}: it can no longer be read ({error.strerror}). Check the drive and try again."
        ) from None
    if len(data) < count:
        raise AfstreamError(f"{path}: it became shorter while it was being read. Try again.")
    return data


def read_head(path: Path, count: int) -> bytes:
    """Return the first bytes of a file, or all if there are fewer."""
    with path.open("rb") as file:
        return file.read(count)


def decode_label(data: bytes) -> str:
    """Decode text that should be ASCII, and in practice is UTF-8 or Latin-1."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")
