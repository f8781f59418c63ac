"""Groups of more than two, for strategies that choose their rows from the clashes themselves."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Ints
from pncsim.base.units import Count, Decibels
from pncsim.mac.pairing.contract import Groups, Pairing, by_best_ap, second_ap
from pncsim.radio.gains import Gains
from pncsim.simd.kernels import kernel


class Cluster(Pairing):
    """An MT's best `aps` APs serve it, and up to `mts` in all whose best APs are among them."""

    mts: Annotated[Count, Field(ge=2, le=6)] = 3
    aps: Annotated[Count, Field(le=16)] = 3
    window: Annotated[Decibels, Field(ge=0)] = 12.0

    @property
    def largest(self) -> tuple[int, int]:
        return self.mts, self.aps

    def pair(self, waiting: Ints, gains: Gains, random: np.random.Generator) -> Groups:
        aps = min(self.aps, gains.ranked.shape[1])
        mts = self.mts if aps == self.aps else min(self.mts, aps)
        return Groups(*_cluster(waiting, gains, mts, aps, 10 ** (self.window / 10)))


@kernel
def _cluster(
    waiting: Ints, gains: Gains, size: int, listeners: int, window: float
) -> tuple[Ints, Ints]:
    head, following = by_best_ap(waiting, gains)
    mts = np.full((len(waiting), size), -1)
    aps = np.full((len(waiting), listeners), -1)
    taken = np.zeros(len(waiting), np.bool_)
    count = 0
    for place, mt in enumerate(waiting):
        if taken[place]:
            continue
        taken[place] = True
        mts[count, 0] = mt
        members = 1
        weakest = gains.ranked_snr[mt, 0]
        strongest = gains.ranked_snr[mt, 0]
        # Round the APs, so that the members spread over them, each time the closest in strength.
        for turn in range(1, size * listeners):
            least = window
            best = -1
            other = head[gains.ranked[mt, turn % listeners]]
            while other >= 0 and members < size:
                snr = gains.ranked_snr[waiting[other], 0]
                spread = max(strongest, snr) / min(weakest, snr)
                if not taken[other] and spread < least:
                    least = spread
                    best = other
                other = following[other]
            if best >= 0:
                snr = gains.ranked_snr[waiting[best], 0]
                taken[best] = True
                mts[count, members] = waiting[best]
                members = members + 1
                weakest = min(weakest, snr)
                strongest = max(strongest, snr)
        for index in range(listeners if members > 1 else 1):
            aps[count, index] = gains.ranked[mt, index]
        if members == 1 and listeners > 1:
            aps[count, 1] = second_ap(gains, mt)
        count += 1
    return mts[:count], aps[:count]
