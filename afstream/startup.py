"""Load the engine in a process that is ours: a command or a cohort's worker.

The library never calls this, since it touches the whole interpreter. Each of its two settings saves
5 % or more of a day's time on two cores; see docs/speed.md.
"""

import atexit
import ctypes
import gc
import os
import platform
from importlib import import_module

_MALLOC_SETTINGS = {-3: 8 << 20, -1: 16 << 20}
"""M_MMAP_THRESHOLD and M_TRIM_THRESHOLD, in bytes."""


def cores() -> int:
    """Return how many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def load_engine() -> None:
    _keep_freed_memory()
    # Numba's many objects live to the end, so walking them finds nothing, least of all at exit.
    gc.disable()
    try:
        import_module("afstream.engine.stream")
    finally:
        gc.freeze()
        gc.enable()
    atexit.register(gc.freeze)


def _keep_freed_memory() -> None:
    """The C library would hand each batch's arrays back, and fetch them again a page at a time."""
    if platform.libc_ver()[0] == "glibc":
        for parameter, size in _MALLOC_SETTINGS.items():
            ctypes.CDLL(None).mallopt(parameter, size)
