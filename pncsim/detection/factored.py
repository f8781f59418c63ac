"""One row's exact LLRs with few exponentials, for the weak signals of a crowded channel.

But for a factor that all words share, a word's likelihood exp(-|y - s|^2) is exp(-|s|^2) times
exp(2 Re y's_i) for each MT i. The first is the same for every symbol, and the rest take one
exponential for each of an MT's points where `row_llrs` takes one for each joint word.
"""

import numpy as np

from pncsim.base.arrays import Array, Bits, Coefficients, Flags, Ints, Llrs, Samples
from pncsim.coding.gf2 import MAX_WIDTH, extend
from pncsim.coding.qam import Constellation
from pncsim.detection.demapping import LLR_LIMIT, row_llrs, superimpose_points
from pncsim.simd.aligned import scratch
from pncsim.simd.fastmath import exp, log
from pncsim.simd.kernels import vector_kernel
from pncsim.simd.lanes import (
    FLOATS,
    every,
    greater,
    lesser,
    load,
    load_first,
    store,
    store_first,
    unzipped,
    where,
)

f32 = np.float32
u64 = np.uint64

_MOST_NEPERS = 79.0  # either way: the products, and sums of 4096 of them, stay normal floats


def one_row_llrs(
    samples: Samples,
    channel: Coefficients,
    constellation: Constellation,
    rows: Ints,
    given: tuple[Ints, Bits],
) -> Llrs:
    """What `row_llrs` gives for one row each, (batch, symbols). Strong signals are left to it."""
    known, values = given
    llrs, is_left = _by_factors(
        np.ascontiguousarray(samples, np.complex64).view(f32),
        np.ascontiguousarray(channel, np.complex128),
        constellation.points,
        np.concatenate([known, rows[:, None]], axis=1),
        np.ascontiguousarray(values, np.uint8),
    )
    if len(at := is_left.nonzero()[0]):
        batch = samples[at], channel[at], constellation, rows[at, None], (known[at], values[at])
        llrs[at] = row_llrs(*batch)[:, 0]
    return llrs


@vector_kernel
def _reach(parts: Array, b: int, channel: Coefficients, labels: Coefficients) -> float:
    """A bound on the sum over the MTs of |2 Re y's_i|."""
    (branches, length) = parts.shape[1:]
    farthest = 0.0
    total = 0.0
    for point in labels:
        farthest = max(farthest, point.real**2 + point.imag**2)
    for branch in range(branches):
        peaks = every(f32(0))
        peak = f32(0)
        for t in range(0, length, 2 * FLOATS):
            at = (b * branches + branch) * length + t
            left = length - t
            real, imag = unzipped(
                load_first(parts, at, left), load_first(parts, at + FLOATS, left - FLOATS)
            )
            peaks = greater(peaks, real * real + imag * imag)
        for lane in range(FLOATS):
            peak = max(peak, peaks[lane])
        for h in channel[b, branch]:
            total += 2 * np.sqrt(peak * farthest * (h.real**2 + h.imag**2))
    return total


@vector_kernel
def _by_bits(rows: Ints, bits: Ints, places: Ints, order: Ints) -> int:
    """List the words by the bits that the rows give them, with the first row's as the lowest.

    Returns the count of rows but for padding; or 0 if they are not independent, as the lists
    would then differ in length.
    """
    count = 0
    for row in rows:
        if row and not extend(places, count, row):
            return 0
        count += row != 0
    bits[0] = 0
    size = 1
    while size < len(bits):
        flips = rank = 0
        for row in rows:
            flips |= (row & size != 0) << rank
            rank += row != 0
        for word in range(size):
            bits[u64(size + word)] = bits[word] ^ flips
        size *= 2
    for kind in range(1 << count):
        places[kind] = kind * (len(bits) >> count)
    for word in range(len(bits)):
        order[places[bits[word]]] = word
        places[bits[word]] += 1
    return count


