"""The bits that each MT has lately been granted, which are forgotten exponentially."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from pncsim.base.arrays import Reals

_MOST_NEPERS = 100


class RecentBits:
    """New grants are given a growing weight, which saves shrinking all the old ones each slot."""

    def __init__(self, nepers_a_slot: float) -> None:
        self._rate = nepers_a_slot
        self._since = 0
        self._weight = float(nepers_a_slot > 0)
        self._weighted = defaultdict[int, float](float)

    def move_to(self, slot: int) -> None:
        if (nepers := (slot - self._since) * self._rate) > _MOST_NEPERS:
            for mt in self._weighted:
                self._weighted[mt] *= math.exp(-nepers)
            self._since = slot
            self._weight = 1.0
        elif nepers:
            self._weight = math.exp(nepers)

    def add(self, mt: int, bits: int) -> None:
        self._weighted[mt] += bits * self._weight

    def of(self, pick: Callable[[dict[int, float]], Sequence[float]]) -> Reals:
        """For the MTs that it picks. With no memory, they are all zero."""
        return np.array(pick(self._weighted), np.float64) / (self._weight or 1.0)
