"""Fetch "physionet:DATABASE/RECORD" into a cache, from where it is read like any WFDB record."""

import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from http import HTTPStatus
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from afstream._version import __version__
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.recordings.files import read_bytes, read_head
from afstream.recordings.limits import MAX_ANNOTATION_BYTES, MAX_FILE_BYTES, MAX_HEADER_BYTES
from afstream.recordings.wfdb.header import ABSENT, Header, listed_files, read_header
from afstream.recordings.wfdb.storage import bytes_per_sample, open_signal_file
from afstream.writing import explain_write_errors

if TYPE_CHECKING:
    import requests

PREFIX = "physionet:"
PATIENCE_S = 10.0
"""How long the server may stay silent."""

_HOST = "https://physionet.org"
_CHUNK_BYTES = 16_384
_NAME = re.compile(r"\w[\w.+-]*", re.ASCII)
_PAGE = re.compile(rb"(?:\xef\xbb\xbf)?\s*<(?:!doctype|!--|\?xml|html|head|body|meta|script)", re.I)
_VERSION = r"\d+\.\d+(?:\.\d+)?"


_ByteProgress = Callable[[int, int], None]
"""Is told how many bytes of a file are here, and its size, or 0 if that is unknown."""


class NotOnServerError(AfstreamError):
    """The server has no such file."""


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
    listed = folder.fetch_header(header.name)
    segments = [name for name in listed if name.endswith(".hea")]
    for name in segments:
        folder.fetch_header(name, may_be_empty=True)
    for name in segments or [header.name]:
        folder.fetch_signals(read_header(header.with_name(name)))
    return header


def fetch_annotations(record: str, extension: str) -> Path:
    """Return a record's annotation file, such as "atr". It is kept beside the record's header."""
    *folders, name = _parts(record)
    if not _NAME.fullmatch(extension):
        raise AfstreamError(f"{extension!r} is no extension of an annotation file, such as atr.")
    folder = _Folder(folders, cached_header(record).parent, lambda *_: None)
    return folder.fetch(f"{name}.{extension}", MAX_ANNOTATION_BYTES, ending=b"\0\0")


def fetch_header(record: str) -> Path:
    """Return a record's header, without its signals."""
    header = cached_header(record)
    folder = _Folder(_parts(record)[:-1], header.parent, lambda *_: None)
    folder.fetch_header(header.name, may_be_empty=True)
    return header


def list_records(database: str) -> list[str]:
    """Return the records of "physionet:DATABASE", or of a folder in it, by its file RECORDS."""
    database = database.rstrip("/")
    listing = f"{database}/RECORDS"
    folder = _Folder(_parts(listing)[:-1], cached_header(listing).parent, lambda *_: None)
    path, records = folder.fetch("RECORDS", MAX_HEADER_BYTES, ending=b"\n"), []
    for name in path.read_text("ascii", "replace").split():
        if not all(map(_NAME.fullmatch, name.rstrip("/").split("/"))):
            path.unlink()
            raise AfstreamError(f"{database}: its list of records is damaged. Try again.")
        entry = f"{database}/{name}"
        records += list_records(entry) if name.endswith("/") else [entry]
    return records


def bytes_to_fetch(record: str) -> int:
    """Return about how much of a record's signals the cache lacks, going by its header."""
    header = read_header(fetch_header(record))
    sizes: Counter[Path] = Counter()
    for signal in header.signals:
        size = header.frames * signal.per_frame * bytes_per_sample(signal.format)
        sizes[header.path.with_name(signal.file_name)] += round(size)
    return sum(
        max(size - (_partial(path).stat().st_size if _partial(path).exists() else 0), 0)
        for path, size in sizes.items()
        if not path.exists()
    )


