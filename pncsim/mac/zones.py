"""Sites that run different strategies. Those with the same one are a zone, and work together."""

from collections.abc import Callable

import numpy as np

from pncsim.base.arrays import Ints
from pncsim.contract.strategy import Strategy
from pncsim.mac.coverage import Coverage
from pncsim.mac.pairing.contract import Groups, set_row
from pncsim.radio.gains import Gains


def zone_numbers(strategies: list[Strategy]) -> Ints:
    """From each site's strategy."""
    numbers: dict[int, int] = {}
    return np.array([numbers.setdefault(id(each), len(numbers)) for each in strategies])


class Zones:
    """An MT belongs to the zone of its best AP. `strategies` and `numbers` are by AP."""

    def __init__(self, strategies: list[Strategy], coverage: Coverage) -> None:
        self.strategies = strategies
        self.numbers = zone_numbers(strategies)
        self.is_mixed = bool(self.numbers.any())
        self._coverage = coverage
        self._ranked_from: Gains | None = None
        self._gains: dict[int, Gains] = {}

    def gains(self, zone: int) -> Gains:
        """With only that zone's usable APs in the ranking, or first in it."""
        usable_gains = self._coverage.usable_gains
        if not self.is_mixed:
            return usable_gains
        if usable_gains is not self._ranked_from:
            self._ranked_from = usable_gains
            self._gains = {}
        if zone not in self._gains:
            self._gains[zone] = usable_gains.among(self._coverage.usable & (self.numbers == zone))
        return self._gains[zone]

    def pair(self, waiting: Ints, pair: Callable[[Ints, Gains], Groups]) -> Groups:
        """Within each zone. A group that would need another zone's AP is left to its first MT."""
        usable_gains = self._coverage.usable_gains
        if not self.is_mixed:
            return pair(waiting, usable_gains)
        homes = self.numbers[usable_gains.ranked[waiting, 0]]
        parts = [pair(waiting[homes == zone], self.gains(zone)) for zone in np.unique(homes)]
        groups = Groups(*map(_stacked, zip(*parts, strict=True)))
        best = usable_gains.ranked[groups.mts[:, 0], 0]
        is_foreign = (self.numbers[groups.aps] != self.numbers[best, None]) & (groups.aps >= 0)
        for row in np.flatnonzero(is_foreign.any(axis=1)).tolist():
            set_row(groups, row, [groups.mts[row, 0]], [best[row]])
        places = {mt: place for place, mt in enumerate(waiting.tolist())}
        order = np.argsort([places[mt] for mt in groups.mts[:, 0].tolist()])
        return Groups(groups.mts[order], groups.aps[order])


def _stacked(tables: tuple[Ints, ...]) -> Ints:
    width = max(each.shape[1] for each in tables)
    padded = [np.pad(e, [(0, 0), (0, width - e.shape[1])], constant_values=-1) for e in tables]
    return np.concatenate(padded)
