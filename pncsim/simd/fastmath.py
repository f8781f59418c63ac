"""exp, log and sine of whole vectors, as polynomials. All but one are in single precision."""

import numpy as np

from pncsim.simd.kernels import vector_kernel
from pncsim.simd.lanes import Lanes, convert, reread, where

f32 = np.float32
i32 = np.int32

# Adding this leaves a float no room for a fraction, so its low bits hold the nearest integer.
_SHIFTER = 1.5 * 2**23
_SHIFTER_BITS = 0x4B400000
_LOG2_E = 1.4426950408889634


@vector_kernel
def nearest_whole(x: Lanes) -> Lanes:
    """As int32, for |x| < 2^22. Halves go to the even number."""
    return reread(x + _SHIFTER, i32) - _SHIFTER_BITS


@vector_kernel
def exp(x: Lanes) -> Lanes:
    """e^x for |x| < 87, within 1e-5 of the value."""
    shifted = x * _LOG2_E + _SHIFTER
    r = x * _LOG2_E + (_SHIFTER - shifted)
    # 2^r, for |r| <= 1/2.
    series = 1 + r * (0.69312419 + r * (0.24024098 + r * (0.05590643 + r * 0.00958287)))
    return reread(reread(series, i32) + (reread(shifted, i32) << 23), f32)


@vector_kernel
def exp_of_doubles(x: Lanes) -> Lanes:
    """e^x for x <= 0, within 1e-13 of the value. Below e^-700 it is 0."""
    shifted = x * _LOG2_E + 1.5 * 2.0**52
    r = x + (1.5 * 2.0**52 - shifted) * 0.6931471805599453
    series = 1 + r * (1 / 11)
    for order in range(10, 0, -1):
        series = 1 + r * (1 / order) * series
    scaled = reread(series, np.int64) + (reread(shifted, np.int64) << 52)
    return where(x > -700, reread(scaled, np.float64), 0)


@vector_kernel
def log(x: Lanes) -> Lanes:
    """ln x for a normal, positive x."""
    bits = reread(x, i32)
    twos = (bits - 0x3F3504F3) >> 23  # leaves a mantissa within sqrt(2) of 1
    mantissa = reread(bits - (twos << 23), f32)
    z = (mantissa - 1) / (mantissa + 1)
    zz = z * z
    return convert(twos, f32) * 0.6931471805599453 + z * (
        2 + zz * (2 / 3 + zz * (2 / 5 + zz * (2 / 7)))
    )


@vector_kernel
def cos_sin(turn: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and sine of 2 pi `turn`, for |turn| <= 1/2."""
    a = turn * np.pi  # half the angle, where short series suffice
    aa = a * a
    s = -1 / 5040 + aa * (1 / 362880 + aa * (-1 / 39916800))
    s = a * (1 + aa * (-1 / 6 + aa * (1 / 120 + aa * s)))
    c = -1 / 720 + aa * (1 / 40320 + aa * (-1 / 3628800 + aa * (1 / 479001600)))
    c = 1 + aa * (-1 / 2 + aa * (1 / 24 + aa * c))
    return c * c - s * s, 2 * s * c
