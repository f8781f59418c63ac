"""Exact log-likelihood ratios of rows, from samples of superimposed constellations."""

from functools import cache

import numpy as np

from pncsim.arrays import Array, Bits, Coefficients, Ints, Llrs, Samples
from pncsim.coding.gf2 import parity
from pncsim.coding.qam import Constellation
from pncsim.fastmath import exp, log
from pncsim.kernels import vector_kernel

f32 = np.float32

LLR_LIMIT = 60.0
# Likelihoods this far below the best are held there. That keeps them normal floats, and even
# 4096 of them do not show in an LLR within the limit.
_FLOOR = -80.0
_CHUNK = 128  # symbols side by side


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
) -> Llrs:
    """log P(a.w = 0 | y) / P(a.w = 1 | y) for each row a, held within +-LLR_LIMIT.

    The likelihood of word w is exp(-sum over branches of |y - s(w)|^2): noise has unit variance.
    samples (batch, branches, symbols), channel (batch, branches, MTs) and rows (batch, r) give
    (batch, r, symbols). A row of 0 costs nothing and gives zeros.

    `given` holds rows (batch, k) and their coded bits (batch, k, symbols), which are known. Words
    that disagree with them are left out of the sums.
    """
    batch, _, length = samples.shape
    known, values = given or (np.zeros((batch, 0)), np.zeros((batch, 0, length)))
    return _row_llrs(
        np.ascontiguousarray(samples, np.complex64),
        np.ascontiguousarray(channel, np.complex128),
        joint_symbols(constellation, channel.shape[-1]),
        np.array(rows, np.int64, order="C"),
        np.ascontiguousarray(known, np.int64),
        np.ascontiguousarray(values, np.uint8),
    )


def nearest_words(samples: Samples, channel: Array, constellation: Constellation) -> Array:
    """The joint word whose points are nearest to each symbol's samples: (batch, symbols)."""
    return _nearest_words(
        np.ascontiguousarray(samples, np.complex64),
        np.ascontiguousarray(channel, np.complex128),
        joint_symbols(constellation, channel.shape[-1]),
    )


@vector_kernel
def _superimpose(channel: Coefficients, symbols: Coefficients, points: Samples) -> None:
    for branch in range(len(channel)):
        for word in range(len(symbols)):
            point = 0j
            for mt in range(channel.shape[1]):
                point += channel[branch, mt] * symbols[word, mt]
            points[branch, word] = point


@vector_kernel
def _distances(samples: Samples, first: int, points: Samples, out: Array, parts: Array) -> None:
    """out[w, t] = sum over branches of |y - s(w)|^2, for one chunk of symbols."""
    real, imag = parts[0], parts[1]
    for branch in range(len(samples)):
        chunk = samples[branch, first : first + _CHUNK]
        for t in range(len(chunk)):
            real[t], imag[t] = chunk[t].real, chunk[t].imag
        kept = f32(branch > 0)
        for word in range(len(out)):
            x, y, total = points[branch, word].real, points[branch, word].imag, out[word]
            for t in range(len(total)):
                dx, dy = real[t] - x, imag[t] - y
                total[t] = kept * total[t] + dx * dx + dy * dy


@vector_kernel
def _rule_out(table: Array, known: Ints, values: Bits, first: int, checks: Array) -> None:
    """Put far away each word whose known rows are not what they were at that symbol."""
    checks[:] = 0
    for k in range(len(known)):
        chunk, weight = values[k, first : first + _CHUNK], f32((known[k] != 0) << k)
        for t in range(len(chunk)):
            checks[t] += weight * f32(chunk[t])
    for word in range(len(table)):
        check, line = f32(0), table[word]
        for k in range(len(known)):
            check += f32(parity(known[k] & word) << k)
        for t in range(len(line)):
            line[t] = line[t] if checks[t] == check else f32(1e30)


@vector_kernel
def _to_likelihoods(table: Array, least: Array) -> None:
    least[:] = f32(3e38)
    for word in range(len(table)):
        line = table[word]
        for t in range(len(line)):
            least[t] = min(least[t], line[t])
    for word in range(len(table)):
        line = table[word]
        for t in range(len(line)):
            line[t] = exp(max(least[t] - line[t], f32(_FLOOR)))


@vector_kernel
def _marginalise(likelihoods: Array, row: int, sums: Array, out: Llrs) -> None:
    sums[:] = 0
    for word in range(len(likelihoods)):
        side, line = sums[parity(row & word)], likelihoods[word]
        for t in range(len(line)):
            side[t] += line[t]
    zero, one = sums[0], sums[1]
    for t in range(len(out)):
        out[t] = min(max(log(zero[t] / one[t]), f32(-LLR_LIMIT)), f32(LLR_LIMIT))


@vector_kernel
def _row_llrs(
    samples: Samples,
    channel: Coefficients,
    symbols: Coefficients,
    rows: Ints,
    known: Ints,
    values: Bits,
) -> Llrs:
    batch, branches, length = samples.shape
    out = np.zeros((batch, rows.shape[1], length), f32)
    points = np.empty((branches, len(symbols)), np.complex64)
    table = np.zeros((len(symbols), _CHUNK), f32)
    scratch = np.zeros((2, _CHUNK), f32)
    for b in range(batch):
        if not rows[b].any():
            continue
        _superimpose(channel[b], symbols, points)
        for first in range(0, length, _CHUNK):
            _distances(samples[b], first, points, table, scratch)
            if known.shape[1]:
                _rule_out(table, known[b], values[b], first, scratch[0])
            _to_likelihoods(table, scratch[0])
            for r in range(rows.shape[1]):
                if rows[b, r]:
                    _marginalise(table, rows[b, r], scratch, out[b, r, first : first + _CHUNK])
    return out


@vector_kernel
def _nearest_words(samples: Samples, channel: Coefficients, symbols: Coefficients) -> Array:
    batch, branches, length = samples.shape
    out = np.zeros((batch, length), np.int16)
    points = np.empty((branches, len(symbols)), np.complex64)
    table, scratch = np.zeros((len(symbols), _CHUNK), f32), np.zeros((2, _CHUNK), f32)
    for b in range(batch):
        _superimpose(channel[b], symbols, points)
        for first in range(0, length, _CHUNK):
            _distances(samples[b], first, points, table, scratch)
            least, nearest = scratch[0], out[b, first : first + _CHUNK]
            least[:] = f32(3e38)
            for word in range(len(table)):
                line = table[word]
                for t in range(len(nearest)):
                    nearest[t] = np.int16(word) if line[t] < least[t] else nearest[t]
                    least[t] = min(least[t], line[t])
    return out
