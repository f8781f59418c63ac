"""The paper's prime pair: two MTs that two APs hear about equally well."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Ints
from pncsim.base.units import Decibels
from pncsim.mac.pairing.contract import Groups, Pairing, by_best_ap, pairs_and_singles
from pncsim.radio.gains import Gains
from pncsim.simd.kernels import kernel

_SHORTLIST = 3  # both of a pair's APs are among this many strongest of each MT


class SimilarStrength(Pairing):
    """Each MT in turn takes the partner closest to it in strength at its two best APs."""

    window: Annotated[Decibels, Field(ge=0)] = 6.0

    def pair(self, waiting: Ints, gains: Gains, random: np.random.Generator) -> Groups:
        partners = _partners(waiting, gains, 10 ** (self.window / 10))
        return pairs_and_singles(waiting, partners, gains)


class Orthogonal(SimilarStrength):
    """The same pairs, each with a channel and a slot to itself."""

    reuse: ClassVar[bool] = False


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
    best_snr = gains.ranked_snr[mt, 0]
    others = gains.ranked_snr[other, 0]
    if min(at_first, at_second) == 0 or max(at_first, at_second) < others:
        return np.inf
    return float(
        max(best_snr, others) / min(best_snr, others, max(gains.ranked_snr[mt, 1], at_second))
    )


@kernel
def _partners(waiting: Ints, gains: Gains, window: float) -> Ints:
    head, following = by_best_ap(waiting, gains)
    partners = np.full(len(waiting), -1)
    for place, mt in enumerate(waiting):
        least = window
        best = -1
        for side in range(2 if partners[place] < 0 and gains.ranked.shape[1] > 1 else 0):
            other = head[gains.ranked[mt, side]]
            while other >= 0:
                if other > place and partners[other] < 0:
                    spread = mismatch(gains, mt, waiting[other])
                    if spread < least:
                        least = spread
                        best = other
                other = following[other]
        if best >= 0:
            partners[place] = best
            partners[best] = place
    return partners
