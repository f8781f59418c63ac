"""Pairings to judge the others by."""

import numpy as np

from pncsim.base.arrays import Ints
from pncsim.mac.pairing.contract import Groups, Pairing, pairs_and_singles
from pncsim.radio.gains import Gains


class Single(Pairing):
    """No superposition: every MT goes alone."""

    @property
    def largest(self) -> tuple[int, int]:
        return 1, 2

    def pair(self, waiting: Ints, gains: Gains, random: np.random.Generator) -> Groups:
        return pairs_and_singles(waiting, np.full(len(waiting), -1), gains)


class Random(Pairing):
    """Any two waiting MTs, wherever they are, each at its best AP."""

    def pair(self, waiting: Ints, gains: Gains, random: np.random.Generator) -> Groups:
        partners = np.full(len(waiting), -1)
        if gains.ranked.shape[1] > 1:
            one, other = random.permutation(len(waiting))[len(waiting) % 2 :].reshape(2, -1)
            partners[one] = other
            partners[other] = one
        return pairs_and_singles(waiting, partners, gains)
