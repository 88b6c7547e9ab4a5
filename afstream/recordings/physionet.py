"""Fetch "physionet:DATABASE/RECORD" into a cache, from where it is read like any WFDB record."""

import os
import queue
import re
import sys
import threading
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.recordings.limits import MAX_FILE_BYTES, MAX_HEADER_BYTES
from afstream.recordings.wfdb.header import listed_files
from afstream.results.files import replacing

PREFIX = "physionet:"
PATIENCE_S = 10.0
"""How long the server may stay silent."""

_NAME = re.compile(r"\w[\w.+-]*", re.ASCII)
_VERSION = r"\d+\.\d+(?:\.\d+)?"


def is_remote(record: str | os.PathLike[str]) -> bool:
    return os.fspath(record).lower().startswith(PREFIX)


def cache_folder() -> Path:
    if chosen := os.environ.get("AFSTREAM_CACHE"):
        return Path(chosen)
    if sys.platform == "win32":
        base = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
    elif sys.platform == "darwin":
        base = Path.home() / "Library" / "Caches"
    else:
        base = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(base) / "afstream"


def cached_header(record: str) -> Path:
    """Return where a record's header is, or will be."""
    *folders, name = _parts(record)
    return cache_folder().joinpath("physionet", *folders, f"{name}.hea")


def fetch(record: str, progress: Progress) -> Path:
    """Return the record's header. The network is used only for files that the cache lacks."""
    header = cached_header(record)
    folder = _Folder(_parts(record)[:-1], header.parent, progress)
    for name in folder.fetch_header(header.name):
        for listed in (
            folder.fetch_header(name, may_be_empty=True) if name.endswith(".hea") else [name]
        ):
            folder.fetch(listed, MAX_FILE_BYTES)
    return header


def _parts(record: str) -> list[str]:
    parts = re.split(r"[/\\]", re.sub(r"\.(hea|dat)$", "", record[len(PREFIX) :]).strip("/"))
    if len(parts) < 2 or not all(map(_NAME.fullmatch, parts)):
        raise AfstreamError("name a database and a record, as in physionet:ltafdb/10.")
    return parts


class _Folder:
    """One folder of a database, and its copy in the cache."""

    def __init__(self, parts: list[str], local: Path, progress: Progress) -> None:
        self._parts = parts
        self._local = local
        self._progress = progress

    def fetch_header(self, name: str, *, may_be_empty: bool = False) -> list[str]:
        """Return the files that a header lists."""
        path = self.fetch(name, MAX_HEADER_BYTES)
        listed = listed_files(path)
        if not (listed or may_be_empty) or not all(map(_NAME.fullmatch, listed)):
            path.unlink()  # it may be the login page of a network, which must not stay in the cache
            raise AfstreamError(
                "what the server sent is no header with signal files, or names a file outside its "
                "folder. Check the record's name and your connection."
            )
        return listed

    def fetch(self, name: str, most_bytes: int) -> Path:
        path = self._local / name
        if not path.is_file():
            with replacing(path) as partial, partial.open("wb") as file:
                for data, share in _download(f"{self._url}/{name}", most_bytes):
                    file.write(data)
                    self._progress(f"Downloading {name}", share)
        return path

    @cached_property
    def _url(self) -> str:
        from wfdb.io import download

        files, content = download.config.db_index_url, download.PN_CONTENT_URL
        if mirror := os.environ.get("AFSTREAM_PHYSIONET_URL"):
            files, content = (f"{mirror.rstrip('/')}/{tree}/" for tree in ("files", "content"))
        database, *folders = self._parts
        if not (folders and re.fullmatch(_VERSION, folders[0])):
            page = b"".join(
                data for data, _ in _download(f"{content}{database}/", MAX_HEADER_BYTES)
            )
            version = re.search(rf"Version:\s*({_VERSION})", page.decode(errors="replace"))
            if version is None:
                raise AfstreamError(
                    f"the page of {database} gives no version. Check your connection, or name the "
                    f"version, as in physionet:{database}/1.0.0/RECORD."
                )
            folders.insert(0, version[1])
        return "/".join([files.rstrip("/"), database, *folders])


def _download(url: str, most_bytes: int) -> Iterator[tuple[bytes, float]]:
    """Yield data and the share done. wfdb would wait for ever, so it runs in a thread."""
    arrivals: queue.SimpleQueue[tuple[bytes, float] | Exception | None] = queue.SimpleQueue()
    abandoned = threading.Event()
    threading.Thread(
        target=_transfer, args=(url, most_bytes, arrivals, abandoned), daemon=True
    ).start()
    try:
        while (arrival := arrivals.get(timeout=PATIENCE_S)) is not None:
            if isinstance(arrival, Exception):
                raise _failure(url, arrival)
            yield arrival
    except queue.Empty:
        raise _failure(url, TimeoutError()) from None
    finally:
        abandoned.set()


def _transfer(
    url: str,
    most_bytes: int,
    arrivals: queue.SimpleQueue[tuple[bytes, float] | Exception | None],
    abandoned: threading.Event,
) -> None:
    try:
        # wfdb's public functions print, give no progress, and hold a whole file in memory.
        from wfdb.io._url import RangeTransfer

        with RangeTransfer(url, 0, None) as transfer:
            for position, data in transfer.iter_chunks():
                done = position + len(data)
                if max(done, transfer.file_size or 0) > most_bytes:
                    raise AfstreamError(f"{url} is too large for its kind. Choose another record.")
                if abandoned.is_set():
                    raise InterruptedError  # after a plain return, wfdb would read on to the end
                arrivals.put(
                    (data, min(1.0, done / transfer.file_size) if transfer.file_size else 0.0)
                )
        arrivals.put(None)
    except Exception as error:  # handed to the waiting thread, which reports it
        arrivals.put(error)


def _failure(url: str, error: Exception) -> AfstreamError:
    if isinstance(error, AfstreamError):
        return error
    if isinstance(error, FileNotFoundError):
        return AfstreamError(f"there is no {url}. Check the names of the database and the record.")
    if isinstance(error, PermissionError):
        return AfstreamError(
            f"{url} needs a PhysioNet account. Download the record in a browser and open the copy."
        )
    return AfstreamError(
        f"{url} could not be downloaded: the server is out of reach, failed or fell silent. "
        "Check your connection and try again."
    )
