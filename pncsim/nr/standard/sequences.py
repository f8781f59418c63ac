"""The Gold sequence of TS 38.211, clause 5.2.1, for scrambling and for reference signals (DMRS)."""

from functools import lru_cache

import numpy as np

from pncsim.base.arrays import Array, Bits, Ints, Samples
from pncsim.nr.standard.carrier import SUBCARRIERS, SYMBOLS
from pncsim.simd.kernels import kernel

PORTS = 8  # of one-symbol DMRS of type 1: four, and four more since Release 18
_QUARTER_TURNS = (0, 2, 1, 3)  # from pilot to pilot, of each pair of ports
_SKIPPED_BYTES = 200


def gold(seed: int, count: int) -> Bits:
    return np.unpackbits(_gold(seed % 2**31, -(-count // 8)), count=count, bitorder="little")


@lru_cache(maxsize=256)
def scrambling(rnti: int, identity: int, count: int) -> Bits:
    """Clause 6.3.1.1."""
    return gold((rnti << 15) + identity, count)


@lru_cache(maxsize=1024)
def dmrs(identity: int, slot: int, symbols: tuple[int, ...], prbs: int) -> Samples:
    """Clause 6.4.1.1.1: for each symbol of a frame's slot, a value for every other subcarrier."""
    seeds = (
        ((SYMBOLS * slot + symbol + 1) * (2 * identity + 1) << 17) + 2 * identity
        for symbol in symbols
    )
    bits = np.array([gold(seed, prbs * SUBCARRIERS) for seed in seeds], np.float32)
    return np.asarray((1 - 2 * bits) * np.float32(0.5**0.5)).view(np.complex64)


def comb_of(layer: int) -> int:
    return layer % 2


def cover(layer: int, pilots: Ints) -> Samples:
    """What tells a layer from the others on its comb, at these places along that.

    >>> cover(2, np.arange(4)).real.tolist(), cover(4, np.arange(4)).imag.tolist()
    ([1.0, -1.0, 1.0, -1.0], [0.0, 1.0, 0.0, -1.0])
    """
    return np.array([1, 1j, -1, -1j], np.complex64)[_QUARTER_TURNS[layer // 2] * pilots % 4]


@kernel
def _gold(seed: int, count: int) -> Array:
    """Both registers move on a byte at a time."""
    out = np.empty(_SKIPPED_BYTES + count, np.uint8)
    first = 1
    second = seed
    for i in range(len(out)):
        out[i] = (first ^ second) & 255
        first = first >> 8 | ((first ^ first >> 3) & 255) << 23
        second = second >> 8 | ((second ^ second >> 1 ^ second >> 2 ^ second >> 3) & 255) << 23
    return out[_SKIPPED_BYTES:]
