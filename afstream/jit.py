"""How the hot path is compiled.

A *kernel* is called from Python. It is cached on disk, and releases the GIL. A *routine* is called
from kernels, and is cached as part of them. It cannot allocate or return an array, and in exchange
counts no references, which would cost more than many routines' own work. Called from Python, it
runs uncompiled.

Arithmetic is strict, but for the `vector_` kinds, whose sums are reordered for SIMD. NaN and
infinity keep their meaning in both.
"""

import logging
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_COMMON = {"error_model": "numpy", "no_cfunc_wrapper": True}
_KERNEL = _COMMON | {"_nrt": True, "nogil": True}
# `_nrt` is the switch that the documentation of `register_jitable` gives for reference counting.
_ROUTINE = _COMMON | {"_nrt": False}
_REORDERED = {"reassoc", "contract", "nsz", "arcp"}
_IMPORT = re.compile(r"^from (afstream[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    return _cached(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    return _cached(function, fastmath=_REORDERED)


def routine(function: Function) -> Function:
    return cast(Function, register_jitable(fastmath=False, **_ROUTINE)(function))


def vector_routine(function: Function) -> Function:
    return cast(Function, register_jitable(fastmath=_REORDERED, **_ROUTINE)(function))


def inlined(function: Function) -> Function:
    """Paste the function into each caller. Only so can a routine be handed a view of an array."""
    return cast(Function, numba.njit(inline="always")(function))


def _cached(function: Function, *, fastmath: bool | set[str]) -> Function:
    # Numba checks only a kernel's own file, though it takes in routines and constants of others.
    function.__qualname__ += f"_{_checksum_of_sources(function.__module__):08x}"
    try:
        return cast(Function, numba.njit(cache=True, fastmath=fastmath, **_KERNEL)(function))
    except RuntimeError:  # Numba found no folder that it can write
        _warn_of_no_cache()
        return cast(Function, numba.njit(fastmath=fastmath, **_KERNEL)(function))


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


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("afstream").warning(
        "No folder can be written to keep the compiled kernels, so every run compiles them again. "
        "Set NUMBA_CACHE_DIR to one that can."
    )


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce
        self._announced = False

    def on_start(self, _: object) -> None:
        if not self._announced:
            self._announced = True
            self._announce()

    def on_end(self, _: object) -> None:
        """Numba requires this hook; only the start is of interest."""


@contextmanager
def on_first_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel is not in the cache and has to be compiled."""
    with event.install_listener("numba:compile", _FirstCompilation(announce)):
        yield
