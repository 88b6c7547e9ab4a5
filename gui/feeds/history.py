"""The beats and windows of a recording so far. While it is live, the older ones go to disk."""

import pickle
import tempfile
import weakref
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from afstream.engine.settings import WINDOW_S
from afstream.engine.tables import BEATS, WINDOWS, Table
from afstream.errors import AfstreamError

PAGE_WINDOWS = 1800
_MOST_CACHED_PAGES = 6
"""Enough for the widest trend that shows windows, and a cursor somewhere else."""


class GrowingTable:
    """It keeps spare room, so that adding rows seldom copies the earlier ones."""

    def __init__(self, rows: Table) -> None:
        self.rows = self._store = rows

    def extend(self, new: Table) -> None:
        had, count = len(self.rows), len(self.rows) + len(new)
        if had == 0:
            self._store = new
        elif count > len(self._store):
            self._store = np.concatenate([self.rows, new, self.rows[: had // 8]])
        else:
            self._store[had:count] = new
        self.rows = self._store[:count]


class Page(NamedTuple):
    """Consecutive windows, and the beats in them."""

    windows: Table
    beats: Table


class _PageFile:
    """Pages in a temporary file, which the system removes however the program ends."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None
        self._offsets = [0]
        self._cached: dict[int, Page] = {}

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def append(self, page: Page) -> bool:
        """Return false if the disk does not take it."""
        data, end = pickle.dumps(page), self._offsets[-1]
        with suppress(OSError):
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.seek(end)
            if self._file.write(data) == len(data):
                self._offsets.append(end + len(data))
                return True
        return False

    def read(self, number: int) -> Page:
        page = self._cached.pop(number) if number in self._cached else self._load(number)
        self._cached[number] = page  # The most recently used one comes last.
        if len(self._cached) > _MOST_CACHED_PAGES:
            del self._cached[next(iter(self._cached))]
        return page

    def _load(self, number: int) -> Page:
        assert self._file is not None
        start, stop = self._offsets[number : number + 2]
        try:
            self._file.seek(start)
            page: Page = pickle.loads(self._file.read(stop - start))
        except OSError as error:
            raise AfstreamError(
                f"{self._folder}: reading earlier results failed ({error.strerror}). "
                "Check its disk or connection."
            ) from None
        return page


class History:
    """Given a folder, it keeps the last hour or two in memory and the rest there, an hour a page.

    The system's temporary folder would not do, since that may itself be in memory.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self.start_s = self.end_s = 0.0
        self._file = None if folder is None else _PageFile(folder)
        self._windows, self._beats = GrowingTable(WINDOWS.empty), GrowingTable(BEATS.empty)

    def extend(self, windows: Table, beats: Table) -> None:
        if len(windows) and self.start_s == self.end_s:
            self.start_s = self.end_s = float(windows["start_s"][0])
        self.end_s += len(windows) * WINDOW_S
        self._windows.extend(windows)
        self._beats.extend(beats)
        while self._file is not None and len(self._windows.rows) >= 2 * PAGE_WINDOWS:
            windows, beats = self._windows.rows, self._beats.rows
            count = bisect_left(beats["time_s"], windows["start_s"][PAGE_WINDOWS])
            if not self._file.append(Page(windows[:PAGE_WINDOWS], beats[:count])):
                break  # They stay in memory until there is room.
            self._windows = GrowingTable(windows[PAGE_WINDOWS:].copy())
            self._beats = GrowingTable(beats[count:].copy())

    def pages(self, start_s: float, stop_s: float) -> Iterator[Page]:
        """Yield the pages on disk that a stretch touches, and then all that is in memory."""
        if self._file:
            page_s = PAGE_WINDOWS * WINDOW_S
            first, last = (int((at_s - self.start_s) // page_s) for at_s in (start_s, stop_s))
            yield from map(self._file.read, range(max(first, 0), min(last + 1, len(self._file))))
        yield Page(self._windows.rows, self._beats.rows)

    def windows_between(self, start_s: float, stop_s: float) -> Table:
        """Return the windows from the one that holds `start_s` to the one that holds `stop_s`."""
        parts = []
        for windows, _ in self.pages(start_s, stop_s):
            origin_s = windows["start_s"][0] if len(windows) else 0.0
            first, last = (int((at_s - origin_s) // WINDOW_S) for at_s in (start_s, stop_s))
            parts.append(windows[max(first, 0) : max(last + 1, 0)])
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    def beats_between(self, start_s: float, stop_s: float) -> Table:
        parts = [beats_in(beats, start_s, stop_s) for _, beats in self.pages(start_s, stop_s)]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]


def beats_in(beats: Table, start_s: float, stop_s: float) -> Table:
    times_s = beats["time_s"]
    # NumPy's own search would first copy the whole column.
    return beats[bisect_left(times_s, start_s) : bisect_left(times_s, stop_s)]
