"""The first run: compile the engine on all cores, and say how far that has come.

Numba compiles on one core, so other processes take the later stages, and leave them in the cache.
"""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import event

from afstream.jit import DEFINED, name_of
from afstream.startup import cores

FIRST_KERNEL = "afstream.engine.conditioning.faults._scan"
"""If this one is in the cache, so is most of the engine."""
_MOST_HELPERS = 3


class _Watcher(event.Listener):  # type: ignore[misc]
    """Calls `on_start` and `on_end` with the name of each function that is compiled."""

    def __init__(self, on_start: Callable[[str], None], on_end: Callable[[str], None]) -> None:
        self._on_start, self._on_end = on_start, on_end

    def on_start(self, compiled: Any) -> None:
        self._on_start(name_of(compiled.data["dispatcher"].py_func))

    def on_end(self, compiled: Any) -> None:
        self._on_end(name_of(compiled.data["dispatcher"].py_func))


@contextmanager
def on_first_compilation(
    announce: Callable[[], None],
    progress: Callable[[float], None] = lambda share: None,
    *,
    alone: bool = False,
) -> Iterator[None]:
    """If kernels are not in the cache, call `announce` once, and `progress` as they are compiled.

    With `alone`, no other process is started.
    """
    started: set[str] = set()
    done: set[str] = set()
    helpers: list[subprocess.Popen[str]] = []

    def begin(name: str) -> None:
        if not started:
            announce()
        if name == FIRST_KERNEL and name not in started and not alone:
            helpers.extend(_start_helpers(done.add))
        started.add(name)

    def end(name: str) -> None:
        done.add(name)
        if _is_engine(name) and FIRST_KERNEL in started:
            needed = set(filter(_is_engine, DEFINED))
            progress(len(done & needed) / len(needed))

    try:
        with event.install_listener("numba:compile", _Watcher(begin, end)):
            yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def _is_engine(name: str) -> bool:
    return name.startswith("afstream.engine.")


def _start_helpers(on_compiled: Callable[[str], None]) -> Iterator["subprocess.Popen[str]"]:
    """They only save time, so whatever goes wrong in them is passed over."""

    def listen(lines: Any) -> None:
        with lines:
            for line in lines:
                on_compiled(line.strip())

    count = min(cores() - 1, _MOST_HELPERS)
    # The same package as ours, whatever lies in the working directory.
    code = "import sys; sys.path.insert(0, sys.argv[1]); import afstream.compiling as c; c.assist()"
    for number in range(count):
        command = [
            sys.executable,
            "-P",
            "-c",
            code,
            str(Path(__file__).parents[1]),
            str(number),
            str(count),
        ]
        with suppress(OSError):
            helper = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
            )
            threading.Thread(target=listen, args=[helper.stdout], daemon=True).start()
            yield helper


def assist() -> None:
    """Be one of the helpers. It ends at its next line of output if nobody listens any more."""
    from afstream.engine.warmup import warmup_jobs

    number, count = map(int, sys.argv[2:])
    watcher = _Watcher(lambda name: None, lambda name: print(name, flush=True))
    with event.install_listener("numba:compile", watcher):
        for job in warmup_jobs()[number::count]:
            job()
