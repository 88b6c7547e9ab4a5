"""How the hot path is compiled, with Numba's public interface alone.

A *kernel* is called from Python. It is cached on disk, and releases the GIL. A *routine* is called
from kernels, and is cached as part of them. It cannot allocate or return an array, and in exchange
counts no references, which would cost more than many routines' own work. Called from Python, it
runs uncompiled.

Arithmetic is strict, but for the `vector_` kinds, whose sums are reordered for SIMD. NaN and
infinity keep their meaning in both.
"""

import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from afstream.kernel_cache import KernelCache, warn_unsaved

Function = TypeVar("Function", bound=Callable[..., Any])

_REORDERED = {"reassoc", "contract", "nsz", "arcp"}
_FIRST_CALL = threading.Lock()

DEFINED: set[str] = set()
"""The names of all kernels and routines, of which a first run compiles most."""


class Kernel:
    """A Numba function whose cache is checked before its first call, and never fails a run."""

    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        update_wrapper(self, function)
        DEFINED.add(name_of(function))
        self._function = function
        self.dispatcher = numba.njit(error_model="numpy", **options)(function)
        self._cache: KernelCache | None = None
        self._signatures = 0

    def __call__(self, *arguments: Any) -> Any:
        if self._cache is None:
            with _FIRST_CALL:
                self._cache = self._cache or KernelCache(self._function, self.dispatcher)
        try:
            result = self.dispatcher(*arguments)
        except OSError as error:  # The kernel is compiled by now, but could not be saved.
            warn_unsaved(error.strerror)
            result = self.dispatcher(*arguments)
        if len(self.dispatcher.overloads) > self._signatures:
            self._signatures = len(self.dispatcher.overloads)
            self._cache.seal()
        return result


def name_of(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


def kernel(function: Function) -> Function:
    return cast(Function, Kernel(function, nogil=True, fastmath=False))


def vector_kernel(function: Function) -> Function:
    return cast(Function, Kernel(function, nogil=True, fastmath=_REORDERED))


def brief_kernel(function: Function) -> Function:
    """It keeps the GIL, since to get that back from another thread would take longer."""
    return cast(Function, Kernel(function))


def routine(function: Function) -> Function:
    return _linked(function, fastmath=False)


def vector_routine(function: Function) -> Function:
    return _linked(function, fastmath=_REORDERED)


def allocating_routine(function: Function) -> Function:
    """A routine that may make and return arrays, and so does count references."""
    return _linked(function, fastmath=False, counts_references=True)


def inlined(function: Function) -> Function:
    """Paste the function into each caller. Only so can a routine be handed a view of an array."""
    return cast(Function, numba.njit(inline="always")(function))


def _linked(
    function: Function, *, fastmath: bool | set[str], counts_references: bool = False
) -> Function:
    DEFINED.add(name_of(function))
    # `_nrt` is the switch that the documentation of `register_jitable` gives for reference counts.
    # Inlined, a routine is not handed every field of a tuple of arrays, but only those it reads.
    register = register_jitable(
        fastmath=fastmath, error_model="numpy", _nrt=counts_references, forceinline=True
    )
    return cast(Function, register(function))
