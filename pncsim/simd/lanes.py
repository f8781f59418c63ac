"""Vectors of 64 bytes, for kernels whose values must stay in registers.

Each function here says in NumPy what it means, and `lowering` compiles it to LLVM's generic
vectors. LLVM splits those to fit the CPU, so nothing here needs AVX-512. Vectors also take
Python's operators, with a scalar standing for itself in every lane.
"""

from typing import Any

import numpy as np

from pncsim.base.arrays import Array

BYTES = 64
FLOATS = BYTES // 4
DOUBLES = BYTES // 8

Lanes = Any


def load(array: Array, at: int) -> Lanes:
    """The vector that starts at this flat index of a contiguous array. Bounds are not checked."""
    return array.reshape(-1)[at : at + BYTES // array.itemsize].copy()


def store(array: Array, at: int, values: Lanes) -> None:
    """The reverse of `load`."""
    array.reshape(-1)[at : at + len(values)] = values


def load_first(array: Array, at: int, count: int) -> Lanes:
    """As `load`, but it reads at most `count` elements. The other lanes are zero."""
    values = array.reshape(-1)[at : at + min(max(count, 0), BYTES // array.itemsize)]
    return np.pad(values, (0, BYTES // array.itemsize - len(values)))


def store_first(array: Array, at: int, count: int, values: Lanes) -> None:
    """As `store`, but it writes at most `count` elements."""
    store(array, at, values[: max(count, 0)])


def every(value: Any) -> Lanes:
    """The value in every lane. Its type sets theirs."""
    return np.full(BYTES // value.itemsize, value)


def lesser(one: Lanes, other: Lanes) -> Lanes:
    return np.minimum(one, other)


def greater(one: Lanes, other: Lanes) -> Lanes:
    return np.maximum(one, other)


def where(flags: Lanes, one: Lanes, other: Lanes) -> Lanes:
    return np.where(flags, one, other)


def root(values: Lanes) -> Lanes:
    return np.sqrt(values)


def as_mask(flags: Lanes) -> Any:
    """A uint64 with the first lane's flag in its lowest bit."""
    return (flags.astype(np.uint64) << np.arange(len(flags), dtype=np.uint64)).sum()


def convert(values: Lanes, kind: Any) -> Lanes:
    """The same numbers in another type. Fractions are cut off, and must fit."""
    return values.astype(kind)


def reread(values: Lanes, kind: Any) -> Lanes:
    """The same bytes as another type."""
    return values.view(kind)


def zipped(one: Lanes, other: Lanes) -> tuple[Lanes, Lanes]:
    """A lane of each in turn, as a first half and a second."""
    both = np.stack([one, other], axis=1).ravel()
    return both[: len(one)], both[len(one) :]


def unzipped(first: Lanes, second: Lanes) -> tuple[Lanes, Lanes]:
    """The reverse of `zipped`."""
    both = np.concatenate([first, second])
    return both[0::2], both[1::2]
