"""Mappings chosen ahead: how old their estimates are, by how the latest exchanges have gone.

Groups are not known ahead, so each group's reports and instructions cross the backhaul beside its
payloads, and stand for those of later slots. APs still decode with fresh estimates, and the earlier
pilots are not charged. With no mobility, old estimates say nothing.
"""

from collections.abc import Callable, Sequence
from typing import Any

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Clock, Process
from pncsim.mac.transmission import Outcome, Round, Transmission
from pncsim.metrics.packets import Block
from pncsim.network.air.batch import Batch, Group


class Lookahead:
    """Times are in ticks."""

    def __init__(
        self, clock: Clock, backhaul: Backhaul, slot_ticks: int, wait: Callable[[list[int]], int]
    ) -> None:
        self._clock = clock
        self._backhaul = backhaul
        self._slot_ticks = slot_ticks
        self._wait = wait  # after which a message of these APs' is missed
        self._round_trips = [0] * backhaul.cpu  # each AP's latest
        self._unanswered: list[dict[Transmission, int]] = [{} for _ in range(backhaul.cpu)]
        self._out_of_step: set[int] = set()

    def age(self, aps: list[int], cpu: int) -> int:
        """In slots, of the latest estimates on which these APs are instructed. 0 if one is not."""
        if not self._out_of_step.isdisjoint(aps):
            return 0
        now = self._clock.now
        longest = max(
            max(
                2 * self._backhaul.delays_to[cpu][ap],
                self._round_trips[ap],
                now - next(iter(self._unanswered[ap].values()), now),
            )
            for ap in aps
        )
        return 1 + longest // self._slot_ticks

    def reported(self, ap: int, transmission: Transmission) -> None:
        self._unanswered[ap].setdefault(transmission, self._clock.now)

    def instructed(self, ap: int, transmission: Transmission) -> None:
        """The AP has the last instruction that it needs, which replaces any older ones."""
        unanswered = self._unanswered[ap]
        if (start := unanswered.get(transmission)) is None:
            return
        if transmission.aps.index(ap) not in transmission.arrived[0]:  # it was chosen blind
            self._give_up(ap, transmission)
            return
        del unanswered[transmission]
        for older in [each for each, since in unanswered.items() if since < start]:
            del unanswered[older]
        self._round_trips[ap] = self._clock.now - start
        self._out_of_step.discard(ap)

    def failed(self, ap: int, transmission: Transmission) -> None:
        """A message of this AP's is lost. Until the wait is over, it is just late."""
        if (start := self._unanswered[ap].get(transmission)) is not None:
            self._clock.env.process(self._miss(ap, transmission, start + self._wait([ap])))

    def _miss(self, ap: int, transmission: Transmission, due: int) -> Process:
        yield self._clock.at(due)
        if transmission in self._unanswered[ap]:
            self._give_up(ap, transmission)

    def _give_up(self, ap: int, transmission: Transmission) -> None:
        """The CPU's wait for this AP says nothing of the others."""
        self._out_of_step.add(ap)
        for each in transmission.aps:
            self._unanswered[each].pop(transmission, None)


class _Followed(Transmission):
    lookahead: Lookahead

    def on_waiting(self, ap: int) -> None:
        self.lookahead.reported(ap, self)

    def on_instructed(self, ap: int) -> None:
        self.lookahead.instructed(ap, self)

    def on_failed(self, ap: int) -> None:
        self.lookahead.failed(ap, self)


class ProactiveGroup(_Followed, Group):
    def __init__(
        self,
        lookahead: Lookahead,
        slot: int,
        blocks: list[Block],
        aps: list[int],
        batch: Batch,
        index: int,
    ) -> None:
        super().__init__(slot, blocks, aps, batch, index)
        self.lookahead = lookahead


class ExchangeAhead(_Followed):
    """A group's reports and instructions, on behalf of later slots. It carries no block."""

    def __init__(
        self, lookahead: Lookahead, slot: int, aps: list[int], batch: Batch, index: int
    ) -> None:
        nothing = [0] * len(aps)
        last = Round(frozenset(), nothing, nothing, nothing, nothing, 0, False)
        super().__init__(slot, [], aps, [*batch.rounds[index][:-1], last])
        self.lookahead = lookahead
        self._reports = [each[index] for each in batch.run.sent[:-1]]
        self._instructions = [each[index] for each in batch.run.instructions]

    def report(self, number: int, index: int) -> Any:
        return self._reports[number][index]

    def take(self, number: int, index: int, content: Any) -> None:
        """A later slot makes its own mapping, from estimates that are as old as these will be."""

    def select(self, number: int) -> Sequence[Any]:
        contents: Sequence[Any] = self._instructions[number]
        return contents

    def recover(self, number: int) -> Outcome:
        return Outcome([], 0, 0)
