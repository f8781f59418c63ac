"""How well an AP can tell the two values of each row apart.

Channels are (batch, antennas, MTs), in units of the noise's deviation. Results are
(batch, 2^mu), indexed by the difference e or by the row a.
"""

from functools import cache
from typing import Literal

import numpy as np

from pncsim.base.arrays import Coefficients, Ints, Reals
from pncsim.base.threads import shared_out
from pncsim.coding.gf2 import parity
from pncsim.coding.qam import Constellation
from pncsim.simd.aligned import scratch
from pncsim.simd.fastmath import exp_of_doubles
from pncsim.simd.kernels import kernel, vector_kernel
from pncsim.simd.lanes import DOUBLES, Lanes, every, lesser, load, store, where, zipped

Metric = Literal["distance", "reliability"]

_NO_PAIR = 1e300  # the distance where there is nothing to flip


def difference_distances(channel: Coefficients, constellation: Constellation) -> Reals:
    """D(e): the least squared distance between the points of two words that differ by e."""
    return _of_differences(channel, constellation, summed=False)


def row_distances(channel: Coefficients, constellation: Constellation) -> Reals:
    """d(a): the least D(e) over the e that flip the row."""
    distances = _over_flips(difference_distances(channel, constellation), False)
    distances[:, 0] = np.inf
    return distances


def difference_terms(channel: Coefficients, constellation: Constellation) -> Reals:
    """The part of Z that comes from the pairs of words that differ by e.

    Z(a) = 2^-mu sum of exp(-|s(w) - s(w')|^2 / 4) over the ordered pairs that flip the row.
    """
    return _of_differences(channel, constellation, summed=True)


def scores_given(terms: Reals, known: Ints) -> Reals:
    """-ln Z(a) once the rows (batch, k) are known: words that differ in them are not confused."""
    return _reliabilities(_still_confused(np.ascontiguousarray(terms), np.ascontiguousarray(known)))


@kernel
def _still_confused(terms: Reals, known: Ints) -> Reals:
    out = np.empty(terms.shape)
    for b in range(len(terms)):
        for difference in range(terms.shape[1]):
            is_told_apart = 0
            for k in range(known.shape[1]):
                is_told_apart |= parity(known[b, k] & difference)
            out[b, difference] = 0.0 if is_told_apart else terms[b, difference]
    return out


def row_scores(channel: Coefficients, constellation: Constellation, metric: Metric) -> Reals:
    """d(a) or -ln Z(a), so that higher is better, rounded so that equal rows really tie."""
    if metric == "distance":
        return _rounded(row_distances(channel, constellation))
    return _reliabilities(difference_terms(channel, constellation))


def over_all(scores: Reals, by_the_worst: bool) -> Reals:
    """From rows' scores (batch, channels, rows), those of one matrix for all these channels: the
    worst, or else the mean Z.
    """
    each = scores[..., 1:]
    if by_the_worst:
        together = each.min(axis=1)
    else:  # Z bounds a doubt, which cannot really be above one
        doubts = np.exp(-each.clip(max=600))
        together = -np.log((np.minimum(doubts, 1) + 1e-6 * doubts).mean(axis=1))
    return np.pad(together, [(0, 0), (1, 0)], constant_values=-np.inf)


def _reliabilities(terms: Reals) -> Reals:
    return _rounded(-np.log(np.maximum(_over_flips(terms, True), 1e-300)))


def _rounded(scores: Reals) -> Reals:
    scores[:, 0] = -np.inf
    return scores.astype(np.float32).astype(np.float64)


@cache
def symbol_differences(constellation: Constellation) -> tuple[Coefficients, Ints, Ints, Reals]:
    """One MT's distinct steps from point to point, and a list of the ways to take them.

    A way is an index into the steps, the label bits that flip, and the share of labels that can.
    Ways are in the order of their flips.
    """
    points = constellation.points
    labels = np.arange(len(points))
    every = (points[:, None] - points).ravel()
    _, first, step = np.unique(every.round(9), return_index=True, return_inverse=True)
    flip = (labels[:, None] ^ labels).ravel()
    ways, counts = np.unique(flip * len(first) + step, return_counts=True)
    return every[first], ways % len(first), ways // len(first), counts / len(points)


def _of_differences(channel: Coefficients, constellation: Constellation, summed: bool) -> Reals:
    channel = np.ascontiguousarray(channel, np.complex128)
    ways = symbol_differences(constellation)
    combinations = len(ways[0]) ** channel.shape[2]  # each takes about a nanosecond
    return shared_out(
        lambda at: _by_difference(channel[at], *ways, summed), len(channel), combinations
    )


