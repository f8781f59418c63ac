"""Processes that share a cache also share the compiling, where each would otherwise do it all.

Without this, a first run on two workers takes about 1.8 times the CPU time. It wraps the `compile`
method of numba's dispatchers, which numba does not promise to go through.
"""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from filelock import FileLock, Timeout

from pncsim.base.bundled import MODELS
from pncsim.base.collecting import no_collections

_LOADING_S = 0.1  # longer than another process takes to read a kernel from the cache
_POLL_S = 0.005
_claimed: list[FileLock] = []  # by this process
_tried: set[tuple[str, str]] = set()  # on others' behalf
_called: set[str] = set()  # the kernels that its runs have needed


def share(dispatcher: Any) -> None:
    """From now on one process at a time compiles it, and the others then find it in the cache."""
    name = f"{dispatcher.py_func.__module__}:{dispatcher.py_func.__name__}"
    alone: Callable[[Any], Any] = dispatcher.compile
    path = Path(dispatcher.stats.cache_path, f"{dispatcher.py_func.__qualname__}.lock")
    dispatcher.claim = lambda: _lock_on(path, os.getpid())

    def in_turn(signature: Any) -> Any:
        if signature in dispatcher.overloads:
            return alone(signature)
        if not _claimed and not any(name == each for each, _ in _tried):
            _called.add(name)
        with _turn(dispatcher.claim()), no_collections():
            return alone(signature)

    dispatcher.compile = in_turn


@cache
def _lock_on(path: Path, process: int) -> FileLock:
    """A process that is forked may not use its parent's."""
    return FileLock(path)


@contextmanager
def _turn(claim: FileLock) -> Iterator[None]:
    """Other work is taken up only with no claim in hand, so waits cannot go round in a circle."""
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # a file system with no locks
            if not _claimed and not _is_free(claim, _LOADING_S):
                while _compile_another() and not _is_free(claim, 0):
                    pass
            stack.enter_context(claim.acquire(poll_interval=_POLL_S))
        _claimed.append(claim)
        stack.callback(_claimed.pop)
        yield


def _is_free(claim: FileLock, within_s: float) -> bool:
    with suppress(Timeout), claim.acquire(within_s, poll_interval=_POLL_S):
        return True
    return False


def _compile_another() -> bool:
    """The largest of those that nobody is at."""
    for name, signature in _likely():
        if (name, signature) in _tried:
            continue
        _tried.add((name, signature))
        dispatcher = resolve_name(name).compiled
        if hasattr(dispatcher, "claim") and _is_free(dispatcher.claim(), 0):
            dispatcher.compile(arguments_of(signature))
            return True
    return False


def _likely() -> list[list[str]]:
    """What all the kinds of run need that this one is so far most like."""
    strays = [len(_called - {name for name, _ in each}) for each in _usual()]
    first, *others = (each for each, n in zip(_usual(), strays, strict=True) if n == min(strays))
    return [each for each in first if each[1] and all(each in other for other in others)]


def arguments_of(signature: str) -> Any:
    """The tuple of numba's types that has this `repr`."""
    from numba import types

    return eval(signature, {}, vars(types))


@cache
def _usual() -> list[list[list[str]]]:
    """For each kind of run, its kernels' names and signatures."""
    listed = json.loads((MODELS / "usual-kernels.json").read_text(encoding="utf-8"))
    return list(listed["kernels"].values())
