"""The CRCs of TS 38.212, clause 5.1. They are linear, so the XOR of two valid blocks is valid."""

from functools import cache

import numpy as np

from pncsim.base.arrays import Array, Bits
from pncsim.simd.kernels import kernel

CRC16 = 0x11021
CRC24A = 0x1864CFB
CRC24B = 0x1800063


def crc_bits(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def attach(data: Bits, polynomial: int) -> Bits:
    """Each row of data (rows, whole bytes) with its check bits."""
    checks = _remainders(np.packbits(data, axis=1), _table(polynomial)).astype(">u4")
    bits = np.unpackbits(checks.view(np.uint8).reshape(-1, 4), axis=1, count=crc_bits(polynomial))
    return np.concatenate([data, bits], axis=1)


def holds(word: Bits, polynomial: int) -> bool:
    return not _remainders(np.packbits(word)[None], _table(polynomial))[0]


@cache
def _table(polynomial: int) -> Array:
    """What each byte leaves, at the top of 32 bits."""
    values = np.arange(256) << 24
    top = polynomial << 32 - crc_bits(polynomial)
    for _ in range(8):
        values = values << 1 ^ top * (values >> 31)
    return values


@kernel
def _remainders(rows: Bits, table: Array) -> Array:
    out = np.zeros(len(rows), np.int64)
    for i in range(len(rows)):
        left = 0
        for at in range(rows.shape[1]):
            left = (left << 8 & 0xFFFFFFFF) ^ table[np.uint64(left >> 24 ^ rows[i, at])]
        out[i] = left
    return out