@vector_kernel
def _by_difference(
    channel: Coefficients, steps: Coefficients, step: Ints, flip: Ints, share: Reals, summed: bool
) -> Reals:
    """Measure every combination of the MTs' steps, then turn steps into flips one MT at a time.

    The table's first axis is the MT whose turn it is, and its flips then become the last. So the
    other axes always lie side by side. A vector may run past its line, into what is written next.
    """
    batch, antennas, mts = channel.shape
    kinds = len(steps)
    labels = flip[-1] + 1
    out = np.empty((batch, labels**mts))
    rest = kinds ** (mts - 1)
    room = max(kinds, labels) ** mts + DOUBLES
    table = scratch(room, np.float64)
    line = scratch(room, np.float64)
    others = np.zeros((antennas, 2, rest + DOUBLES))  # the sums of all but the first MT's steps
    for b in range(batch):
        power = 0.0
        for antenna in range(antennas):
            others[antenna, 0, 0] = others[antenna, 1, 0] = 0
            for mt in range(mts):
                h = channel[b, antenna, mt]
                power += h.real**2 + h.imag**2
                for i in range(kinds ** (mt - 1) - 1 if mt else -1, -1, -1):
                    x = others[antenna, 0, i]
                    y = others[antenna, 1, i]
                    for k in range(kinds):
                        others[antenna, 0, i * kinds + k] = x + (h * steps[k]).real
                        others[antenna, 1, i * kinds + k] = y + (h * steps[k]).imag
        for k in range(kinds):
            for antenna in range(antennas):
                own = channel[b, antenna, 0] * steps[k]
                for i in range(0, rest, DOUBLES):
                    at = 2 * antenna * others.shape[2] + i
                    dx = load(others, at) + own.real
                    dy = load(others, at + others.shape[2]) + own.imag
                    store(line, i, dx * dx + dy * dy + where(every(antenna) > 0, load(line, i), 0))
            for i in range(0, rest, DOUBLES):
                exact = where(load(line, i) > 1e-14 * power, load(line, i), 0)  # else a clash
                store(table, k * rest + i, exp_of_doubles(exact * -0.25) if summed else exact)
        size = rest
        for _ in range(mts):
            _to_flips(table, size, step, flip, share, summed, line)
            for e in range(labels):
                for i in range(size):
                    table[np.uint64(i * labels + e)] = line[np.uint64(e * size + i)]
            size = size * labels // kinds
        for e in range(out.shape[1]):
            out[b, e] = table[e]
    return out


@vector_kernel
def _to_flips(
    table: Reals, size: int, step: Ints, flip: Ints, share: Reals, summed: bool, out: Reals
) -> None:
    """Lines of `size`, one for each step, to one for each flip."""
    first = 0
    for end in range(1, len(step) + 1):
        if end < len(step) and flip[end] == flip[first]:
            continue
        for i in range(0, size, DOUBLES):
            total = every(0.0 if summed else _NO_PAIR)
            for way in range(np.uint64(first), np.uint64(end)):
                new = load(table, step[way] * size + i)
                total = total + share[way] * new if summed else lesser(total, new)
            store(out, flip[first] * size + i, total)
        first = end


@vector_kernel
def _over_flips(values: Reals, summed: bool) -> Reals:
    """For each a, the sum or the least of values[e] over a.e = 1.

    This is a Walsh-Hadamard butterfly that keeps the two parities apart instead of subtracting
    them, so it also serves for minima, and tiny sums keep their precision. Each pass takes the top
    bit of the index and leaves it at the bottom.
    """
    out = np.empty(values.shape)
    size = values.shape[1]
    odd = size + 2 * DOUBLES  # where the odd parities start, after the even
    both = scratch(4 * odd, np.float64)
    for b in range(len(values)):
        old = 0
        new = 2 * odd
        for e in range(size):
            both[e] = values[b, e]
            both[np.uint64(odd + e)] = 0.0 if summed else _NO_PAIR
        for _ in range(np.int64(np.log2(size) + 0.5)):
            for i in range(0, size // 2, DOUBLES):
                p = load(both, old + i)
                r = load(both, old + i + size // 2)
                q = load(both, old + odd + i)
                s = load(both, old + odd + i + size // 2)
                _store_zipped(both, new + 2 * i, _joined(p, r, summed), _joined(p, s, summed))
                _store_zipped(both, new + odd + 2 * i, _joined(q, s, summed), _joined(q, r, summed))
            old, new = new, old
        for a in range(size):
            out[b, a] = both[np.uint64(old + odd + a)]
    return out


@vector_kernel
def _joined(one: Lanes, other: Lanes, summed: bool) -> Lanes:
    return one + other if summed else lesser(one, other)


@vector_kernel
def _store_zipped(array: Reals, at: int, one: Lanes, other: Lanes) -> None:
    first, second = zipped(one, other)
    store(array, at, first)
    store(array, at + DOUBLES, second)
