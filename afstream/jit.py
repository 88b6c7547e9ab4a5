"""How kernels are compiled: cached on disk, and free of the GIL."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile with strict floating-point arithmetic."""
    return cast(Function, numba.njit(fastmath=False, **_OPTIONS)(function))


def vector_kernel(function: Function) -> Function:
    """Compile with sums reordered for SIMD. NaN and infinity keep their meaning."""
    flags = {"reassoc", "contract", "nsz", "arcp"}
    return cast(Function, numba.njit(fastmath=flags, **_OPTIONS)(function))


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
