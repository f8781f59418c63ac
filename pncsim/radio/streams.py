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

from pncsim.arrays import Bits, Keys, Reals, Samples
from pncsim.fastmath import cos_sin, log
from pncsim.kernels import kernel, vector_kernel

f32, u64 = np.float32, np.uint64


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
        root = u64(_root(self.seed, self.replication, purpose))
        return _derive(root, table.reshape(len(counters), -1)).reshape(table.shape[1:])

    def generator(self, purpose: str, *entity: int) -> np.random.Generator:
        """A sequential generator, for one entity that draws in an order of its own."""
        return np.random.default_rng([_root(self.seed, self.replication, purpose), *entity])


def uniform(keys: Keys) -> Reals:
    """One number in [0, 1) a key."""
    return (keys >> u64(11)) * 2.0**-53


def gaussian(keys: Keys, count: int) -> Samples:
    """`count` draws of CN(0, 1) a key, on a new last axis."""
    return _gaussian(keys.ravel(), count).reshape(*keys.shape, count)


def bits(keys: Keys, count: int) -> Bits:
    """`count` fair bits a key, on a new last axis."""
    words = _words(keys.ravel(), -(-count // 64)).astype("<u8", copy=False)
    return np.unpackbits(words.view(np.uint8), axis=1, count=count).reshape(*keys.shape, count)


@lru_cache(maxsize=256)
def _root(seed: int, replication: int, purpose: str) -> int:
    digest = blake2b(f"{seed}/{replication}/{purpose}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


@vector_kernel
def _draw(key: Any, index: int) -> Any:
    z = key + u64(index + 1) * u64(0x9E3779B97F4A7C15)
    z = (z ^ z >> u64(30)) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> u64(27)) * u64(0x94D049BB133111EB)
    return z ^ z >> u64(31)


@kernel
def _derive(root: Any, counters: Any) -> Keys:
    keys = np.full(counters.shape[1], root)
    for level in range(len(counters)):
        for i in range(len(keys)):
            keys[i] = _draw(keys[i], counters[level, i])
    return keys


@kernel
def _words(keys: Keys, count: int) -> Keys:
    out = np.empty((len(keys), count), u64)
    for i in range(len(keys)):
        for t in range(count):
            out[i, t] = _draw(keys[i], t)
    return out


@vector_kernel
def _gaussian(keys: Keys, count: int) -> Samples:
    """Box and Muller's method, with 32 bits for the power and 32 for the phase."""
    out = np.empty((len(keys), 2 * count), f32)
    for i in range(len(keys)):
        key, parts = keys[i], out[i]
        for t in range(count):
            word = _draw(key, t)
            share = (f32(np.uint32(word >> u64(32))) + f32(0.5)) * f32(2.0**-32)
            radius = np.sqrt(abs(log(share)))
            cos, sin = cos_sin(f32(np.int32(word)) * f32(2.0**-32))
            parts[2 * t] = radius * cos
            parts[2 * t + 1] = radius * sin
    return out.view(np.complex64)
