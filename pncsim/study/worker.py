"""How local worker processes start, and what they do before their first task."""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from multiprocessing import active_children, get_context, parent_process
from typing import Any

from pncsim.base import plugin_files
from pncsim.base.collecting import collect_seldom, no_collections
from pncsim.simd.kernels import load_compiler
from pncsim.study.code import module_digests


class _Forked(ProcessPoolExecutor):
    """Not loky's, which replaces a worker that has grown, and would then fork beside threads."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers, get_context("fork"), _start_worker, (os.getpid(),))
        others = set(active_children())
        with warnings.catch_warnings():  # of the threads of BLAS and Arrow, which both allow for it
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            self.submit(int)  # which starts them all
        self.size = workers
        self._own = set(active_children()) - others
        # Or the rest of a result would be awaited for ever, from workers that were killed midway.
        self._result_queue._writer.close()  # type: ignore[attr-defined]

    def shutdown(self, wait: bool = True, *, kill_workers: bool = False, **rest: bool) -> None:
        for each in self._own if kill_workers else ():
            each.kill()
        super().shutdown(wait, **rest)


_forked: list[_Forked] = []  # a pool that nobody has taken yet


def usable_cores() -> int:
    """Container limits count."""
    import loky

    return int(loky.cpu_count())


def take_pool(workers: int) -> Any:
    """Of at least so many. The caller shuts it down."""
    import loky

    if _forked and workers <= _forked[0].size:
        return _forked.pop()
    return loky.ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(os.getpid(),))


@contextmanager
def forked_ahead(configs: list[Any], tasks: int, workers: int | None) -> Iterator[None]:
    """For a command: the first pool is made of copies of this process, which import nothing again.

    A copy has none of the other threads, so this comes before any start. It is for Linux alone,
    and for pncsim's own code, as a plug-in may have loaded a library that cannot be copied.
    """
    count = min(workers or usable_cores(), tasks)
    is_alone = threading.active_count() == 1
    is_ours = not plugin_files.loaded() and not module_digests(configs)
    if count > 1 and sys.platform == "linux" and is_alone and is_ours:
        _import_all()
        _forked.append(_Forked(count))
    try:
        yield
    finally:
        while _forked:
            _forked.pop().shutdown(kill_workers=True)


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    _import_all()
    collect_seldom()


def _end_with(parent: int) -> None:
    """Windows gives a worker a handle on its parent. Elsewhere an orphan gets a new parent."""
    if sys.platform == "win32" and (handle := parent_process()):
        handle.join()
    else:
        while os.getppid() == parent:
            time.sleep(1)
    os._exit(1)


def _import_all() -> None:
    with no_collections():
        import_module("pncsim.study.jobs")
        load_compiler()
        gc.freeze()  # loky looks for garbage after each task, and none of this is
