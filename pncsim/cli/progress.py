"""Progress on standard error: a bar on a terminal, and now and then a line in a log."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import cache

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from pncsim.base.errors import printable

_FIRST_LINE_S = 10.0
_LONGEST_GAP_S = 120.0
_ENOUGH_TO_GO_BY = 0.02  # of the work, for a guess at the time that is left


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """It gives a function that takes the share of the work that is done."""
    print(printable(label), file=sys.stderr, flush=True)
    console = Console(stderr=True)
    status = _Status()
    shown = Live(status, console=console, transient=True) if console.is_terminal else _lines(status)
    with _hearing_news(status), shown:
        yield status.tell


@contextmanager
def progress_once_begun(label: str) -> Iterator[Callable[[float], None]]:
    """The same, but nothing shows until it is first told, so that an error comes first."""
    with ExitStack() as stack:
        begin = cache(lambda: stack.enter_context(progress_bar(label)))
        yield lambda share: begin()(share)


class _Status(logging.Handler):
    """How far the work has come, and the latest of the study's news."""

    def __init__(self) -> None:
        super().__init__()
        self._news = ""
        self._share = 0.0
        self._start = time.monotonic()
        self._start_share: float | None = None  # above 0 if kept runs were reused

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._start

    def emit(self, record: logging.LogRecord) -> None:
        self._news = printable(record.getMessage())

    def tell(self, share: float) -> None:
        self._share = share
        if self._start_share is None:
            self._start_share = share

    def words(self) -> str:
        text = f"{self._share:.0%} done after {_clock(self.elapsed_s)}"
        if (gained := self._share - (self._start_share or 0.0)) >= _ENOUGH_TO_GO_BY:
            text += f", about {_clock(self.elapsed_s * (1 - self._share) / gained)} left"
        return "; ".join(filter(None, [text, self._news]))

    def __rich__(self) -> Group:
        return Group(ProgressBar(1.0, self._share, width=40), Text(f"\n{self.words()}"))


def _clock(seconds: float) -> timedelta:
    return timedelta(seconds=round(seconds))


@contextmanager
def _hearing_news(status: _Status) -> Iterator[None]:
    news = logging.getLogger("pncsim.news")
    level = news.level
    news.setLevel(logging.INFO)
    news.addHandler(status)
    try:
        yield
    finally:
        news.removeHandler(status)
        news.setLevel(level)


@contextmanager
def _lines(status: _Status) -> Iterator[None]:
    """From a thread, since a long run in another process reports nothing until it ends."""
    is_over = threading.Event()

    def write() -> None:
        while not is_over.wait(min(max(_FIRST_LINE_S, status.elapsed_s / 4), _LONGEST_GAP_S)):
            print(status.words(), file=sys.stderr, flush=True)

    (writer := threading.Thread(target=write, daemon=True)).start()
    try:
        yield
    finally:
        is_over.set()
        writer.join()