@vector_kernel
def _factors(
    parts: Array, b: int, first: int, gains: Array, points: Array, early: Array, last: Array
) -> None:
    """For a vector of symbols: those of the last MT's points, and the products of the others'."""
    (branches, length) = parts.shape[1:]
    size = len(points)
    count = 1
    store(early, 0, every(f32(1)))
    for mt in range(gains.shape[1]):
        x = y = every(f32(0))
        for branch in range(branches):
            at = (b * branches + branch) * length + 2 * first
            left = length - 2 * first
            real, imag = unzipped(
                load_first(parts, at, left), load_first(parts, at + FLOATS, left - FLOATS)
            )
            x += real * gains[branch, mt, 0] + imag * gains[branch, mt, 1]
            y += imag * gains[branch, mt, 0] - real * gains[branch, mt, 1]
        for label in range(size):
            store(last, label * FLOATS, exp(x * points[label, 0] + y * points[label, 1]))
        for before in range(count - 1 if mt < gains.shape[1] - 1 else -1, -1, -1):
            product = load(early, before * FLOATS)
            for label in range(size):
                store(early, (before * size + label) * FLOATS, product * load(last, label * FLOATS))
        count *= size


@vector_kernel
def _by_factors(
    parts: Array, channel: Coefficients, labels: Coefficients, rows: Ints, values: Bits
) -> tuple[Llrs, Flags]:
    """The last of each one's rows is the wanted one. Also returns which it has left undone."""
    (batch, branches, mts) = channel.shape
    length = parts.shape[2] // 2
    size = len(labels)
    words = size**mts
    out = np.empty((batch, length), f32)
    is_left = np.ones(batch, np.bool_)
    exact = np.empty((2, words), np.complex128)
    sums = np.empty((branches, words, 2), f32)
    bits = np.empty(words, np.int64)
    order = np.empty(words, np.int64)
    places = np.empty(words + MAX_WIDTH, np.int64)
    offsets = np.empty((words, 2), np.uint32)
    energy = scratch(words, f32)
    weights = scratch(words + FLOATS, f32)
    early = scratch(words // size * FLOATS, f32)
    last = scratch(size * FLOATS, f32)
    gains = np.empty((branches, mts, 2), f32)
    points = np.empty((size, 2), f32)
    of_symbol = scratch(length + FLOATS, f32)
    levels = np.int64(np.log2(size) + 0.5)
    for label in range(size):
        points[label, 0] = 2 * labels[label].real
        points[label, 1] = 2 * labels[label].imag
    for b in range(batch):
        reach = _reach(parts, b, channel, labels)
        if reach > _MOST_NEPERS or not rows[b, -1]:
            continue
        superimpose_points(channel[b], labels, exact, sums)
        least = f32(1e30)
        most = f32(0)
        for word in range(words):
            total = f32(0)
            for branch in range(branches):
                total += sums[branch, word, 0] ** 2 + sums[branch, word, 1] ** 2
            energy[word] = total
            least = min(least, total)
            most = max(most, total)
        count = _by_bits(rows[b], bits, places, order)
        if reach + (most - least) / 2 > _MOST_NEPERS or not count:
            continue
        for i in range(words):
            weights[i] = (most + least) / 2 - energy[order[i]]
            offsets[i, 0] = (order[i] >> levels) * FLOATS
            offsets[i, 1] = (order[i] & size - 1) * FLOATS
        for i in range(0, words, FLOATS):
            store(weights, i, exp(load_first(weights, i, words - i)))
        for branch in range(branches):
            for mt in range(mts):
                gains[branch, mt, 0] = channel[b, branch, mt].real
                gains[branch, mt, 1] = channel[b, branch, mt].imag
        for t in range(length):
            of_symbol[t] = 0
        worth = f32(1)
        for k in range(rows.shape[1] - 1):
            for t in range(length if rows[b, k] else 0):
                of_symbol[t] += worth * f32(values[b, k, t])
            worth *= f32(2 if rows[b, k] else 1)
        each = u64(words >> count)
        half = u64(words // 2)
        for first in range(0, length, FLOATS):
            _factors(parts, b, first, gains, points, early, last)
            zeros = ones = every(f32(1))
            for kind in range(u64(1 << count - 1)):
                zero = one = every(f32(0))
                for i in range(kind * each, kind * each + each):
                    zero += load(early, offsets[i, 0]) * weights[i] * load(last, offsets[i, 1])
                    j = i + half
                    one += load(early, offsets[j, 0]) * weights[j] * load(last, offsets[j, 1])
                agrees = load(of_symbol, first) == f32(kind)
                zeros = where(agrees, zero, zeros)
                ones = where(agrees, one, ones)
            llrs = lesser(greater(log(zeros) - log(ones), -LLR_LIMIT), LLR_LIMIT)
            store_first(out, b * length + first, length - first, llrs)
        is_left[b] = False
    return out, is_left
