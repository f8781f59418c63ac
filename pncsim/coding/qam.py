"""Square QAM constellations of unit energy."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pncsim.base.arrays import Bits, Coefficients, Samples
from pncsim.simd.kernels import kernel

BITS_PER_SYMBOL = {"4qam": 2, "16qam": 4, "64qam": 6}


@dataclass(frozen=True)
class Constellation:
    """`grid[label]` is the label's point, on odd integers. b0 is a label's highest bit."""

    name: str
    grid: tuple[complex, ...]

    @cached_property
    def bits(self) -> int:
        return len(self.grid).bit_length() - 1

    @cached_property
    def points(self) -> Coefficients:
        grid = np.array(self.grid, np.complex128)
        return grid / float(np.sqrt(np.mean(np.abs(grid) ** 2)))

    def modulate(self, levels: Bits) -> Samples:
        """Coded bits (..., bits, symbols) to points (..., symbols)."""
        flat = np.ascontiguousarray(levels).reshape(-1, *levels.shape[-2:])
        return _modulate(flat, self.points.astype(np.complex64)).reshape(*levels.shape[:-2], -1)


@cache
def gray(name: str) -> Constellation:
    """The labelling of TS 38.211, clause 5.1: even bits on I, odd bits on Q.

    >>> gray("4qam").grid
    ((1+1j), (1-1j), (-1+1j), (-1-1j))
    """
    bits = BITS_PER_SYMBOL[name]
    labels = (f"{label:0{bits}b}" for label in range(1 << bits))
    return Constellation(
        name, tuple(complex(amplitude(b[0::2]), amplitude(b[1::2])) for b in labels)
    )


def amplitude(bits: str) -> int:
    """On one axis, of its bits."""
    if not bits:
        return 0
    return (1 - 2 * int(bits[0])) * ((1 << len(bits) - 1) - amplitude(bits[1:]))


@kernel
def _modulate(levels: Bits, points: Samples) -> Samples:
    frames, bits, symbols = levels.shape
    out = np.empty((frames, symbols), np.complex64)
    labels = np.empty(symbols, np.uint8)
    for f in range(frames):
        labels[:] = 0
        for level in range(bits):
            for t in range(symbols):
                labels[t] = 2 * labels[t] + levels[f, level, t]
        for t in range(symbols):
            out[f, t] = points[labels[t]]
    return out
