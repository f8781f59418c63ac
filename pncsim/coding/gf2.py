"""Linear algebra over GF(2). A row is an integer bit mask; 0 pads a list of rows.

Level 0 of a joint word of `width` bits is the mask's most significant bit, so a mask written
in binary reads as the word does: MT 1's b0 first.
"""

import numpy as np

from pncsim.base.arrays import Flags, Ints
from pncsim.simd.kernels import kernel, leaf_kernel

MAX_WIDTH = 12
_UNIT_ROWS = 1 << np.arange(62, -1, -1, dtype=np.int64)


def unit_rows(width: int) -> Ints:
    """The rows that pick one level each, in the levels' order.

    >>> unit_rows(4).tolist()
    [8, 4, 2, 1]
    """
    return _UNIT_ROWS[len(_UNIT_ROWS) - width :].copy()


@kernel
def parity(mask: int) -> int:
    """The XOR of the low 16 bits."""
    mask ^= mask >> 8
    mask ^= mask >> 4
    return (0x6996 >> (mask & 15)) & 1


@leaf_kernel
def extend(basis: Ints, size: int, row: int) -> bool:
    """Store `row`, reduced, at basis[size] if it is independent of basis[:size]."""
    for i in range(size):
        row = min(row, row ^ basis[i])
    if row:
        basis[size] = row
    return row != 0


@kernel
def rank(rows: Ints) -> int:
    """The number of independent rows in a list."""
    basis = np.empty(MAX_WIDTH, np.int64)
    size = 0
    for row in rows:
        size += extend(basis, size, row)
    return size


@kernel
def row_spaces(rows: Ints) -> Ints:
    """A form of each matrix (batch, rows) that is equal exactly when the row spaces are."""
    out = np.zeros((rows.shape[0], MAX_WIDTH), np.int64)
    for b in range(rows.shape[0]):
        pivots = out[b]
        for row in rows[b]:
            for bit in range(MAX_WIDTH - 1, -1, -1):
                if row >> bit & 1:
                    if pivots[bit] == 0:
                        pivots[bit] = row
                    row ^= pivots[bit]
        for bit in range(MAX_WIDTH):
            for above in range(bit + 1, MAX_WIDTH):
                if pivots[above] >> bit & 1:
                    pivots[above] ^= pivots[bit]
    return out


@kernel
def independent(rows: Ints) -> Flags:
    """Which rows (batch, r) are independent of those before them."""
    out = np.zeros(rows.shape, np.bool_)
    basis = np.empty(MAX_WIDTH + 1, np.int64)
    for b in range(len(rows)):
        size = 0
        for r in range(rows.shape[1]):
            out[b, r] = extend(basis, size, rows[b, r])
            size += out[b, r]
    return out


def span_flags(rows: Ints, offsets: Ints, width: int) -> Flags:
    """Mark among all rows the span of rows (batch, r), and its cosets at offsets (batch, k)."""
    return _span_flags(np.ascontiguousarray(rows), np.ascontiguousarray(offsets), width)


@kernel
def _span_flags(rows: Ints, offsets: Ints, width: int) -> Flags:
    flags = np.zeros((len(rows), 1 << width), np.bool_)
    span = np.zeros(1 << rows.shape[1], np.int64)
    for b in range(len(rows)):
        size = 1
        for row in rows[b]:
            if row:
                for i in range(size):
                    span[size + i] = span[i] ^ row
                size *= 2
        for i in range(size):
            flags[b, span[i]] = True
            for offset in offsets[b]:
                flags[b, span[i] ^ offset] = True
    return flags


def mixes_mts(rows: Ints, mts: int, levels: int) -> Flags:
    """Whether each row takes bits from more than one MT.

    >>> mixes_mts(np.array([0b1100, 0b0101, 0]), 2, 2).tolist()
    [False, True, False]
    """
    masks = ((1 << levels) - 1) << levels * np.arange(mts)
    return np.asarray(np.count_nonzero(rows[..., None] & masks, axis=-1) > 1)
