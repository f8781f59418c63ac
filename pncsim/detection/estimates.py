"""Channel estimates as they cross the backhaul: mantissas for I and Q, and one exponent."""

import math

import numpy as np

from pncsim.base.arrays import Array, Coefficients, Reals, Samples
from pncsim.simd.kernels import kernel

COEFFICIENT_BITS = 32
_WIDE_FROM = 24  # bits, from which the exponent has 6 of them rather than 4


def rounded(estimates: Array, bits: int = COEFFICIENT_BITS) -> Coefficients:
    """To so many bits each. Of 32, I and Q have 13 each; of 12, they have 4.

    Half-precision floats would take 32 bits too, but overflow at an SNR of 96 dB.

    >>> rounded(np.array([1 + 1j / 3])) * 2048
    array([2048.+683.j])
    >>> rounded(np.array([1 + 1j / 3]), 12)
    array([1.+0.25j])
    """
    return _with_steps(estimates, bits)[0]


def as_told(samples: Samples, estimates: Array, bits: int) -> tuple[Samples, Coefficients]:
    """Both (..., antennas, n) in units of the noise and of the estimates' rounding together."""
    told, steps = _with_steps(estimates, bits)
    if bits == COEFFICIENT_BITS:  # the rounding is 70 dB down
        return samples, told
    scale = (1 + (steps**2).sum(axis=-1, keepdims=True) / 6) ** -0.5
    return samples * scale.astype(np.float32), told * scale


def _with_steps(estimates: Array, bits: int) -> tuple[Coefficients, Reals]:
    if bits >= _WIDE_FROM:
        mantissa = (bits - 6) // 2
        lowest = -32
        highest = 31
    else:  # which reaches from well below the noise to 84 dB above it
        mantissa = (bits - 4) // 2
        lowest = -mantissa
        highest = 15 - mantissa
    values = np.array(estimates, np.complex128).ravel()
    steps = _round(values, 2.0 ** (mantissa - 1) - 1, lowest, highest)
    return values.reshape(estimates.shape), steps.reshape(estimates.shape)


@kernel
def _round(values: Coefficients, largest: float, lowest: int, highest: int) -> Reals:
    """In place. It returns the steps, with 0 for the zeros that pad an AP's estimates."""
    steps = np.empty(len(values))
    for i, value in enumerate(values):
        exponent = math.frexp(max(abs(value.real), abs(value.imag)) / (largest + 0.5))[1]
        step = math.ldexp(1.0, min(max(exponent, lowest), highest))
        real = min(max(np.rint(value.real / step), -largest), largest)
        imag = min(max(np.rint(value.imag / step), -largest), largest)
        values[i] = complex(real * step, imag * step)
        steps[i] = step * (value != 0)
    return steps
