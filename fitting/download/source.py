"""A folder on a server, whose files are fetched once, and in pieces if the line breaks."""

from collections.abc import Callable
from pathlib import Path, PurePosixPath
from zipfile import ZipFile, ZipInfo

import requests

from afstream.errors import AfstreamError

_PATIENCE_S = 60.0
_CHUNK_BYTES = 16_384
_PARTIAL_CONTENT, _BEYOND_THE_END = 206, 416


class Source:
    def __init__(self, url: str, cache: Path, progress: Callable[[str, int], None]) -> None:
        """`progress` is told a file's name, and how many of its bytes are here."""
        self._url = url
        self._cache = cache
        self._progress = progress
        self._session = requests.Session()
        self._archives: dict[str, tuple[ZipFile, dict[str, ZipInfo]]] = {}
        self.used: set[Path] = set()
        """The files handed out since the caller last cleared this."""

    def close(self) -> None:
        self._session.close()
        for archive, _ in self._archives.values():
            archive.close()

    def file(self, path: str) -> Path:
        local = self._cache / PurePosixPath(path).name
        if not local.exists():
            partial = local.with_name(f"{local.name}.part")
            self._download(f"{self._url}/{path}", partial)
            partial.replace(local)
        self.used.add(local)
        return local

    def member(self, archive_path: str, name: str) -> Path:
        """Unpack a file, from whichever folder of a zip archive holds it."""
        packed = self.file(archive_path)
        if archive_path not in self._archives:
            archive = ZipFile(packed)
            members = {PurePosixPath(each.filename).name: each for each in archive.infolist()}
            self._archives[archive_path] = archive, members
        archive, members = self._archives[archive_path]
        (self._cache / name).write_bytes(archive.read(members[name]))
        return self._cache / name

    def _download(self, url: str, partial: Path) -> None:
        try:
            self._continue(url, partial)
        except requests.RequestException as error:
            answer = error.response
            cause = "the connection failed" if answer is None else f"HTTP {answer.status_code}"
            raise AfstreamError(
                f"{url} could not be fetched ({cause}). Check the address and your connection, and "
                "run the command again: it goes on from here."
            ) from None
        with partial.open("rb") as file:
            start = file.read(256).lstrip().lower()
        if not start or start.startswith((b"<!doctype", b"<html")):
            partial.unlink()
            raise AfstreamError(
                f"{url} came empty or as a web page. Your network may want you to log in. "
                "Then run the command again."
            )

    def _continue(self, url: str, partial: Path) -> None:
        here = partial.stat().st_size if partial.exists() else 0
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={here}-"} if here else {})
        with self._session.get(url, headers=headers, stream=True, timeout=_PATIENCE_S) as response:
            if here and response.status_code == _BEYOND_THE_END:
                partial.unlink()
                self._continue(url, partial)
                return
            response.raise_for_status()
            with partial.open("ab" if response.status_code == _PARTIAL_CONTENT else "wb") as file:
                for data in response.iter_content(_CHUNK_BYTES):
                    file.write(data)
                    self._progress(partial.stem, file.tell())
