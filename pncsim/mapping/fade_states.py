"""Singular fade states of two MTs: the ratios v = h2/h1 at which different words clash."""

from typing import Literal

import numpy as np

from pncsim.base.arrays import Coefficients, Flags, Ints, Reals
from pncsim.coding.qam import Constellation
from pncsim.mapping.distances import symbol_differences
from pncsim.simd.kernels import kernel

Nearness = Literal["chordal", "euclidean"]

INFINITY = complex(np.inf, 0)  # the AP hears MT 2 alone


def singular_states(constellation: Constellation) -> tuple[Coefficients, Ints, Flags]:
    """Every state, by size and then by angle; the pairs of words that clash at each; and, as
    (states, 2^mu), the differences e with D(e) = 0 there.
    """
    steps, step, flip, share = symbol_differences(constellation)
    labels = len(constellation.points)
    pairs = np.rint(np.bincount(step, share) * labels).astype(np.int64)
    # Steps s1 and s2 cancel at v = -s1/s2. The offset keeps ratios with short decimal expansions
    # away from the edges of the rounding.
    one, other = np.nonzero((steps != 0)[:, None] | (steps != 0))
    ratios = np.full(len(one), INFINITY)
    np.divide(-steps[one], steps[other], out=ratios, where=steps[other] != 0)
    finite = np.where(np.isfinite(ratios), ratios, 1e6)
    keys = (finite + (1 + 1j) * 1e-10 / np.pi).round(8)
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    states = np.where(np.isfinite(ratios), finite.round(12) + 0, INFINITY)[first]
    clashes = np.bincount(which, pairs[one] * pairs[other]).astype(np.int64) // 2
    flips = np.zeros((len(steps), labels), np.bool_)
    flips[step, flip] = True
    clashing = np.zeros((len(states), labels, labels), np.bool_)
    for state, s1, s2 in zip(which.tolist(), one.tolist(), other.tolist(), strict=True):
        clashing[state] |= flips[s1, :, None] & flips[s2]
    order = np.lexsort((np.angle(states).round(9) % (2 * np.pi), np.abs(states).round(9)))
    return states[order], clashes[order], clashing[order].reshape(len(states), -1)


def channels_at(states: Coefficients) -> Coefficients:
    """A channel of unit norm at each state: (states, 1 antenna, 2 MTs)."""
    finite = np.isfinite(states)
    pairs = np.stack([finite + 0j, np.where(finite, states, 1)], axis=-1)
    return np.asarray(pairs / np.linalg.norm(pairs, axis=-1, keepdims=True))[:, None, :]


def nearest_states(channels: Coefficients, states: Coefficients, nearness: Nearness) -> Ints:
    """The index of the state nearest to each channel (batch, antennas, 2).

    The chordal distance is that on the Riemann sphere, and treats the two MTs alike. The
    Euclidean one is |v - state|, which never picks infinity.
    """
    unit = channels_at(states)[:, 0]
    weights = np.ones(len(states))
    if nearness == "euclidean":
        weights = 1 + np.abs(states) ** 2
    return _nearest(np.ascontiguousarray(channels, np.complex128), unit, weights)


@kernel
def _nearest(channels: Coefficients, unit: Coefficients, weights: Reals) -> Ints:
    out = np.zeros(len(channels), np.int64)
    for b in range(len(channels)):
        least = np.inf
        for s in range(len(unit)):
            gap = 0.0
            for h in channels[b]:
                cross = h[1] * unit[s, 0] - h[0] * unit[s, 1]
                gap += cross.real**2 + cross.imag**2
            if gap * weights[s] < least:
                least = gap * weights[s]
                out[b] = s
    return out
