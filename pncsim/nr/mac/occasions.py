"""When the configured grants of one cell's MTs fall due."""

from collections import defaultdict

from pncsim.base.clock import ticks
from pncsim.scenario.nr import ConfiguredGrant

_MOST_AHEAD = ticks(20e-3)


class Occasions:
    """Times are in ticks. `grants` has every MT's, or None."""

    def __init__(self, grants: list[ConfiguredGrant | None]) -> None:
        self._grants = grants
        self._periods: dict[int, int] = {}
        self._next: dict[int, int] = {}
        self._ahead_bits = defaultdict[int, int](int)  # that other grants have given each MT
        self._most_prbs = self._most_until = 0

    def __bool__(self) -> bool:
        return bool(self._next)

    def adopt(self, mts: list[int], now: int) -> None:
        """These are now the cell's MTs. Their grants are spread over each period."""
        self._periods = {mt: ticks(grant.period) for mt in mts if (grant := self._grants[mt])}
        self._next = {
            mt: self._next.get(mt, now + period * i // len(self._periods))
            for i, (mt, period) in enumerate(self._periods.items())
        }

    def due(self, start: int) -> list[int]:
        """The MTs that have one in the slot that starts then, the longest overdue first."""
        return sorted(
            (mt for mt, due in self._next.items() if due <= start), key=self._next.__getitem__
        )

    def use(self, mt: int, start: int) -> None:
        period = self._periods[mt]
        self._next[mt] += period * ((start - self._next[mt]) // period + 1)
        self._ahead_bits[mt] = max(self._ahead_bits[mt] - self.bits(mt), 0)

    def bits(self, mt: int) -> int:
        grant = self._grants[mt]
        return grant.room_bits if grant else 0

    def credit(self, mt: int, bits: int) -> None:
        """Another grant gives the MT this room, which stands in for its next few occasions."""
        if mt in self._periods:
            most = self.bits(mt) * -(-_MOST_AHEAD // self._periods[mt])
            self._ahead_bits[mt] = min(self._ahead_bits[mt] + bits, most)

    def is_made_up(self, mt: int) -> bool:
        return self._ahead_bits[mt] >= self.bits(mt)

    def note_prbs(self, prbs: int, start: int) -> int:
        """They take so many in this slot. It returns the most that they have lately taken."""
        if prbs >= self._most_prbs or start > self._most_until:
            self._most_prbs, self._most_until = prbs, start + 2 * max(self._periods.values())
        return self._most_prbs
