"""How a peer answers the benchmark: `python PEER.py FOLDER`, then one line for each round.

The folder holds given.npz. Each line on standard input asks for one timed round. Its seconds go to
standard output, and what it found goes to found.npz.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

Work = Callable[[], dict[str, Any]]


def serve(prepare: Callable[..., Work]) -> None:
    folder = Path(sys.argv[1])
    with np.load(folder / "given.npz") as given:
        work = prepare(**{k: v if v.ndim else v.item() for k, v in given.items()})
    for _ in sys.stdin:
        start = time.perf_counter()
        found = work()
        seconds = time.perf_counter() - start
        np.savez(folder / "found.npz", **found)
        print(seconds, flush=True)


def best_batch(work: Callable[[int], object], sizes: tuple[int, ...]) -> int:
    """The size at which `work` is fastest for each item, so that the peer is at its best."""

    def seconds_each(size: int) -> float:
        work(size)
        start = time.perf_counter()
        work(size)
        return (time.perf_counter() - start) / size

    return min(sizes, key=seconds_each)
