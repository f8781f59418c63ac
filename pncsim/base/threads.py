"""Batches of one run side by side, on cores that no other run needs. Kernels release the GIL."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

Given = TypeVar("Given")
Found = TypeVar("Found")

_ALONE = 2  # the first batches, after which many a run is over
_cores = ContextVar("cores", default=1)


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    token = _cores.set(count)
    try:
        yield
    finally:
        _cores.reset(token)


def worked_ahead(work: Callable[[Given], Found], batches: Iterable[Given]) -> Iterator[Found]:
    """As `map`. It begins a few batches before they are asked for, so `work` must keep no state."""
    cores = _cores.get()
    rest = iter(batches)
    yield from map(work, islice(rest, _ALONE if cores > 1 else None))
    with ThreadPoolExecutor(cores) as pool:
        begun: deque[Future[Found]] = deque()
        for batch in rest:
            begun.append(pool.submit(work, batch))
            if len(begun) > cores:
                yield begun.popleft().result()
        yield from (each.result() for each in begun)
