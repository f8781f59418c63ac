"""The best basis of a row space at one AP. Scores are indexed by row, and higher is better."""

import numpy as np

from pncsim.base.arrays import Flags, Ints, Reals
from pncsim.coding.gf2 import MAX_WIDTH, extend
from pncsim.simd.kernels import kernel, leaf_kernel
from pncsim.simd.lanes import DOUBLES, every, greater, lesser, load, where

_OUT = -2e300  # for rows that cannot be chosen
_LOWEST = -1e300  # the least for any other
_ROWS = np.arange(1 << MAX_WIDTH)
# Of rows that score the same, the one with fewer ones goes first, then the smaller mask.
TIE_ORDER = np.bitwise_count(_ROWS).astype(np.int64) << MAX_WIDTH | _ROWS


@kernel
def best_bases(scores: Reals, matrices: Ints) -> Ints:
    """Each matrix (batch, r), rewritten with the best rows of its row space, best first."""
    out = np.zeros(matrices.shape, np.int64)
    span = np.empty(1 << matrices.shape[1], np.int64)
    for b in range(len(matrices)):
        best_basis(scores[b], matrices[b], span, out[b])
    return out


@kernel
def best_basis(scores: Reals, matrix: Ints, span: Ints, out: Ints) -> None:
    """Greedy choice is exact here, as on any matroid. `span` is scratch for 2^r rows."""
    span[0] = 0
    count = 0
    for row in matrix:
        if row:
            for i in range(1 << count):
                span[(1 << count) + i] = span[i] ^ row
            count += 1
    left = 1 << count
    basis = np.empty(MAX_WIDTH, np.int64)
    size = 0
    while size < count and left:
        best = 0
        for i in range(1, left):
            a = span[i]
            b = span[best]
            if scores[a] > scores[b] or (scores[a] == scores[b] and TIE_ORDER[a] < TIE_ORDER[b]):
                best = i
        if extend(basis, size, span[best]):
            out[size] = span[best]
            size += 1
        left -= 1
        span[best] = span[left]


@kernel
def leading_rows(scores: Reals, count: int) -> Ints:
    """Of all rows (batch, 2^mu), the best, then the best that is independent of it, and so on."""
    size = scores.shape[1]
    out = np.zeros((len(scores), count), np.int64)
    left = np.full(max(size, DOUBLES), _OUT)
    span = np.zeros(size, np.int64)
    for b in range(len(scores)):
        for row in range(1, size):
            left[row] = max(scores[b, row], _LOWEST)
        for k in range(count):
            best = out[b, k] = _best(left)
            for i in range(1 << k):
                span[(1 << k) + i] = span[i] ^ best
                left[span[i] ^ best] = _OUT
    return out


@kernel
def best_rows_outside(scores: Reals, excluded: Flags) -> Ints:
    """For each of a batch, the best row that is not excluded, or 0 if there is none."""
    out = np.empty(len(scores), np.int64)
    left = np.full(max(scores.shape[1], DOUBLES), _OUT)
    for b in range(len(scores)):
        for row in range(1, scores.shape[1]):
            left[row] = _OUT if excluded[b, row] else max(scores[b, row], _LOWEST)
        out[b] = _best(left)
    return out


@leaf_kernel
def _best(scores: Reals) -> int:
    """Row 0 is always out, and the first in the order of ties: so it wins if all the rest are."""
    tops = every(_OUT)
    firsts = every(TIE_ORDER[-1])
    for at in range(0, len(scores), DOUBLES):
        tops = greater(tops, load(scores, at))
    top = tops[0]
    first = TIE_ORDER[-1]
    for lane in range(1, DOUBLES):
        top = max(top, tops[lane])
    for at in range(0, len(scores), DOUBLES):
        firsts = lesser(firsts, where(load(scores, at) == top, load(TIE_ORDER, at), first))
    for lane in range(DOUBLES):
        first = min(first, firsts[lane])
    return int(first % len(TIE_ORDER))
