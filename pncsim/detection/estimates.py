"""Channel estimates as they cross the backhaul."""

import math

import numpy as np

from pncsim.base.arrays import Array, Coefficients
from pncsim.simd.kernels import kernel

_MANTISSA_BITS, _EXPONENT_BITS = 13, 6
COEFFICIENT_BITS = 2 * _MANTISSA_BITS + _EXPONENT_BITS


def rounded(estimates: Array) -> Coefficients:
    """To 32 bits each: 13 for I, 13 for Q, and an exponent of 6 that they share.

    Half-precision floats would take the same room, but overflow at an SNR of 96 dB.

    >>> rounded(np.array([1 + 1j / 3])) * 2048
    array([2048.+683.j])
    """
    return _rounded(np.array(estimates, np.complex128).ravel()).reshape(estimates.shape)


@kernel
def _rounded(values: Coefficients) -> Coefficients:
    largest, reach = 2.0 ** (_MANTISSA_BITS - 1) - 1, 2 ** (_EXPONENT_BITS - 1)
    for i, value in enumerate(values):
        exponent = math.frexp(max(abs(value.real), abs(value.imag)) / (largest + 0.5))[1]
        step = math.ldexp(1.0, min(max(exponent, -reach), reach - 1))
        real = min(max(np.rint(value.real / step), -largest), largest)
        imag = min(max(np.rint(value.imag / step), -largest), largest)
        values[i] = complex(real * step, imag * step)
    return values
