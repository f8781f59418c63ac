"""Progress on standard error: a bar on a terminal, and now and then a line in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import cache

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from pncsim.base.errors import printable

_FIRST_LINE_S = 10.0
_LONGEST_GAP_S = 120.0


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """It gives a function that takes the share of the work that is done."""
    print(printable(label), file=sys.stderr, flush=True)
    console = Console(stderr=True)
    with _bar(console) if console.is_terminal else _lines() as tell:
        yield tell


@contextmanager
def progress_once_begun(label: str) -> Iterator[Callable[[float], None]]:
    """The same, but nothing shows until it is first told, so that an error comes first."""
    with ExitStack() as stack:
        begin = cache(lambda: stack.enter_context(progress_bar(label)))
        yield lambda share: begin()(share)


@contextmanager
def _bar(console: Console) -> Iterator[Callable[[float], None]]:
    columns = (TextColumn("Simulating"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda share: bar.update(task, completed=share)


@contextmanager
def _lines() -> Iterator[Callable[[float], None]]:
    """From a thread, since a long run in another process reports nothing until it ends."""
    start = time.monotonic()
    done = [0.0]
    is_over = threading.Event()

    def write() -> None:
        elapsed = 0.0
        while not is_over.wait(min(max(_FIRST_LINE_S, elapsed / 4), _LONGEST_GAP_S)):
            elapsed = time.monotonic() - start
            so_far = timedelta(seconds=round(elapsed))
            print(f"{done[0]:.0%} done after {so_far}", file=sys.stderr, flush=True)

    (writer := threading.Thread(target=write, daemon=True)).start()
    try:
        yield lambda share: done.__setitem__(0, share)
    finally:
        is_over.set()
        writer.join()
