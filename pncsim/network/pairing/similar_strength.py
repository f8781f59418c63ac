"""The paper's prime pair: two MTs that two APs hear about equally well."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pncsim.arrays import Ints
from pncsim.kernels import kernel
from pncsim.network.pairing.contract import Groups, Pairing
from pncsim.radio.gains import Gains
from pncsim.units import Decibels

_SHORTLIST = 3  # both of a pair's APs are among this many strongest of each MT
_LONE_RATIO = 10.0  # a lone MT's second AP listens if its mean power is within this factor


class SimilarStrength(Pairing):
    """Each MT in turn takes the partner closest to it in strength at its two best APs."""

    window: Annotated[Decibels, Field(ge=0)] = 6.0

    def pair(self, waiting: Ints, gains: Gains, random: np.random.Generator) -> Groups:
        return Groups(*_pair(waiting, gains, 10 ** (self.window / 10)))


@kernel
def mismatch(gains: Gains, mt: int, other: int) -> float:
    """The spread, as a ratio, of each MT's best signal and each AP's strongest, at mt's two APs.

    It is infinite where the two MTs do not have those APs in common.
    """
    at_first = at_second = 0.0
    for place in range(min(_SHORTLIST, gains.ranked.shape[1])):
        if gains.ranked[other, place] == gains.ranked[mt, 0]:
            at_first = gains.ranked_snr[other, place]
        elif gains.ranked[other, place] == gains.ranked[mt, 1]:
            at_second = gains.ranked_snr[other, place]
    own, others = gains.ranked_snr[mt, 0], gains.ranked_snr[other, 0]
    if min(at_first, at_second) == 0 or max(at_first, at_second) < others:
        return np.inf
    return float(max(own, others) / min(own, others, max(gains.ranked_snr[mt, 1], at_second)))


@kernel
def second_ap(gains: Gains, mt: int) -> int:
    """The other AP that listens to a lone MT, or -1."""
    if (
        gains.ranked.shape[1] > 1
        and gains.ranked_snr[mt, 1] * _LONE_RATIO >= gains.ranked_snr[mt, 0]
    ):
        return int(gains.ranked[mt, 1])
    return -1


@kernel
def _pair(waiting: Ints, gains: Gains, window: float) -> tuple[Ints, Ints]:
    # A linked list, for each AP, of the places in `waiting` of the MTs that it hears best.
    head, following = np.full(len(gains.ap_xy), -1), np.empty(len(waiting), np.int64)
    for place in range(len(waiting) - 1, -1, -1):
        best = gains.ranked[waiting[place], 0]
        following[place], head[best] = head[best], place
    mts, aps = np.full((len(waiting), 2), -1), np.full((len(waiting), 2), -1)
    taken, count = np.zeros(len(waiting), np.bool_), 0
    for place, mt in enumerate(waiting):
        if taken[place]:
            continue
        taken[place] = True
        least, partner = window, -1
        for side in range(2 if gains.ranked.shape[1] > 1 else 0):
            other = head[gains.ranked[mt, side]]
            while other >= 0:
                spread = np.inf if taken[other] else mismatch(gains, mt, waiting[other])
                if spread < least:
                    least, partner = spread, other
                other = following[other]
        mts[count, 0], aps[count, 0], aps[count, 1] = mt, gains.ranked[mt, 0], second_ap(gains, mt)
        if partner >= 0:
            taken[partner] = True
            mts[count, 1], aps[count, 1] = waiting[partner], gains.ranked[mt, 1]
        count += 1
    return mts[:count], aps[:count]
