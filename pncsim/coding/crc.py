"""A linear CRC-16 that any XOR of bit levels can be checked against.

The polynomial is gCRC16 of TS 38.212, clause 5.1, from a zero register. Each level's check bits
are XORed with a mask of its own. The masks are linearly independent, so a row's mask is never
zero: neither an all-zero word nor another row's word passes. That is so on a link of one group. In
a network, and on a whole channel, each MT has `numbered_masks` of its own.
"""

from functools import cache

import numpy as np

from pncsim.base.arrays import Array, Bits, Flags, Ints
from pncsim.coding.gf2 import MAX_WIDTH
from pncsim.simd.kernels import kernel

CRC_BITS = 16
_POLYNOMIAL = 0x11021
# Coprime to the polynomial, so that its multiples by 1, x, x^2 ... are independent.
_FIRST_MASK = 0xB5A3
_PERIOD = 2**15 - 1  # of x


def attach(data: Bits, rows: Ints) -> Bits:
    """Append to each word of data (..., k) the check bits of its row (...)."""
    return attach_masked(data, _row_masks()[rows])


def attach_masked(data: Bits, masks: Array) -> Bits:
    padded = np.concatenate([data, np.zeros((*data.shape[:-1], CRC_BITS), np.uint8)], axis=-1)
    padded[..., -CRC_BITS:] = _unpacked(remainder(padded) ^ masks)
    return padded


def numbered_masks(numbers: Ints) -> Array:
    """For the words of a whole network, which are too many for independent masks.

    The CRC's distance is four, so no three of them add up to zero; more do once in 2^15.
    """
    return np.asarray(_multiples(_FIRST_MASK, _PERIOD)[numbers % _PERIOD])


def of_zeros(rows: Ints) -> Bits:
    """The check bits (..., 16) of each row's word if its data is all zero."""
    return _unpacked(_row_masks()[rows])


def passes(words: Bits, rows: Ints) -> Flags:
    """Whether each word (..., k + 16) is a valid word of its row (...)."""
    return np.asarray(remainder(words) == _row_masks()[rows])


def _unpacked(checks: Array) -> Bits:
    return np.unpackbits(np.asarray(checks, ">u2")[..., None].view(np.uint8), axis=-1)


@cache
def _multiples(first: int, count: int) -> Array:
    """first * x^i modulo the polynomial, for i from count - 1 down to 0."""
    values = [first]
    for _ in range(count - 1):
        shifted = values[-1] << 1
        values.append(shifted ^ _POLYNOMIAL if shifted >> CRC_BITS else shifted)
    return np.array(values[::-1], np.uint16)


@cache
def _row_masks() -> Array:
    masks = np.zeros(1, np.uint16)
    for mask in _multiples(_FIRST_MASK, MAX_WIDTH):
        masks = np.concatenate([masks, masks ^ mask])
    return masks


def remainder(words: Bits) -> Array:
    """A valid word's is its mask."""
    length = words.shape[-1]
    flat = np.ascontiguousarray(words).reshape(-1, length)
    return _weighted_xor(flat, _multiples(1, length)).reshape(words.shape[:-1])


@kernel
def _weighted_xor(words: Bits, weights: Array) -> Array:
    out = np.empty(len(words), np.uint16)
    for f in range(len(words)):
        total = np.uint16(0)
        for t in range(len(weights)):
            total = np.uint16(total ^ (words[f, t] * weights[t]))
        out[f] = total
    return out
