"""Batches of one run side by side, on cores that no other run needs. Kernels release the GIL."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice, pairwise
from typing import TypeVar

import numpy as np

from pncsim.base.arrays import Array

Given = TypeVar("Given")
Found = TypeVar("Found")

_ALONE = 2  # the first batches, after which many a run is over
_LEAST_PART_NS = 250_000  # of work. With less, waking a thread costs what it would save
_cores = ContextVar("cores", default=1)  # the threads themselves see the defaults
_helpers = ContextVar[ThreadPoolExecutor]("helpers")


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """No thread starts until there is work for it."""
    with ThreadPoolExecutor(max(count - 1, 1)) as helpers:
        tokens = _cores.set(count), _helpers.set(helpers)
        try:
            yield
        finally:
            _cores.reset(tokens[0])
            _helpers.reset(tokens[1])


def shared_out(work: Callable[[slice], Array], lines: int, line_ns: float) -> Array:
    """What `work` gives for all the lines of a batch, which must not depend on each other.

    A long batch is cut into a part for each core. `line_ns` is a rough guess at a line's time.
    """
    parts = min(_cores.get(), lines, int(lines * line_ns // _LEAST_PART_NS))
    if parts < 2:
        return work(slice(None))
    edges = [lines * part // parts for part in range(parts + 1)]
    own, *others = (slice(start, end) for start, end in pairwise(edges))
    begun = [_helpers.get().submit(work, each) for each in others]
    return np.concatenate([work(own), *(each.result() for each in begun)])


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
