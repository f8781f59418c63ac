"""R-BMAS's table: the matrices of two APs, by the classes that they report."""

from functools import cache

import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.coding.gf2 import MAX_WIDTH
from pncsim.coding.qam import Constellation
from pncsim.mapping.catalogue import Catalogue, catalogue
from pncsim.mapping.distances import row_scores
from pncsim.mapping.fade_states import channels_at
from pncsim.mapping.pool import invertible, rate_pool, search_pool


class LookupTable:
    """Each AP keeps its class's matrix if the two are invertible together.

    Otherwise the entry is what BMAS would choose at the two states. Entries are computed when
    first asked for, since 64QAM has millions.
    """

    def __init__(self, pool: Catalogue) -> None:
        self._pool = pool
        self._entries = np.full((len(pool.classes), len(pool.classes), 2), -1, np.int32)
        self._ratings: dict[int, Reals] = {}

    def __getitem__(self, classes: Ints) -> Ints:
        """Pairs of classes (..., 2) to the indices of their matrices in the pool (..., 2)."""
        first = classes[..., 0]
        second = classes[..., 1]
        for one, other in classes[self._entries[first, second, 0] < 0].tolist():
            if self._entries[one, other, 0] < 0:
                self._entries[one, other] = self._entry(one, other)
        return self._entries[first, second].astype(np.int64)

    def _entry(self, one: int, other: int) -> Ints:
        matrices = self._pool.matrices
        if invertible(matrices[one], matrices[other], np.empty(MAX_WIDTH, np.int64)):
            return np.array([one, other])
        ratings = np.stack([self._ratings_at(one), self._ratings_at(other)])
        return np.asarray(search_pool(ratings[None], matrices)[0])

    def _ratings_at(self, index: int) -> Reals:
        if index not in self._ratings:
            channel = channels_at(np.array(self._pool.classes[index].states[:1]))
            scores = row_scores(channel, self._pool.constellation, "distance")
            self._ratings[index] = rate_pool(scores, self._pool.matrices, False)[0]
        return self._ratings[index]


@cache
def lookup_table(constellation: Constellation, principal: int | None = None) -> LookupTable:
    """The table over the `principal` first classes, or over all."""
    return LookupTable(catalogue(constellation, principal))
