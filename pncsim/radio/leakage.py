"""What a signal leaks onto itself, which pncsim leaves out. Each share caps an SINR at 1/share."""

import math

import numpy as np

from pncsim.base.arrays import Reals

_PREFIX_SHARE = 144 / 2048  # of an OFDM symbol: NR's normal cyclic prefix


def prefix_s(spacing_hz: float) -> float:
    return _PREFIX_SHARE / spacing_hz


def from_late_echoes(delays_s: Reals, powers: Reals, spacing_hz: float) -> Reals:
    """Of channels (..., paths). An echo x of a symbol past the prefix keeps (1 - x)^2 of itself."""
    late = np.clip((delays_s - prefix_s(spacing_hz)) * spacing_hz, 0, 1)
    kept = (powers * (1 - late) ** 2).sum(axis=-1)
    return np.asarray((powers.sum(axis=-1) - kept) / np.maximum(kept, 1e-300))


def from_fading_within(doppler_hz: float, length_s: float) -> float:
    """Of a symbol or a slot over which the channel is taken to stand still, by Clarke's spectrum.

    It is the first term of a series (Li and Cimini, 2001), which holds while it is well below 1.
    """
    return (math.pi * doppler_hz * length_s) ** 2 / 6


def from_an_offset(offset_hz: float, spacing_hz: float) -> float:
    """Between the subcarriers. Each keeps the square of sinc(offset / spacing) of its power."""
    return float(np.sinc(offset_hz / spacing_hz) ** -2 - 1)
