"""Singular fade states of two MTs: the ratios v = h2/h1 at which different words clash."""

from typing import Literal

import numpy as np

from pncsim.arrays import Coefficients, Ints, Reals
from pncsim.coding.qam import Constellation
from pncsim.kernels import kernel
from pncsim.mapping.distances import symbol_differences

Nearness = Literal["chordal", "euclidean"]

INFINITY = complex(np.inf, 0)  # the AP hears MT 2 alone


def singular_states(constellation: Constellation) -> tuple[Coefficients, Ints]:
    """Every state, by size and then by angle, and how many pairs of words clash at each."""
    steps, step, _, share = symbol_differences(constellation)
    pairs = np.rint(np.bincount(step, share) * len(constellation.points)).astype(np.int64)
    moves = steps != 0
    ratios = (-steps[:, None] / steps[moves]).ravel()
    # The offset keeps ratios with short decimal expansions away from the edges of the rounding.
    keys = (ratios + (1 + 1j) * 1e-10 / np.pi).round(8)
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    states = np.append(ratios[first].round(12) + 0, INFINITY)
    ordered = np.bincount(which, np.outer(pairs, pairs[moves]).ravel())
    clashes = np.append(ordered, pairs[moves].sum() * pairs[~moves].sum()).astype(np.int64) // 2
    order = np.lexsort((np.angle(states).round(9) % (2 * np.pi), np.abs(states).round(9)))
    return states[order], clashes[order]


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
                least, out[b] = gap * weights[s], s
    return out
