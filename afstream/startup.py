"""Load the engine cheaply, in a process that is ours: a command or a cohort's worker.

The library never calls this, since it touches the whole interpreter.
"""

import atexit
import ctypes
import gc
import os
import platform
import sys
from contextlib import suppress
from importlib import import_module

_OBJECTS_BETWEEN_COLLECTIONS = 10_000
_SWITCH_INTERVAL_S = 5e-5
_MALLOC_SETTINGS = {-3: 8 << 20, -1: 16 << 20}
"""M_MMAP_THRESHOLD and M_TRIM_THRESHOLD, in bytes."""


def cores() -> int:
    """Return how many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def load_engine() -> None:
    """Import the engine without SciPy, and keep the garbage collector off what was imported."""
    if "numba" in sys.modules:
        return
    # Numba's many objects live to the end, so walking them finds nothing, least of all at exit.
    gc.disable()
    try:
        import_module("afstream.engine.monitor")
        _skip_numbas_search_for_blas()
    finally:
        gc.freeze()
        gc.enable()
    _keep_freed_memory()
    # Events come by the thousand and form no cycles.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # The stages ask for the GIL between their kernels, and must not wait 5 ms for it each time.
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    atexit.register(gc.freeze)


def _keep_freed_memory() -> None:
    """The C library would hand each batch's arrays back, and fetch them again a page at a time."""
    if platform.libc_ver()[0] == "glibc":
        for parameter, size in _MALLOC_SETTINGS.items():
            ctypes.CDLL(None).mallopt(parameter, size)


def _skip_numbas_search_for_blas() -> None:
    """Numba imports scipy.linalg only to see if `np.correlate` can use it. It has no switch.

    A kernel that does need BLAS still gets it. Should Numba move this module, we only lose time.
    """
    if "scipy.linalg" in sys.modules:
        return
    sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
    try:
        with suppress(ImportError):
            import_module("numba.np.arraymath")
    finally:
        del sys.modules["scipy.linalg"]
