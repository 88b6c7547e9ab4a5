"""How the hot path is compiled.

A *kernel* is called from Python. It is cached on disk, and releases the GIL. A *routine* is called
from kernels, and is cached as part of them. It cannot allocate or return an array, and in exchange
counts no references, which would cost more than many routines' own work. Called from Python, it
runs uncompiled.

Arithmetic is strict, but for the `vector_` kinds, whose sums are reordered for SIMD. NaN and
infinity keep their meaning in both.
"""

import logging
import pickle
import re
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding as llvm
from numba.core import caching, codegen, compiler, config, serialize
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_COMMON = {"error_model": "numpy", "no_cfunc_wrapper": True}
_REORDERED = {"reassoc", "contract", "nsz", "arcp"}
_IMPORT = re.compile(r"^from (afstream[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


class _KernelCode(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Only shrink them. Numba would optimize each in full, and then the whole twice."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = llvm.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_simplify_cfg_pass()
                passes.add_instruction_combine_pass()
                passes.run(function, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        """Nobody else calls its routines, so LLVM may drop the parts of a record that they skip."""
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and "NRT" not in function.name:
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()


class _LinkedOnly(_KernelCode):
    """What a kernel calls, left as it is until the kernel takes it in.

    Numba would optimize it and make machine code of it, and again within each caller.
    """

    def _optimize_final_module(self) -> None:
        """The kernel does this."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        # Numba's last step would write to the address of a variable that has none.
        self._codegen = SimpleNamespace(set_env=lambda *_: None)
        return 0


class _KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """Numba's lock is held, so nobody else's code is compiled meanwhile."""
        generator = self.state.targetctx.codegen()
        self.state.library = _KernelCode(generator, function.__qualname__)
        self.state.library.enable_object_caching()
        usual, generator._library_class = generator._library_class, _LinkedOnly
        try:
            return super().compile_extra(function)
        finally:
            generator._library_class = usual


# `_nrt` is the switch that the documentation of `register_jitable` gives for reference counting.
_ROUTINE = _COMMON | {"_nrt": False}
_KERNEL = _COMMON | {"_nrt": True, "nogil": True, "pipeline_class": _KernelCompiler}


DEFINED: set[str] = set()
"""The names of all kernels and routines, of which a first run compiles most."""


def name_of(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


def kernel(function: Function) -> Function:
    return _cached(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    return _cached(function, fastmath=_REORDERED)


def brief_kernel(function: Function) -> Function:
    """It keeps the GIL, since to get that back from another thread would take longer."""
    return _cached(function, nogil=False)


def routine(function: Function) -> Function:
    return _linked(function, fastmath=False)


def vector_routine(function: Function) -> Function:
    return _linked(function, fastmath=_REORDERED)


def inlined(function: Function) -> Function:
    """Paste the function into each caller. Only so can a routine be handed a view of an array."""
    return cast(Function, numba.njit(inline="always")(function))


def _linked(function: Function, *, fastmath: bool | set[str]) -> Function:
    DEFINED.add(name_of(function))
    return cast(Function, register_jitable(fastmath=fastmath, **_ROUTINE)(function))


def _cached(function: Function, **options: object) -> Function:
    DEFINED.add(name_of(function))
    # Numba checks only a kernel's own file, though it takes in routines and constants of others.
    function.__qualname__ += f"_{_checksum_of_sources(function.__module__):08x}"
    dispatcher = numba.njit(**(_KERNEL | options))(function)
    dispatcher._cache = _KernelCache(function)  # What `cache=True` does, with our class.
    return cast(Function, dispatcher)


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Takes a damaged file for a missing one, so that it is compiled and written again.

    Damaged machine code would crash the process, hence the checksum.
    """

    def save(self, key: object, data: object) -> None:
        content = serialize.dumps((key, data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: object) -> object:
        try:
            checksum, content = super().load(key)
            if zlib.crc32(content) != checksum:
                return None
            saved_key, data = pickle.loads(content)
        except Exception:  # Unpickling can raise anything.
            return None
        # Two processes that compile at once can give two signatures the same file.
        return data if saved_key == key else None

    def _load_index(self) -> object:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}


class _AnyFolder(caching.InTreeCacheLocator):  # type: ignore[misc]
    def ensure_cache_path(self) -> None:
        """Numba would give up on a cache that it can only read."""


class _KernelCacheImpl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*caching.CacheImpl._locator_classes, _AnyFolder)


class _KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """Also reads the folders that Numba passed over as read-only, and never fails a run."""

    _impl_class = _KernelCacheImpl

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        kinds = [caching.UserProvidedCacheLocator] if config.CACHE_DIR else []
        kinds += [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
        folders = [kind(function, function.__code__.co_filename).get_cache_path() for kind in kinds]
        if self.cache_path in folders and not isinstance(self._impl.locator, _AnyFolder):
            del folders[folders.index(self.cache_path) :]
        # The name holds the checksum of the sources, so their file times need not count.
        self._places = [
            _CheckedFiles(folder, self._impl.filename_base, function.__qualname__)
            for folder in dict.fromkeys([self.cache_path, *folders])
        ]
        self._cache_file = self._places[0]

    def _load_overload(self, signature: object, context: Any) -> object:
        key = self._index_key(signature, context.codegen())
        data = next(filter(None, (place.load(key) for place in self._places)), None)
        return data and self._impl.rebuild(context, data)

    def _save_overload(self, signature: object, compiled: object) -> None:
        try:
            super()._save_overload(signature, compiled)
        except OSError as error:
            _Unsaved.warn(self.cache_path, error)


class _Unsaved:
    was_said = False

    @classmethod
    def warn(cls, folder: str, error: OSError) -> None:
        if not cls.was_said:
            cls.was_said = True
            logging.getLogger("afstream").warning(
                f"The compiled kernels cannot be kept in {folder} ({error.strerror}), so the next "
                "run compiles them again. Make room, or set NUMBA_CACHE_DIR to another folder."
            )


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
