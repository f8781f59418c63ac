"""Numba kernels that are compiled on first use, so that importing a module never loads numba.

To read the assembly of one, call `inspect_asm` on a copy that was compiled with no cache.
"""

import sys
import threading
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

_unknown_to_numba: list["_Kernel"] = []  # those that other kernels cannot call yet
_offering = threading.Lock()


class _Kernel(Fingerprinted):
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.function = function
        self.options = {"error_model": "numpy", "nogil": True, **options}
        _unknown_to_numba.append(self)

    @cached_property
    def compiled(self) -> Any:
        """For calls from Python."""
        import numba

        from pncsim.simd import sharing

        _keep_freed_memory()
        with _offering:
            while _unknown_to_numba:
                _unknown_to_numba.pop()._offer_to_kernels()
        with _compiler_on():
            try:
                dispatcher = numba.njit(self._source, cache=True, **self.options)
            except RuntimeError:  # no folder that can hold the cache
                return numba.njit(self._source, **self.options)
        sharing.share(dispatcher)
        return dispatcher

    def _offer_to_kernels(self) -> None:
        """An overload has no wrapper for Python to compile, and is cached within its callers."""
        from numba.extending import overload

        register = overload(self, jit_options=self.options, strict=False)
        register(lambda *args, **keywords: self._source)

    @cached_property
    def _source(self) -> FunctionType:
        """The function as numba sees it: with our `np`, and the cache's key in its name."""
        from pncsim.simd import allocation, lanes, lowering

        # numba's cache sees changes to a kernel's own file only, though much else is compiled in.
        machinery = b"".join(file_bytes(each.__file__) for each in (allocation, lanes, lowering))
        key = zlib.crc32(machinery + self.fingerprint)
        written = self.function
        scope = written.__globals__ | {"np": allocation.numpy}
        copy = FunctionType(
            written.__code__, scope, None, written.__defaults__, written.__closure__
        )
        copy.__qualname__ += f"_{key:08x}"
        return copy

    @cached_property
    def _call(self) -> Any:
        compiled = self.compiled
        return _compiler_on()(compiled) if sys.modules["numba"].config.DISABLE_JIT else compiled

    def __call__(self, *args: Any) -> Any:
        return self._call(*args)


def load_compiler() -> None:
    """What the first kernel would, which takes most of a second."""
    import numba

    numba.njit("void()")(lambda: None)


@contextmanager
def _compiler_on() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for stepping through one's own code. Ours would take hours in Python."""
    config = sys.modules["numba"].config
    was_disabled = config.DISABLE_JIT
    config.DISABLE_JIT = 0
    try:
        yield
    finally:
        config.DISABLE_JIT = was_disabled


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
    """Compile a small step that makes no array, to be inlined in the kernels that call it.

    With numba's private `_nrt` off it counts no references, which saves a tenth of an NR network.
    """
    return cast(Function, _Kernel(function, _nrt=False, forceinline=True))
