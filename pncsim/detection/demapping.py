"""Exact log-likelihood ratios of rows, from samples of superimposed constellations."""

from functools import cache

import numpy as np

from pncsim.base.arrays import Array, Bits, Coefficients, Ints, Llrs, Reals, Samples
from pncsim.base.threads import shared_out
from pncsim.coding.gf2 import parity
from pncsim.coding.qam import Constellation
from pncsim.detection.turning import FramePieces
from pncsim.simd.aligned import scratch
from pncsim.simd.fastmath import exp, log
from pncsim.simd.kernels import vector_kernel
from pncsim.simd.lanes import (
    FLOATS,
    Lanes,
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

LLR_LIMIT = 60.0
# Likelihoods this far below the best are held there. That keeps them normal floats, and even
# 4096 of them do not show in an LLR within the limit.
_FLOOR = -80.0
_FAR = 1e30
_LIKELIHOOD_NS = 0.3
_AT_ONCE = 4  # rows whose sums are taken from one pass over the words


@cache
def joint_symbols(constellation: Constellation, mts: int) -> Coefficients:
    """Each MT's point in each joint word: (words, MTs)."""
    labels = np.indices((len(constellation.points),) * mts).reshape(mts, -1).T
    return np.ascontiguousarray(constellation.points[labels])


def row_llrs(
    samples: Array,
    channel: Array,
    constellation: Constellation,
    rows: Ints,
    given: tuple[Ints, Bits] | None = None,
    turns: Reals | None = None,
) -> Llrs:
    """log P(a.w = 0 | y) / P(a.w = 1 | y) for each row a, held within +-LLR_LIMIT.

    The likelihood of word w is exp(-sum over branches of |y - s(w)|^2): noise has unit variance.
    samples (batch, branches, symbols), channel (batch, branches, MTs) and rows (batch, r) give
    (batch, r, symbols). A row of 0 costs nothing and gives zeros.

    `given` holds rows (batch, k) and their coded bits (batch, k, symbols), which are known. Words
    that disagree with them are left out of the sums. `turns` are those of the `Shape`.
    """
    batch, _, length = samples.shape
    if turns is not None:
        pieces = FramePieces(batch, length)
        given = given and (pieces.repeat(given[0]), pieces.cut(given[1]))
        heard = pieces.cut(samples), pieces.channels(channel, turns)
        return pieces.join(row_llrs(*heard, constellation, pieces.repeat(rows), given))
    known, values = given or (np.zeros((batch, 0)), np.zeros((batch, 0, length)))
    parts = np.ascontiguousarray(samples, np.complex64).view(f32)
    channel = np.ascontiguousarray(channel, np.complex128)
    rows = np.array(rows, np.int64, order="C")
    known = np.ascontiguousarray(known, np.int64)
    values = np.ascontiguousarray(values, np.uint8)
    points = constellation.points

    def demap(at: slice) -> Llrs:
        return _row_llrs(parts[at], channel[at], points, rows[at], known[at], values[at])

    return shared_out(demap, batch, _LIKELIHOOD_NS * len(points) ** channel.shape[2] * length)


def nearest_words(
    samples: Samples, channel: Array, constellation: Constellation, turns: Reals | None = None
) -> Array:
    """The joint word whose points are nearest to each symbol's samples: (batch, symbols)."""
    if turns is not None:
        pieces = FramePieces(len(samples), samples.shape[2])
        heard = pieces.cut(samples), pieces.channels(channel, turns)
        return pieces.join(nearest_words(*heard, constellation))
    return _nearest_words(
        np.ascontiguousarray(samples, np.complex64).view(f32),
        np.ascontiguousarray(channel, np.complex128),
        constellation.points,
    ).astype(np.int16)


@vector_kernel
def superimpose_points(
    channel: Coefficients, labels: Coefficients, sums: Array, points: Array
) -> None:
    """Each joint word's point at each branch, as points[branch, word] = (I, Q)."""
    size = len(labels)
    for branch in range(len(channel)):
        sums[1, 0] = 0
        count = 1
        for mt in range(channel.shape[1]):
            for label in range(size):
                sums[0, label] = channel[branch, mt] * labels[label]
            for before in range(count - 1, -1, -1):
                offset = sums[1, before]
                for label in range(size):
                    sums[1, u64(before * size + label)] = offset + sums[0, label]
            count *= size
        for word in range(count):
            points[branch, word, 0] = sums[1, word].real
            points[branch, word, 1] = sums[1, word].imag


@vector_kernel
def _distances(parts: Array, b: int, first: int, points: Array, table: Array) -> Lanes:
    """For a vector of symbols, each word's sum over branches of |y - s(w)|^2; returns the least."""
    branches, length = parts.shape[1:]
    least = every(f32(_FAR))
    for branch in range(branches):
        at = (b * branches + branch) * length + 2 * first
        left = length - 2 * first
        real, imag = unzipped(
            load_first(parts, at, left), load_first(parts, at + FLOATS, left - FLOATS)
        )
        least = every(f32(_FAR))
        for word in range(points.shape[1]):
            dx = real - points[branch, word, 0]
            dy = imag - points[branch, word, 1]
            total = dx * dx
            if branch:
                total += load(table, word * FLOATS)
            total += dy * dy
            store(table, word * FLOATS, total)
            least = lesser(least, total)
    return least


@vector_kernel
def _pack_known(known: Ints, values: Bits, of_symbol: Array, of_word: Array) -> None:
    """The known rows' bits as one number: what each symbol had, and what each word would give."""
    for each in (of_symbol, of_word):
        for i in range(len(each)):
            each[i] = 0
    for k in range(len(known)):
        for t in range(values.shape[1] if known[k] else 0):
            of_symbol[t] += f32(values[k, t]) * f32(1 << k)
        for word in range(len(of_word)):
            of_word[word] += f32(parity(known[k] & word) << k)


@vector_kernel
def _rule_out(table: Array, of_symbols: Lanes, of_word: Array) -> Lanes:
    """Put far away each word whose known rows are not what they were; returns the new least."""
    least = every(f32(_FAR))
    for word in range(len(of_word)):
        # A plain choice would compile to a masked store, which is slow on some CPUs.
        away = where(of_symbols == of_word[word], every(f32(0)), _FAR)
        total = load(table, word * FLOATS) + away
        store(table, word * FLOATS, total)
        least = lesser(least, total)
    return least


@vector_kernel
def _sort_words(rows: Ints, places: Ints, count: int, order: Array, ends: Array) -> None:
    """For each few of the rows at these places, list the words by those rows' bits.

    The words with bits k are order[few, ends[few, k - 1] : ends[few, k]]. The last row of `order`
    is scratch.
    """
    words = order.shape[1]
    spare = len(order) - 1
    for few in range(-(-count // _AT_ONCE)):
        order[spare, 0] = 0
        size = 1
        while size < words:
            flips = 0
            for i in range(min(_AT_ONCE, count - few * _AT_ONCE)):
                flips |= (rows[places[few * _AT_ONCE + i]] & size != 0) << i
            for word in range(size):
                order[spare, u64(size + word)] = order[spare, word] ^ flips
            size *= 2
        for bits in range(ends.shape[1]):
            ends[few, bits] = 0
        for word in range(words):
            ends[few, order[spare, word]] += 1
        start = 0
        for bits in range(ends.shape[1]):
            ends[few, bits], start = start, start + ends[few, bits]
        for word in range(words):
            bits = order[spare, word]
            order[few, ends[few, bits]] = word * FLOATS
            ends[few, bits] += 1


@vector_kernel
def _gather(table: Array, order: Array, ends: Array, few: int, kinds: int, sums: Array) -> None:
    """The total likelihood of each value that a few rows can take together."""
    i = u64(0)
    for bits in range(kinds):
        total = every(f32(0))
        while i < ends[few, bits]:
            total += load(table, order[few, i])
            i += u64(1)
        store(sums, bits * FLOATS, total)


@vector_kernel
def _fold(sums: Array, half: int) -> Lanes:
    """The LLR of the top bit of 2 * `half` sums, which it then adds that bit out of."""
    zero = one = every(f32(0))
    for bits in range(half):
        low = load(sums, bits * FLOATS)
        high = load(sums, (half + bits) * FLOATS)
        zero = zero + low
        one = one + high
        store(sums, bits * FLOATS, low + high)
    return lesser(greater(log(zero / one), -LLR_LIMIT), LLR_LIMIT)


@vector_kernel
def _row_llrs(
    parts: Array, channel: Coefficients, labels: Coefficients, rows: Ints, known: Ints, values: Bits
) -> Llrs:
    batch = len(parts)
    branches = parts.shape[1]
    length = parts.shape[2] // 2
    words = len(labels) ** channel.shape[2]
    most = rows.shape[1]
    out = np.zeros((batch, most, length), f32)
    exact = np.empty((2, words), np.complex128)
    points = np.empty((branches, words, 2), f32)
    table = scratch(words * FLOATS, f32)
    sums = scratch(FLOATS << _AT_ONCE, f32)
    of_symbol = np.empty(length + FLOATS, f32)
    of_word = np.empty(words, f32)
    places = np.empty(most, np.int64)
    order = np.empty((most // _AT_ONCE + 2, words), np.uint32)
    ends = np.empty((len(order), 1 << _AT_ONCE), np.uint32)
    for b in range(batch):
        count = b - b  # with a literal 0, `_sort_words` is compiled twice
        is_new = b == 0
        for r in range(most):
            places[count] = r
            count += rows[b, r] != 0
            is_new |= rows[b, r] != rows[b - 1, r]
        if count == 0:
            continue
        if is_new:
            _sort_words(rows[b], places, count, order, ends)
        superimpose_points(channel[b], labels, exact, points)
        is_given = False
        for k in range(known.shape[1]):
            is_given |= known[b, k] != 0
        if is_given:
            _pack_known(known[b], values[b], of_symbol, of_word)
        for first in range(0, length, FLOATS):
            least = _distances(parts, b, first, points, table)
            if is_given:
                least = _rule_out(table, load(of_symbol, first), of_word)
            for at in range(0, len(table), FLOATS):
                store(table, at, exp(greater(least - load(table, at), _FLOOR)))
            for few in range(-(-count // _AT_ONCE)):
                size = min(_AT_ONCE, count - few * _AT_ONCE)
                _gather(table, order, ends, few, 1 << size, sums)
                for i in range(size - 1, -1, -1):
                    at = (b * most + places[few * _AT_ONCE + i]) * length + first
                    store_first(out, at, length - first, _fold(sums, 1 << i))
    return out


@vector_kernel
def _nearest_words(parts: Array, channel: Coefficients, labels: Coefficients) -> Array:
    batch = len(parts)
    branches = parts.shape[1]
    length = parts.shape[2] // 2
    words = len(labels) ** channel.shape[2]
    out = np.empty((batch, length), np.int32)
    exact = np.empty((2, words), np.complex128)
    points = np.empty((branches, words, 2), f32)
    table = scratch(words * FLOATS, f32)
    for b in range(batch):
        superimpose_points(channel[b], labels, exact, points)
        for first in range(0, length, FLOATS):
            least = _distances(parts, b, first, points, table)
            nearest = every(np.int32(0))
            for word in range(words - 1, -1, -1):
                nearest = where(load(table, word * FLOATS) == least, word, nearest)
            store_first(out, b * length + first, length - first, nearest)
    return out
