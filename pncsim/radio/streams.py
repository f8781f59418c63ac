"""Random numbers that are functions of who and when, not of the order in which they are drawn.

A key is a hash of the seed, the replication, a purpose and any counters (MT, AP, channel, slot).
Each key starts a SplitMix64 sequence (Steele, Lea and Flood, 2014). So the world is the same for
every strategy, sweep point and batch size.
"""

from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pncsim.base.arrays import Array, Bits, Keys, Reals, Samples
from pncsim.simd.fastmath import cos_sin, log
from pncsim.simd.kernels import kernel, vector_kernel
from pncsim.simd.lanes import (
    FLOATS,
    Lanes,
    convert,
    load,
    load_first,
    reread,
    root,
    store_first,
    unzipped,
    zipped,
)

f32 = np.float32
u64 = np.uint64

_STRIDE = 0x9E3779B97F4A7C15
_FIRST_MIX = 0xBF58476D1CE4E5B9
_SECOND_MIX = 0x94D049BB133111EB
_WORD = 2**64 - 1
_INDICES = np.arange(FLOATS, dtype=u64)


@dataclass(frozen=True)
class Streams:
    """All the randomness of one replication."""

    seed: int
    replication: int = 0

    def keys(self, purpose: str, *counters: ArrayLike) -> Keys:
        """One key for each element of the counters, which broadcast together."""
        table = np.empty((len(counters), *np.broadcast(*counters).shape), np.int64)
        for i, counter in enumerate(counters):
            table[i] = counter
        first = u64(_first_key(self.seed, self.replication, purpose))
        return _derive(first, table.reshape(len(counters), -1)).reshape(table.shape[1:])

    def share(self, purpose: str, *counters: int) -> float:
        """What `uniform` gives for one key."""
        z = _first_key(self.seed, self.replication, purpose)
        for counter in counters:
            z = z + (counter + 1) * _STRIDE & _WORD
            z = (z ^ z >> 30) * _FIRST_MIX & _WORD
            z = (z ^ z >> 27) * _SECOND_MIX & _WORD
            z ^= z >> 31
        return (z >> 11) * 2.0**-53

    def generator(self, purpose: str, *entity: int) -> np.random.Generator:
        """A sequential generator, for one entity that draws in an order of its own."""
        return np.random.default_rng([_first_key(self.seed, self.replication, purpose), *entity])


def uniform(keys: Keys) -> Reals:
    """One number in [0, 1) a key."""
    return (keys >> u64(11)) * 2.0**-53


def gaussian(keys: Keys, count: int) -> Samples:
    """`count` draws of CN(0, 1) a key, on a new last axis."""
    words = _words(keys.ravel(), count).ravel()
    _gaussian(words, words.view(f32))
    return words.view(np.complex64).reshape(*keys.shape, count)


def bits(keys: Keys, count: int) -> Bits:
    """`count` fair bits a key, on a new last axis."""
    words = _words(keys.ravel(), -(-count // 64)).astype("<u8", copy=False)
    return np.unpackbits(words.view(np.uint8), axis=1, count=count).reshape(*keys.shape, count)


def skipped(keys: Keys, count: int) -> Keys:
    """Keys whose sequences go on from where `count` draws leave those of these."""
    return keys + u64(count * _STRIDE % 2**64)


@lru_cache(maxsize=256)
def _first_key(seed: int, replication: int, purpose: str) -> int:
    digest = blake2b(f"{seed}/{replication}/{purpose}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


@vector_kernel
def draw(key: Any, index: Any) -> Any:
    """The 64 bits at this place of a key's sequence, for numbers or for vectors of them."""
    z = key + (index + u64(1)) * u64(_STRIDE)
    z = (z ^ z >> u64(30)) * u64(_FIRST_MIX)
    z = (z ^ z >> u64(27)) * u64(_SECOND_MIX)
    return z ^ z >> u64(31)


@kernel
def _derive(first: Any, counters: Any) -> Keys:
    keys = np.full(counters.shape[1], first)
    for level in range(len(counters)):
        for i in range(len(keys)):
            keys[i] = draw(keys[i], u64(counters[level, i]))
    return keys


@kernel
def _words(keys: Keys, count: int) -> Keys:
    out = np.empty((len(keys), count), u64)
    for i in range(len(keys)):
        for t in range(count):
            out[i, t] = draw(keys[i], u64(t))
    return out


@vector_kernel
def _gaussian(words: Keys, parts: Array) -> None:
    """The `parts` may take the words' place."""
    for at in range(0, len(words), FLOATS):
        left = len(words) - at
        half = FLOATS // 2
        real, imag = _normals(
            load_first(words, at, left), load_first(words, at + half, left - half)
        )
        store_complex(parts, 2 * at, 2 * left, real, imag)


@vector_kernel
def gaussian_lanes(key: Any, first: int) -> tuple[Lanes, Lanes]:
    """The real and imaginary parts of a vector of the draws that `gaussian` gives this key."""
    early = load(_INDICES, 0) + first
    late = load(_INDICES, FLOATS // 2) + first
    return _normals(draw(key, early), draw(key, late))


@vector_kernel
def store_complex(parts: Array, at: int, room: int, real: Lanes, imag: Lanes) -> None:
    """Real and imaginary parts in turn, in at most `room` floats."""
    first, second = zipped(real, imag)
    store_first(parts, at, room, first)
    store_first(parts, at + FLOATS, room - FLOATS, second)


@vector_kernel
def _normals(early: Lanes, late: Lanes) -> tuple[Lanes, Lanes]:
    """Box and Muller's method, with 32 bits for the power and 32 for the phase."""
    low, high = unzipped(reread(early, np.uint32), reread(late, np.uint32))
    radius = root(abs(log((convert(high, f32) + 0.5) * 2.0**-32)))
    cos, sin = cos_sin(convert(reread(low, np.int32), f32) * 2.0**-32)
    return radius * cos, radius * sin
