"""A folder on a server, whose files are fetched once, and in pieces if the line breaks."""

from collections.abc import Callable
from pathlib import Path, PurePosixPath
from zipfile import ZipFile, ZipInfo

from afstream.recordings.physionet import download


class Source:
    def __init__(self, url: str, cache: Path, progress: Callable[[str, int], None]) -> None:
        """`progress` is told a file's name, and how many of its bytes are here."""
        self._url = url
        self._cache = cache
        self._progress = progress
        self._archives: dict[str, tuple[ZipFile, dict[str, ZipInfo]]] = {}
        self.used: set[Path] = set()
        """The files handed out since the caller last cleared this."""

    def close(self) -> None:
        for archive, _ in self._archives.values():
            archive.close()

    def file(self, path: str) -> Path:
        local = self._cache / path
        if not local.exists():
            download(f"{self._url}/{path}", local, lambda done, _: self._progress(local.name, done))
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
