"""BMAS's on-line search: two matrices from the pool, for two APs, that are invertible together."""

import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.coding.gf2 import MAX_WIDTH, extend
from pncsim.mapping.bases import best_basis
from pncsim.simd.kernels import kernel, leaf_kernel


@kernel
def rate_pool(scores: Reals, pool: Ints, rebase: bool) -> Reals:
    """The score of each matrix's worst row: (batch, 2^mu) and (pool, m) give (batch, pool).

    With `rebase`, that is in the best basis. d_min needs none, being the same in every basis.
    """
    out = np.empty((len(scores), len(pool)))
    span = np.empty(1 << pool.shape[1], np.int64)
    basis = np.empty(pool.shape[1], np.int64)
    for b in range(len(scores)):
        for p in range(len(pool)):
            rows = pool[p]
            if rebase:
                best_basis(scores[b], rows, span, basis)
                rows = basis
            worst = np.inf
            for row in rows:
                worst = min(worst, scores[b, row])
            out[b, p] = worst
    return out


@leaf_kernel
def invertible(first: Ints, second: Ints, basis: Ints) -> bool:
    """Whether all the rows of two matrices are independent. `basis` is scratch."""
    for i in range(len(first) + len(second)):
        if not extend(basis, i, first[i] if i < len(first) else second[i - len(first)]):
            return False
    return True


def search_pool(ratings: Reals, pool: Ints) -> Ints:
    """Ratings (groups, APs, pool) to each AP's matrix (groups, APs), or -1 for an idle AP.

    The pair whose worse matrix rates highest wins. Ties go to the better other matrix, and then
    to the earlier, more principal, classes.
    """
    return _search(ratings, ratings.argmax(axis=2), pool)


@kernel
def _search(ratings: Reals, own_best: Ints, pool: Ints) -> Ints:
    groups, aps, size = ratings.shape
    out = np.full((groups, aps), -1, np.int64)
    basis = np.empty(MAX_WIDTH, np.int64)
    rivals = np.empty(size, np.int64)
    for g in range(groups):
        best = (-np.inf, -np.inf, 0)
        for one in range(aps):
            for other in range(one + 1, aps):
                # Trying each AP's own best first sets a bar that rules out most pairs.
                tops = own_best[g, one], own_best[g, other]
                for turn in range(3):
                    count = 0
                    for q in range(size):
                        rivals[count] = q
                        count += q == tops[1] if turn == 0 else ratings[g, other, q] >= best[0]
                    for p in range(tops[0], tops[0] + 1) if turn == 1 else range(size):
                        x = ratings[g, one, p]
                        for i in range(count if x >= best[0] else 0):
                            q = rivals[i]
                            y = ratings[g, other, rivals[i]]
                            merit = (min(x, y), max(x, y), -(p * size + q))
                            if merit > best and invertible(pool[p], pool[q], basis):
                                best = merit
                                for ap in range(aps):
                                    out[g, ap] = p if ap == one else q if ap == other else -1
    return out
