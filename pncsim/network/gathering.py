"""The CPU's wait for a transmission's messages, round by round, on either air interface."""

from abc import ABC, abstractmethod
from collections.abc import Set
from functools import partial

from pncsim.base.clock import Alarm, Clock, Process


class Gathering(ABC):
    """Messages, and news of their loss, may come before the CPU begins to wait for them.

    `arrived` has the APs whose messages are in, for each round.
    """

    def __init__(self, clock: Clock, arrived: list[set[int]]) -> None:
        self.arrived = arrived
        self.round = 0  # an earlier one's messages are of no use, even if the CPU is still at work
        self.began = 0  # the tick from which it has waited for the latest round
        self._clock = clock
        self._expected = 0
        self._lost: dict[int, set[int]] = {}  # by round
        self._news: Alarm | None = None

    @abstractmethod
    def patience(self, number: int) -> int:
        """The ticks for which it would wait for a round's message that is lost."""

    @abstractmethod
    def try_early(self, number: int) -> Process:
        """Decode with what has come of this round, and return whether no more is needed."""

    def put(self, number: int, ap: int, may_be_enough: bool) -> None:
        """Unless it `may_be_enough` to decode with, the CPU sleeps on until the others are in."""
        self.arrived[number].add(ap)
        news = self._news
        if news and number == self.round and len(self.arrived[number]) >= self._expected:
            self._news = None
            news.ring()
        elif news and (may_be_enough or number in self._lost):
            self._wake()

    def miss(self, number: int, ap: int) -> None:
        """This AP's message was dropped, or will never be sent."""
        self._lost.setdefault(number, set()).add(ap)
        self._wake()

    def gather(
        self, number: int, expected: Set[int], closes_at: int | None, has_payloads: bool
    ) -> Process:
        """Until a round's messages are in, or are no longer needed, or the wait is over.

        With no `closes_at` it waits for any that is on its way, and is patient with a lost one.
        """
        self.round = number
        self._expected = len(expected)
        arrived = self.arrived[number]
        has_timer = False
        tried_with = 0
        while len(arrived) < len(expected):
            if closes_at is not None and not has_timer:
                self._clock.at(closes_at).callbacks.append(partial(self._close, number))
                has_timer = True
            if has_payloads and len(arrived) > tried_with:
                tried_with = len(arrived)
                if (yield from self.try_early(number)):
                    break
            elif self.round > number:
                break
            elif (
                not has_timer and number in self._lost and expected <= self._lost[number] | arrived
            ):
                closes_at = self.began + self.patience(number)
                if closes_at <= self._clock.now:
                    break
            else:
                self._news = Alarm(self._clock)
                yield self._news
        self.round = number + 1

    def _close(self, number: int, _: object) -> None:
        if self.round == number:
            self.round += 1
            self._wake()

    def _wake(self) -> None:
        """Once all else of this tick is in."""
        if news := self._news:
            self._news = None
            news.set()
