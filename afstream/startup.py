"""Load the engine in a process that is ours: a command or a cohort's worker.

The library never calls this, since it touches the whole interpreter.
"""

import atexit
import gc
import os
from importlib import import_module

_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def cores() -> int:
    """Return how many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def load_engine() -> None:
    # Numba's many objects live to the end, so walking them finds nothing, least of all at exit.
    gc.disable()
    try:
        import_module("afstream.engine.stream")
    finally:
        gc.freeze()
        gc.enable()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)  # More come as the kernels load.
    atexit.register(gc.freeze)
