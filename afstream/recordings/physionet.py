"""Fetch "physionet:DATABASE/RECORD" into a cache, from where it is read like any WFDB record."""

import os
import re
import sys
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from afstream._version import __version__
from afstream.errors import AfstreamError
from afstream.recordings.base import Progress
from afstream.recordings.limits import MAX_FILE_BYTES, MAX_HEADER_BYTES
from afstream.recordings.wfdb.header import listed_files
from afstream.writing import replacing

PREFIX = "physionet:"
PATIENCE_S = 10.0
"""How long the server may stay silent."""

_HOST = "https://physionet.org"
_CHUNK_BYTES = 65_536
_MOST_ANNOTATION_BYTES = 10**9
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


def fetch_annotations(record: str, extension: str) -> Path:
    """Return a record's annotation file, such as "atr". It is kept beside the record's header."""
    *folders, name = _parts(record)
    if not _NAME.fullmatch(extension):
        raise AfstreamError(f"{extension!r} is no extension of an annotation file, such as atr.")
    folder = _Folder(folders, cached_header(record).parent, lambda *_: None)
    return folder.fetch(f"{name}.{extension}", _MOST_ANNOTATION_BYTES)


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
        host = (os.environ.get("AFSTREAM_PHYSIONET_URL") or _HOST).rstrip("/")
        database, *folders = self._parts
        if not (folders and re.fullmatch(_VERSION, folders[0])):
            page = b"".join(
                data for data, _ in _download(f"{host}/content/{database}/", MAX_HEADER_BYTES)
            )
            version = re.search(rf"Version:\s*({_VERSION})", page.decode(errors="replace"))
            if version is None:
                raise AfstreamError(
                    f"the page of {database} gives no version. Check your connection, or name the "
                    f"version, as in physionet:{database}/1.0.0/RECORD."
                )
            folders.insert(0, version[1])
        return "/".join([host, "files", database, *folders])


def _download(url: str, most_bytes: int) -> Iterator[tuple[bytes, float]]:
    """Yield data and the share done. wfdb's downloads have no timeout and tell no progress."""
    import requests

    headers = {"User-Agent": f"afstream/{__version__}", "Accept-Encoding": "identity"}
    try:
        with requests.get(url, headers=headers, stream=True, timeout=PATIENCE_S) as response:
            _check_access(url, response.status_code)
            response.raise_for_status()
            stated = response.headers.get("Content-Length", "")
            size, done = int(stated) if stated.isdecimal() else 0, 0
            for data in response.iter_content(_CHUNK_BYTES):
                done += len(data)
                if max(done, size) > most_bytes:
                    raise AfstreamError(f"{url} is too large for its kind. Choose another record.")
                yield data, min(1.0, done / size) if size else 0.0
            if done < size:  # urllib3 before version 2 lets this pass
                raise requests.ConnectionError
    except requests.RequestException:
        raise AfstreamError(
            f"{url} could not be downloaded: the server is out of reach, failed or fell silent. "
            "Check your connection and try again."
        ) from None


def _check_access(url: str, status: int) -> None:
    if status == 404:
        raise AfstreamError(f"there is no {url}. Check the names of the database and the record.")
    if status in (401, 403):
        raise AfstreamError(
            f"{url} needs a PhysioNet account. Download the record in a browser and open the copy."
        )
