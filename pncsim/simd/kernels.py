"""Numba kernels that are compiled on first use, so that importing a module never loads numba."""

import zlib
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise minima and fuse multiply-adds, but not to reorder sums.
_VECTOR_MATH = {"contract", "nnan", "ninf", "nsz"}


class _Kernel:
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self._function = function
        self._options = {"error_model": "numpy", **options}

    @cached_property
    def compiled(self) -> Any:
        import numba

        from pncsim.simd import lanes, lowering

        _keep_freed_memory()
        # numba's cache sees changes to a kernel's own file only, but its callees are compiled in.
        files = self._files() | {lanes.__file__, lowering.__file__}
        sources = b"".join(Path(name).read_bytes() for name in sorted(files))
        self._function.__qualname__ += f"_{zlib.crc32(sources):08x}"
        try:
            return numba.njit(self._function, cache=True, **self._options)
        except RuntimeError:  # no folder that can hold the cache
            return numba.njit(self._function, **self._options)

    def _files(self) -> set[str]:
        code, scope = self._function.__code__, self._function.__globals__
        called = (scope.get(name) for name in code.co_names)
        nested = (
            each._files() for each in called if isinstance(each, _Kernel) and each is not self
        )
        return {code.co_filename}.union(*nested)

    @property
    def _numba_type_(self) -> Any:
        """What numba asks of a global, so that one kernel can call another."""
        return self.compiled._numba_type_

    def __call__(self, *args: Any) -> Any:
        return self.compiled(*args)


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
