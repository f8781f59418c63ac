"""The CPU's wait for one round's messages, on either air interface."""

from collections.abc import Callable, Set

from pncsim.base.clock import Alarm, Clock, Process

_NOBODY: Set[int] = frozenset()


class Gathering:
    """Messages, and news of their loss, may come before the CPU begins to wait for them."""

    __slots__ = ("_clock", "_expected", "_lost", "_news", "arrived", "is_closed")

    def __init__(self, clock: Clock, arrived: set[int]) -> None:
        self.arrived = arrived  # the APs whose messages have
        self.is_closed = False  # then a message is of no use, even if the CPU is still at work
        self._clock = clock
        self._expected = self._lost = _NOBODY
        self._news: Alarm | None = None

    def put(self, ap: int, may_be_enough: bool) -> None:
        """Unless it `may_be_enough` to decode with, the CPU sleeps on until the others are in."""
        self.arrived.add(ap)
        if news := self._news:
            if len(self.arrived) >= len(self._expected):
                self._news = None
                news.ring()
            elif may_be_enough or self._lost:
                self._wake()

    def miss(self, ap: int) -> None:
        """This AP's message was dropped, or will never be sent."""
        self._lost |= {ap}
        self._wake()

    def gather(
        self,
        expected: Set[int],
        closes_at: int | None,
        patience: Callable[[], int],
        try_early: Callable[[], Process] | None,
    ) -> Process:
        """Until the messages are in, or are no longer needed, or the wait is over.

        With no `closes_at` it waits for any that is on its way, and for one that is lost until
        the tick of its `patience`. `try_early` returns whether what has come is enough.
        """
        self._expected = expected
        has_timer = False
        tried_with = 0
        while len(self.arrived) < len(expected):
            if closes_at is not None and not has_timer:
                self._clock.at(closes_at).callbacks.append(self._close)
                has_timer = True
            if try_early and len(self.arrived) > tried_with:
                tried_with = len(self.arrived)
                if (yield from try_early()):
                    break
            elif self.is_closed:
                break
            elif closes_at is None and self._lost and expected <= self._lost | self.arrived:
                closes_at = patience()
                if closes_at <= self._clock.now:
                    break
            else:
                self._news = Alarm(self._clock)
                yield self._news
        self.is_closed = True

    def _close(self, _: object) -> None:
        self.is_closed = True
        self._wake()

    def _wake(self) -> None:
        """Once all else of this tick is in."""
        if news := self._news:
            self._news = None
            news.set()
