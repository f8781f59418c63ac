"""Single-precision exp, log and sine as polynomials, which vectorise where libm's calls do not."""

from typing import Any

import numpy as np

from pncsim.kernels import vector_kernel

f32 = np.float32


@vector_kernel
def exp(x: Any) -> Any:
    """e^x for -87 < x <= 0, within 1e-5 of the value."""
    twos = x * f32(1.4426950408889634)
    whole = np.rint(twos)
    r = (twos - whole) * f32(0.6931471805599453)
    series = f32(1 / 24) + r * (f32(1 / 120) + r * f32(1 / 720))
    series = f32(1) + r * (f32(1) + r * (f32(1 / 2) + r * (f32(1 / 6) + r * series)))
    return series * np.int32((np.int32(whole) + 127) << 23).view(np.float32)


@vector_kernel
def log(x: Any) -> Any:
    """ln x for a normal, positive x."""
    bits = f32(x).view(np.int32)
    twos = np.int32(np.int32(bits - 0x3F3504F3) >> 23)  # leaves a mantissa within sqrt(2) of 1
    mantissa = np.int32(bits - (twos << 23)).view(np.float32)
    z = (mantissa - f32(1)) / (mantissa + f32(1))
    zz = z * z
    series = f32(2) + zz * (f32(2 / 3) + zz * (f32(2 / 5) + zz * f32(2 / 7)))
    return f32(twos) * f32(0.6931471805599453) + z * series


@vector_kernel
def cos_sin(turn: Any) -> tuple[Any, Any]:
    """The cosine and sine of 2 pi `turn`, for |turn| <= 1/2."""
    a = turn * f32(np.pi)  # half the angle, where short series suffice
    aa = a * a
    s = f32(-1 / 5040) + aa * (f32(1 / 362880) + aa * f32(-1 / 39916800))
    s = a * (f32(1) + aa * (f32(-1 / 6) + aa * (f32(1 / 120) + aa * s)))
    c = f32(-1 / 720) + aa * (f32(1 / 40320) + aa * (f32(-1 / 3628800) + aa * f32(1 / 479001600)))
    c = f32(1) + aa * (f32(-1 / 2) + aa * (f32(1 / 24) + aa * c))
    return c * c - s * s, f32(2) * s * c
