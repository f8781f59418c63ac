"""The best basis of a row space at one AP. Scores are indexed by row, and higher is better."""

import numpy as np

from pncsim.arrays import Flags, Ints, Reals
from pncsim.coding.gf2 import MAX_WIDTH, extend
from pncsim.kernels import kernel


@kernel
def tie_order(row: int) -> int:
    """Of rows that score the same, the one with fewer ones goes first, then the smaller mask."""
    ones = 0
    for bit in range(MAX_WIDTH):
        ones += row >> bit & 1
    return ones << MAX_WIDTH | row


@kernel
def best_bases(scores: Reals, matrices: Ints) -> Ints:
    """Each matrix (batch, r), rewritten with the best rows of its row space, best first."""
    out = np.zeros_like(matrices)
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
            a, b = span[i], span[best]
            if scores[a] > scores[b] or (scores[a] == scores[b] and tie_order(a) < tie_order(b)):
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
    spanned, span = np.empty(size, np.bool_), np.zeros(size, np.int64)
    for b in range(len(scores)):
        spanned[:] = False
        for k in range(count):
            best = out[b, k] = best_outside(scores[b], spanned)
            for i in range(1 << k):
                span[(1 << k) + i] = span[i] ^ best
                spanned[span[i] ^ best] = True
    return out


@kernel
def best_outside(scores: Reals, excluded: Flags) -> int:
    """The best row that is not excluded, or 0 if there is none."""
    best = 0
    for row in range(1, len(scores)):
        if not excluded[row] and (
            not best
            or scores[row] > scores[best]
            or (scores[row] == scores[best] and tie_order(row) < tie_order(best))
        ):
            best = row
    return best


@kernel
def best_rows_outside(scores: Reals, excluded: Flags) -> Ints:
    """`best_outside` for each of a batch."""
    out = np.empty(len(scores), np.int64)
    for b in range(len(scores)):
        out[b] = best_outside(scores[b], excluded[b])
    return out
