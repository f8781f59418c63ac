"""The exact choice of rows for any number of MTs and APs.

A matrix is as good as its worst row, so the best invertible choice is a best basis of a matroid
on (AP, row) pairs. No fade states are needed, and no search over matrices.
"""

import numpy as np

from pncsim.base.arrays import Flags, Ints, Reals
from pncsim.mapping.bases import TIE_ORDER, leading_rows
from pncsim.simd.kernels import kernel, leaf_kernel


def choose_rows(scores: Reals, caps: Ints) -> Ints:
    """Scores (groups, APs, 2^mu) to rows (groups, APs, mu), best first and padded with zeros.

    The rows are independent, mu in all and at most caps[j] at AP j, and no such choice has a
    higher least score. The caps must add up to mu or more.
    """
    groups, aps, size = scores.shape
    width = size.bit_length() - 1
    # An AP's rows above any score span what its leading rows above that score do.
    leading = leading_rows(scores.reshape(-1, size), width).reshape(groups, aps, width)
    merits = np.take_along_axis(scores, leading, axis=2).reshape(groups, -1)
    rows = leading.reshape(groups, -1)
    order = np.lexsort((TIE_ORDER[rows], -merits))
    taken = np.zeros(rows.shape, np.bool_)
    ranked = np.take_along_axis(rows, order, axis=1)
    np.put_along_axis(taken, order, _intersect(ranked, order // width, caps, width), axis=1)
    chosen = (rows * taken).reshape(groups, aps, width)
    return np.take_along_axis(chosen, np.argsort(chosen == 0, axis=2, kind="stable"), axis=2)


@kernel
def _intersect(rows: Ints, owners: Ints, caps: Ints, width: int) -> Flags:
    """Let in the candidates best first, keeping a largest set that is independent and in caps."""
    taken = np.zeros(rows.shape, np.bool_)
    scratch = np.empty((3, rows.shape[1]), np.int64)
    small = np.empty((3, width), np.int64)
    room = np.empty(len(caps), np.int64)
    for g in range(len(rows)):
        for ap in range(len(caps)):
            room[ap] = caps[ap]
        size = count = 0
        while size < width and count < rows.shape[1]:
            count += 1
            size += _augment(rows[g, :count], owners[g], taken[g], room, scratch, small)
    return taken


@leaf_kernel
def _augment(
    rows: Ints, owners: Ints, taken: Flags, room: Ints, scratch: Ints, small: Ints
) -> bool:
    """Grow the taken set by one along a shortest path of exchanges, if there is one (Edmonds)."""
    circuits = scratch[0]
    parents = scratch[1]
    queue = scratch[2]
    members = small[0]
    basis = small[1]
    recipes = small[2]
    size = end = 0
    for wanted in (True, False):  # first reduce the taken rows, then write the others in them
        for e in range(len(rows)):
            if taken[e] != wanted:
                continue
            row = rows[e]
            recipe = 0
            for i in range(size):
                if row ^ basis[i] < row:
                    row = row ^ basis[i]
                    recipe = recipe ^ recipes[i]
            circuits[e] = recipe
            parents[e] = -2
            if wanted:
                members[size] = e
                basis[size] = row
                recipes[size] = recipe | 1 << size
                size += 1
            elif row:
                queue[end] = e
                parents[e] = -1
                end += 1
    start = 0
    while start < end:
        e = queue[start]
        start += 1
        if room[owners[e]]:
            room[owners[e]] -= 1
            while e >= 0:
                taken[e] = not taken[e]
                e = parents[e]
            return True
        for i in range(size):  # e's AP is full: it could give up a row that another stands in for
            if owners[members[i]] == owners[e] and parents[members[i]] == -2:
                parents[members[i]] = e
                for other in range(len(rows)):
                    if not taken[other] and parents[other] == -2 and circuits[other] >> i & 1:
                        queue[end] = other
                        parents[other] = members[i]
                        end += 1
    return False
