"""How well an AP can tell the two values of each row apart.

Channels are (batch, antennas, MTs), in units of the noise's deviation. Results are
(batch, 2^mu), indexed by the difference e or by the row a.
"""

from functools import cache
from typing import Literal

import numpy as np

from pncsim.arrays import Coefficients, Ints, Reals
from pncsim.coding.qam import Constellation
from pncsim.kernels import kernel

Metric = Literal["distance", "reliability"]


def difference_distances(channel: Coefficients, constellation: Constellation) -> Reals:
    """D(e): the least squared distance between the points of two words that differ by e."""
    return _by_difference(_contiguous(channel), *symbol_differences(constellation), False)


def row_distances(channel: Coefficients, constellation: Constellation) -> Reals:
    """d(a): the least D(e) over the e that flip the row."""
    return _over_flips(difference_distances(channel, constellation), False)


def difference_terms(channel: Coefficients, constellation: Constellation) -> Reals:
    """The part of Z that comes from the pairs of words that differ by e.

    Z(a) = 2^-mu sum of exp(-|s(w) - s(w')|^2 / 4) over the ordered pairs that flip the row.
    """
    return _by_difference(_contiguous(channel), *symbol_differences(constellation), True)


def scores_given(terms: Reals, known: Ints) -> Reals:
    """-ln Z(a) once the rows (batch, k) are known: words that differ in them are not confused."""
    flips = np.bitwise_count(known[:, :, None] & np.arange(terms.shape[1])) & 1
    return _rounded(-np.log(np.maximum(_over_flips(terms * ~flips.any(axis=1), True), 1e-300)))


def row_scores(channel: Coefficients, constellation: Constellation, metric: Metric) -> Reals:
    """d(a) or -ln Z(a), so that higher is better, rounded so that equal rows really tie."""
    if metric == "distance":
        return _rounded(row_distances(channel, constellation))
    return scores_given(difference_terms(channel, constellation), np.zeros((len(channel), 0), int))


def _rounded(scores: Reals) -> Reals:
    scores[:, 0] = -np.inf
    return scores.astype(np.float32).astype(np.float64)


@cache
def symbol_differences(constellation: Constellation) -> tuple[Coefficients, Ints, Ints, Reals]:
    """One MT's distinct steps from point to point, and a list of the ways to take them.

    A way is an index into the steps, the label bits that flip, and the share of labels that can.
    """
    points = constellation.points
    labels = np.arange(len(points))
    every = (points[:, None] - points).ravel()
    _, first, step = np.unique(every.round(9), return_index=True, return_inverse=True)
    flip = (labels[:, None] ^ labels).ravel()
    ways, counts = np.unique(step * len(points) + flip, return_counts=True)
    return every[first], ways // len(points), ways % len(points), counts / len(points)


def _contiguous(channel: Coefficients) -> Coefficients:
    return np.ascontiguousarray(channel, np.complex128)


@kernel
def _by_difference(
    channel: Coefficients, steps: Coefficients, step: Ints, flip: Ints, share: Reals, summed: bool
) -> Reals:
    """Measure every combination of the MTs' steps, then turn steps into flips one MT at a time."""
    batch, antennas, mts = channel.shape
    kinds, labels = len(steps), flip.max() + 1
    out = np.empty((batch, labels**mts))
    offsets = np.empty(kinds**mts, np.complex128)
    room = max(kinds, labels) ** mts
    table, reduced = np.empty(room), np.empty(room)
    for b in range(batch):
        table[:] = 0
        power = 0.0
        for antenna in range(antennas):
            offsets[0] = 0
            for mt in range(mts):
                h = channel[b, antenna, mt]
                power += h.real**2 + h.imag**2
                for i in range(kinds**mt - 1, -1, -1):
                    before = offsets[i]
                    for k in range(kinds):
                        offsets[i * kinds + k] = before + h * steps[k]
            for i in range(len(offsets)):
                table[i] += offsets[i].real ** 2 + offsets[i].imag ** 2
        for i in range(len(offsets)):
            exact = table[i] if table[i] > 1e-14 * power else 0.0  # a clash, but for rounding
            table[i] = np.exp(-exact / 4) if summed else exact
        for mt in range(mts):
            outer, inner = labels**mt, kinds ** (mts - 1 - mt)
            reduced[: outer * labels * inner] = 0.0 if summed else np.inf
            for o in range(outer):
                for way in range(len(step)):
                    source, target = (
                        (o * kinds + step[way]) * inner,
                        (o * labels + flip[way]) * inner,
                    )
                    for i in range(inner):
                        old, new = reduced[target + i], table[source + i]
                        reduced[target + i] = old + share[way] * new if summed else min(old, new)
            table, reduced = reduced, table
        for e in range(out.shape[1]):
            out[b, e] = table[e]
    return out


@kernel
def _over_flips(values: Reals, summed: bool) -> Reals:
    """For each a, the sum or the least of values[e] over a.e = 1.

    This is a Walsh-Hadamard butterfly that keeps the two parities apart instead of subtracting
    them, so it also serves for minima, and tiny sums keep their precision.
    """
    size = values.shape[1]
    out = np.full(values.shape, 0.0 if summed else np.inf)
    for b in range(len(values)):
        even, odd = values[b].copy(), out[b]
        bit = 1
        while bit < size:
            for low in range(size):
                if not low & bit:
                    high = low | bit
                    p, q, r, s = even[low], odd[low], even[high], odd[high]
                    if summed:
                        even[low], odd[low], even[high], odd[high] = p + r, q + s, p + s, q + r
                    else:
                        even[low], odd[low] = min(p, r), min(q, s)
                        even[high], odd[high] = min(p, s), min(q, r)
            bit *= 2
    return out
