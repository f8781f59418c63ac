"""What each MT has lately been granted, so that a bottleneck can serve those with least first."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.mac.budget import Budget

_CLAIM_CYCLES = 8


class _Claim(NamedTuple):
    mt: int
    last_slot: int


class FairShares:
    """An MT that is refused has a claim on its bottleneck. Others that have had more stand back.

    One that asks for less than its share is never ahead for long, so the shares are max-min fair.
    """

    def __init__(
        self, mts: int, budget: Budget, memory_slots: float, cycle: int, has_streams: bool
    ) -> None:
        """`cycle` is the slots within which there is always an uplink one.

        Nobody stands back from a link that would run dry in that time. But streams never leave a
        queue, so there all do, and only until the claimant's next chance.
        """
        self._budget = budget
        self._had_bits = np.zeros(mts)
        self._kept = math.exp(-1 / memory_slots)  # of those, from slot to slot
        self._claim_slots = cycle if has_streams else _CLAIM_CYCLES * cycle
        self._busy_slots = 0 if has_streams else cycle
        self._claims: dict[int, _Claim] = {}  # by link or pool
        self._slot = 0

    def had_bits(self, mts: Ints) -> Reals:
        return self._had_bits[mts]

    def note_grant(self, mt: int, bits: float) -> None:
        if (slots := self._budget.slot - self._slot) > 0:
            self._had_bits *= self._kept**slots
            self._slot += slots
        self._had_bits[mt] += bits

    def note_refusal(self, mts: Sequence[int], ap: int) -> None:
        place = self._budget.bottleneck(ap)
        neediest = min(mts, key=self._had_bits.item)
        is_for_others = self._budget.is_booked(ap)  # or no standing back would help it
        if is_for_others and self._had_bits[neediest] <= self._least_at(place):
            self._claims[place] = _Claim(neediest, self._budget.slot + self._claim_slots)

    def is_ahead(self, mt: int, ap: int, by_bits: float) -> bool:
        """By more than this, of an MT with a claim on its path."""
        if not self._claims:
            return False
        had_bits = self._had_bits.item(mt) - by_bits
        places = self._budget.lasting(ap, self._busy_slots)
        return any(had_bits > self._least_at(place) for place in places)

    def _least_at(self, place: int) -> float:
        claim = self._claims.get(place)
        is_live = claim and claim.last_slot >= self._budget.slot
        return self._had_bits.item(claim.mt) if claim and is_live else math.inf
