"""Processes that share a cache also share the compiling, where each would otherwise do it all."""

import gc
import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from filelock import FileLock, Timeout

from pncsim.base.bundled import MODELS

_LOADING_S = 0.2  # longer than another process takes to read a kernel from the cache
_claimed: list[FileLock] = []  # by this process


def share(dispatcher: Any) -> None:
    """From now on one process at a time compiles it, and the others then find it in the cache."""
    alone: Callable[[Any], Any] = dispatcher.compile
    dispatcher.claim = FileLock(
        Path(dispatcher.stats.cache_path, f"{dispatcher.py_func.__qualname__}.lock")
    )

    def in_turn(signature: Any) -> Any:
        if signature in dispatcher.overloads:
            return alone(signature)
        with _turn(dispatcher.claim), _no_collections():
            return alone(signature)

    dispatcher.compile = in_turn


@contextmanager
def _turn(claim: FileLock) -> Iterator[None]:
    """Other work is taken up only with no claim in hand, so waits cannot go round in a circle."""
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # a file system with no locks
            while not _claimed and not _is_free(claim, _LOADING_S) and _compile_another():
                pass
            stack.enter_context(claim)
        _claimed.append(claim)
        stack.callback(_claimed.pop)
        yield


def _is_free(claim: FileLock, within_s: float) -> bool:
    with suppress(Timeout), claim.acquire(within_s):
        return True
    return False


def _compile_another() -> bool:
    """The one that a run needs last, of those that nobody is at."""
    while _usual():
        name, signature = _usual().pop()
        dispatcher = resolve_name(name).compiled
        if hasattr(dispatcher, "claim") and _is_free(dispatcher.claim, 0):
            dispatcher.compile(arguments_of(signature))
            return True
    return False


def arguments_of(signature: str) -> Any:
    from numba.core.sigutils import normalize_signature

    return normalize_signature(signature)[0]


@cache
def _usual() -> list[list[str]]:
    return list(json.loads((MODELS / "usual-kernels.json").read_text(encoding="utf-8"))["kernels"])


@contextmanager
def _no_collections() -> Iterator[None]:
    """The compiler makes millions of objects, which the collector would go through many times."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
