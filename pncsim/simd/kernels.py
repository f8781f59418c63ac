"""Numba kernels that are compiled on first use, so that importing a module never loads numba."""

import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, update_wrapper
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from pncsim.simd.fingerprints import Fingerprinted, file_bytes

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise minima and fuse multiply-adds, but not to reorder sums.
_VECTOR_MATH = {"contract", "nnan", "ninf", "nsz"}


class _Kernel(Fingerprinted):
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, {"error_model": "numpy", **options}

    def _dispatcher(self, is_inner: bool) -> Any:
        """One that only other kernels call has no wrapper for Python, nor code to be cached."""
        import numba

        from pncsim.simd import allocation, builtins, lanes, lowering, pipeline, sharing

        _keep_freed_memory()
        # numba's cache sees changes to a kernel's own file only, though much else is compiled in.
        modules = allocation, builtins, lanes, lowering, pipeline
        machinery = b"".join(file_bytes(each.__file__) for each in modules)
        added = {"no_cfunc_wrapper": True, "no_cpython_wrapper" if is_inner else "nogil": True}
        options = self.options | added | {"pipeline_class": pipeline.Pipeline}
        own, key = self.function, zlib.crc32(machinery + self.fingerprint + repr(added).encode())
        scope = builtins.NAMES | own.__globals__ | {"np": allocation.numpy}
        function = FunctionType(own.__code__, scope, None, own.__defaults__, own.__closure__)
        function.__qualname__ += f"_{key:08x}"
        with _compiler_on():
            if is_inner:
                return numba.njit(function, **options)
            try:
                dispatcher = numba.njit(function, cache=True, **options)
            except RuntimeError:  # no folder that can hold the cache
                return numba.njit(function, **options)
        sharing.share(dispatcher)
        return dispatcher

    @cached_property
    def compiled(self) -> Any:
        return self._dispatcher(False)

    @cached_property
    def _call(self) -> Any:
        compiled = self.compiled
        return _compiler_on()(compiled) if sys.modules["numba"].config.DISABLE_JIT else compiled

    @cached_property
    def _inner(self) -> Any:
        return self._dispatcher(True)

    @property
    def _numba_type_(self) -> Any:
        """What numba asks of a global, so that one kernel can call another."""
        return self._inner._numba_type_

    def __call__(self, *args: Any) -> Any:
        return self._call(*args)


def load_compiler() -> None:
    """What the first kernel would, which takes most of a second."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()


@contextmanager
def _compiler_on() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for stepping through one's own code. Ours would take hours in Python."""
    config = sys.modules["numba"].config
    was, config.DISABLE_JIT = config.DISABLE_JIT, 0
    try:
        yield
    finally:
        config.DISABLE_JIT = was


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing each batch's arrays back to the system, to fault them in again.

    It keeps up to twice the largest block that has been freed, if that is under 32 MiB: see
    M_MMAP_THRESHOLD in mallopt(3). The block is never touched, so elsewhere it costs nothing.
    """
    np.empty(31 * 2**20, np.uint8)


def kernel(function: Function) -> Function:
    """Compile with IEEE arithmetic. Call the result with positional arguments."""
    return cast(Function, _Kernel(function))


def vector_kernel(function: Function) -> Function:
    """Compile arithmetic on finite floats, or a step of it, so that its loops vectorise."""
    return cast(Function, _Kernel(function, fastmath=_VECTOR_MATH, forceinline=True))


def leaf_kernel(function: Function) -> Function:
    """Compile a step that makes no array. It then counts no references, which can cost more."""
    return cast(Function, _Kernel(function, _nrt=False, forceinline=True))
