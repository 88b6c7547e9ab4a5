"""Load the engine in a process that is ours: a command or a cohort's worker.

The library never calls this, since it touches the whole interpreter. docs/speed.md gives its worth.
"""

import atexit
import gc
import os
from importlib import import_module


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
    atexit.register(gc.freeze)
