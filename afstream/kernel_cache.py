"""Keep Numba's cache of compiled kernels sound.

Numba notices an edit only in a kernel's own file, though the kernel takes in routines and constants
from others, and it crashes on damaged machine code. So each kernel's files get a *seal*: a checksum
of them and of all their sources. Files that do not match their seal are deleted and compiled again.
"""

import logging
import re
import shutil
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_IMPORT = re.compile(r"^from (afstream[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


class KernelCache:
    """Turns on the caching of one dispatcher, and leaves it only files that can be trusted."""

    def __init__(self, function: Callable[..., Any], dispatcher: Any) -> None:
        source = Path(function.__code__.co_filename)
        self._name = f"{source.stem}.{function.__name__}"
        self._sources = _checksum_of_sources(function.__module__)
        self._dispatcher = dispatcher
        self._is_kept = _enable_caching(dispatcher)
        path = dispatcher.stats.cache_path
        self.folder = Path(path) if path else None
        if self.folder is None or self._is_sealed(self.folder):
            return
        with suppress(OSError):
            for path in self._files(self.folder):
                path.unlink(missing_ok=True)
            # Numba passes over an install that was compiled and then made read-only.
            if self._is_sealed(installed := source.with_name("__pycache__")):
                for path in [*self._files(installed), self._seal_in(installed)]:
                    shutil.copyfile(path, self.folder / path.name)

    def seal(self) -> None:
        """Call this after the dispatcher has loaded or compiled a signature."""
        if not self._dispatcher.stats.cache_misses:
            return
        if self.folder is None or not self._is_kept:
            warn_unsaved("no folder for them can be written")
            return
        with suppress(OSError):
            self._seal_in(self.folder).write_text(self._checksum(self.folder), "ascii")

    def _files(self, folder: Path) -> list[Path]:
        return sorted(folder.glob(f"{self._name}-*.nb[ic]"))

    def _seal_in(self, folder: Path) -> Path:
        return folder / f"{self._name}.nbs"

    def _checksum(self, folder: Path) -> str:
        content = b"".join(path.read_bytes() for path in self._files(folder))
        return f"{zlib.crc32(content, self._sources):08x}"

    def _is_sealed(self, folder: Path) -> bool:
        try:
            return self._seal_in(folder).read_bytes() == self._checksum(folder).encode()
        except OSError:
            return False


@cache  # Each cause is named once.
def warn_unsaved(cause: str) -> None:
    logging.getLogger("afstream").warning(
        f"The compiled kernels cannot be kept ({cause}), so the next run compiles them again. "
        "Make room, or set NUMBA_CACHE_DIR to another folder."
    )


def _enable_caching(dispatcher: Any) -> bool:
    """Return false if Numba finds no folder to write to. A temporary one then stands in."""
    with suppress(RuntimeError):
        dispatcher.enable_caching()
        return True
    with suppress(OSError, RuntimeError):
        chosen, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _temporary_folder().name
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = chosen
    return False


@cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="afstream-kernels-")


@cache
def _checksum_of_sources(module: str) -> int:
    """Of a module and of all that it imports from afstream, at any remove."""
    sources, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name], imported = _read_source(name)
            waiting += imported
    return zlib.crc32(b"".join(sources[name] for name in sorted(sources)))


@cache
def _read_source(module: str) -> tuple[bytes, list[str]]:
    """Return its text, if it is a module of ours, and the names that it may import as modules."""
    path = Path(__file__).parents[1].joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    imported = []
    for package, names in _IMPORT.findall(source.decode()):
        imported.append(package)
        imported += [f"{package}.{name}" for name in re.findall(r"\b[a-z]\w+", names)]
    return source, imported