def download(
    url: str,
    path: Path,
    progress: _ByteProgress,
    *,
    most_bytes: int = MAX_FILE_BYTES,
    ending: bytes = b"",
) -> None:
    """Fetch a file, going on from where an earlier try stopped.

    `ending` is how a whole file ends, for a reply that does not state its length.
    """
    partial = _partial(path)
    with explain_write_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        has_length = _download_rest(url, partial, progress, most_bytes)
        if path.exists() and not partial.exists():  # Another run was faster.
            return
        if _is_page(partial):
            partial.unlink()
            raise AfstreamError(
                f"the server sent a web page for {path.name}, and no header, signal or "
                "annotations. Your network may want you to log in. Then try again."
            )
        size = partial.stat().st_size
        tail = read_bytes(partial, max(size - 64, 0), min(size, 64))
        if not (tail and (has_length or tail.rstrip(b" ").endswith(ending))):
            raise _incomplete(path.name)
        partial.replace(path)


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
        path = self.fetch(name, MAX_HEADER_BYTES, ending=b"\n")
        listed = listed_files(path)
        may_be_empty = may_be_empty and _is_header(path)
        if not (listed or may_be_empty) or not all(map(_NAME.fullmatch, listed)):
            path.unlink()  # it may be the login page of a network, which must not stay in the cache
            raise AfstreamError(
                "what the server sent is no header with signal files, or names a file outside its "
                "folder. Check the record's name and your connection."
            )
        return listed

    def fetch_signals(self, header: Header) -> None:
        """A file in the cache that is shorter than its header says is fetched again."""
        for name in dict.fromkeys(signal.file_name for signal in header.signals):
            path = self._local / name
            if name == ABSENT or _is_whole(path, header):
                continue
            path.unlink(missing_ok=True)
            if not _is_whole(self.fetch(name, MAX_FILE_BYTES), header):
                path.unlink()
                raise _incomplete(name)

    def fetch(self, name: str, most_bytes: int, ending: bytes = b"") -> Path:
        path = self._local / name
        if path.is_file() and not _is_page(path):
            return path

        def report(done: int, size: int) -> None:
            self._progress(f"Downloading {name}", min(done / size, 1.0) if size else 0.0)

        download(f"{self._url}/{name}", path, report, most_bytes=most_bytes, ending=ending)
        return path

    @cached_property
    def _url(self) -> str:
        host = (os.environ.get("AFSTREAM_PHYSIONET_URL") or _HOST).rstrip("/")
        database, *folders = self._parts
        if not (folders and re.fullmatch(_VERSION, folders[0])):
            folders.insert(0, _latest_version(host, database))
        return "/".join([host, "files", database, *folders])


def _is_page(path: Path) -> bool:
    return _PAGE.match(read_head(path, 1024)) is not None


def _is_header(path: Path) -> bool:
    try:
        read_header(path)
    except AfstreamError:
        return False
    return True


def _is_whole(path: Path, header: Header) -> bool:
    if not path.is_file() or _is_page(path):
        return False
    signals = [signal for signal in header.signals if signal.file_name == path.name]
    try:
        return open_signal_file(path, signals).frames >= header.frames
    except AfstreamError:
        return False


def _incomplete(name: str) -> AfstreamError:
    return AfstreamError(f"{name} arrived incomplete. Check your connection and try again.")


def _partial(path: Path) -> Path:
    return path.with_name(f"{path.name}.part")


@contextmanager
def _reply(url: str, start: int = 0) -> Iterator["requests.Response"]:
    """Ask for a file from byte `start` on. wfdb's downloads have no timeout, and cannot resume."""
    import requests

    headers = {"User-Agent": f"afstream/{__version__}", "Accept-Encoding": "identity"}
    headers |= {"Range": f"bytes={start}-"} if start else {}
    try:
        with requests.get(url, headers=headers, stream=True, timeout=PATIENCE_S) as response:
            _check_access(url, response.status_code)
            if not (start and response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE):
                response.raise_for_status()
            yield response
    except requests.RequestException:
        raise AfstreamError(
            f"{url} could not be downloaded: the server is out of reach, failed or fell silent. "
            "Check your connection and try again. It goes on from here."
        ) from None


def _download_rest(url: str, partial: Path, progress: _ByteProgress, most_bytes: int) -> bool:
    """Add the rest to a partial file. Return whether the reply stated its length."""
    here = partial.stat().st_size if partial.exists() else 0
    with _reply(url, here) as response:
        if not response.ok:  # What we have is too long to be part of it.
            partial.unlink()
            return _download_rest(url, partial, progress, most_bytes)
        done = here if response.status_code == HTTPStatus.PARTIAL_CONTENT else 0
        stated = response.headers.get("Content-Length", "")
        size = done + int(stated) if stated.isdecimal() else 0
        partial.touch()
        # Not appended, so that two runs at once write the same bytes to the same places.
        with partial.open("r+b") as file:
            file.seek(done)
            for data in response.iter_content(_CHUNK_BYTES):
                done += len(data)
                if max(done, size) > most_bytes:
                    raise AfstreamError(f"{url} is too large for its kind. Choose another record.")
                file.write(data)
                progress(done, size)
            file.truncate()
    if done < size:  # urllib3 before version 2 lets this pass
        raise _incomplete(partial.stem)
    return size > 0


@cache
def _latest_version(host: str, database: str) -> str:
    with _reply(f"{host}/content/{database}/") as response:
        pieces = islice(response.iter_content(_CHUNK_BYTES), MAX_HEADER_BYTES // _CHUNK_BYTES)
        page = b"".join(pieces).decode(errors="replace")
    if version := re.search(rf"Version:\s*({_VERSION})", page):
        return version[1]
    raise AfstreamError(
        f"the page of {database} gives no version. Check your connection, or name the "
        f"version, as in physionet:{database}/1.0.0/RECORD."
    )


def _check_access(url: str, status: int) -> None:
    if status == 404:
        raise NotOnServerError(
            f"there is no {url}. Check the names of the database and the record."
        )
    if status in (401, 403):
        raise AfstreamError(
            f"{url} needs a PhysioNet account. Download the record in a browser and open the copy."
        )
