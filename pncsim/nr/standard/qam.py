"""The constellations of TS 38.211, clause 5.1, and the soft bits of equalised symbols."""

from functools import cache

import numpy as np

from pncsim.base.arrays import Array, Bits, Llrs, Samples
from pncsim.coding.qam import amplitude
from pncsim.simd.kernels import vector_kernel

f32 = np.float32

NAMES = {2: "4qam", 4: "16qam", 6: "64qam", 8: "256qam"}


@cache
def points(qm: int) -> Samples:
    """By label, of unit energy. The first bit is the label's highest."""
    labels = (f"{label:0{qm}b}" for label in range(1 << qm))
    grid = np.array([complex(amplitude(b[0::2]), amplitude(b[1::2])) for b in labels])
    return np.asarray(grid * half_step(qm), np.complex64)


def half_step(qm: int) -> float:
    return float((1.5 / (2**qm - 1)) ** 0.5)


def modulate(bits: Bits, qm: int) -> Samples:
    return _modulate(bits, qm, points(qm))


def soft_bits(symbols: Samples, sinr: Array, qm: int) -> Llrs:
    """Max-log LLRs of unbiased symbols, in the order of the bits."""
    parts = np.ascontiguousarray(symbols, np.complex64).reshape(-1).view(f32)
    weights = np.ascontiguousarray(sinr, f32).reshape(-1)
    return _soft_bits(parts, weights, qm // 2, f32(half_step(qm)))


@vector_kernel
def _modulate(bits: Bits, qm: int, table: Samples) -> Samples:
    out = np.empty(len(bits) // qm, np.complex64)
    for i in range(len(out)):
        label = 0
        for level in range(qm):
            label = 2 * label + bits[i * qm + level]
        out[i] = table[label]
    return out


@vector_kernel
def _soft_bits(parts: Array, sinr: Array, levels: int, unit: np.float32) -> Llrs:
    """Each level of an axis is the sign of the one before, folded about its middle.

    At t half steps from a boundary, with the nearest point at 2k - 1, the LLR is 4k(t - k + 1).
    """
    out = np.empty((len(sinr), levels, 2), f32)
    folded = parts / unit
    llrs = np.empty(len(parts), f32)
    for level in range(levels):
        most = f32(1 << levels - 1 - level)
        for i in range(len(parts)):
            far = abs(folded[i])
            k = min(np.floor(far * f32(0.5)) + f32(1), most)
            llrs[i] = np.copysign(f32(4) * unit * unit * k * (far - k + f32(1)), folded[i])
            folded[i] = most - far
        for i in range(len(sinr)):
            out[i, level, 0] = llrs[2 * i] * sinr[i]
            out[i, level, 1] = llrs[2 * i + 1] * sinr[i]
    return out.ravel()
