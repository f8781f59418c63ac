"""Encoding and decoding a code block, with the rows of each circulant across the lanes.

The decoder is layered, in 16-bit integers, and within 0.1 dB of sum-product.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Bits, Ints, Llrs
from pncsim.coding.nr_ldpc import CORE_ROWS, WORD_COLUMNS, lifted_rows
from pncsim.simd.aligned import scratch
from pncsim.simd.kernels import kernel, vector_kernel
from pncsim.simd.lanes import BYTES, Lanes, as_mask, every, greater, lesser, load, store, where

i16 = np.int16

ITERATIONS = 20
_LANES = BYTES // 2
# LLRs are whole numbers of 1/32. A belief is an input and at most 30 messages, so it fits.
_UNIT = 32
_LARGEST_INPUT = 4000
_LARGEST_MESSAGE = 900
_FEW_BITS = 5  # in a check, below which a bit weighs too much in what it is told
_BEND = 20  # ln(1 + e^-t) is taken as the greater of 0 and 5/8 - t/4


class Graph(NamedTuple):
    """Each row's first edge, and each edge's column and shift."""

    starts: Ints
    columns: Ints
    shifts: Ints
    size: int
    word_columns: int


@cache
def lifted(graph: int, size: int) -> Graph:
    rows = lifted_rows(graph, size)
    columns, shifts = np.array([edge for row in rows for edge in row.items()]).T.copy()
    return Graph(np.cumsum([0, *map(len, rows)]), columns, shifts, size, WORD_COLUMNS[graph])


@kernel
def encode(words: Bits, graph: Graph, rows: int) -> Bits:
    """Words (blocks, bits), less their fillers, to the word and the parities of so many rows."""
    starts, columns, shifts, size, first = graph
    out = np.zeros((len(words), (first + rows) * size), np.uint8)
    for block in range(len(words)):
        bits = out[block].reshape(-1, size)
        total = np.zeros(size, np.uint8)
        for i in range(words.shape[1]):
            out[block, i] = words[block, i]
        # In the sum of the core's rows every parity cancels, but for one shift of the first.
        lone = 0
        for edge in range(starts[CORE_ROWS]):
            if columns[edge] < first:
                _add_shifted(total, bits[columns[edge]], shifts[edge])
            elif columns[edge] == first:
                lone ^= shifts[edge]
        _add_shifted(bits[first], total, (size - lone) % size)
        for row in range(rows):
            target = first + row + (row < CORE_ROWS)
            for edge in range(starts[row], starts[row + 1]):
                if columns[edge] < target and row != CORE_ROWS - 1:
                    _add_shifted(bits[target], bits[columns[edge]], shifts[edge])
    return out


@vector_kernel
def _add_shifted(total: Bits, bits: Bits, shift: int) -> None:
    left = len(bits) - shift
    for i in range(left):
        total[np.uint64(i)] ^= bits[np.uint64(i + shift)]
    for i in range(shift):
        total[np.uint64(left + i)] ^= bits[np.uint64(i)]


@vector_kernel
def decode(llrs: Llrs, graph: Graph, iterations: int, word: Bits) -> bool:
    """Layered decoding of the LLRs of whole columns. False if `word` is largely undecided,
    which would otherwise read as zeros and pass its CRC.

    A column is kept twice over, so that any shift of it lies in one piece, and it stays turned as
    the last row left it. Each row reads one such copy and writes another.
    """
    starts, columns, shifts, size, first = graph
    count = len(llrs) // size
    padded = -(-size // _LANES) * _LANES
    rows = count - first
    stride = 2 * padded
    beliefs = scratch(2 * count * stride, i16)
    messages = scratch(starts[rows] * padded, i16)
    work = scratch(32 * _LANES, i16)
    places = np.empty((2, 32), np.int64)
    homes = np.arange(count) * 2 * stride
    turns = np.zeros(count, np.int64)
    for column in range(count):
        belief = beliefs[homes[column] :]
        given = llrs[column * size :]
        for i in range(size):
            scaled = min(max(given[np.uint64(i)] * _UNIT, -_LARGEST_INPUT), _LARGEST_INPUT)
            belief[np.uint64(i)] = belief[np.uint64(size + i)] = np.int32(np.rint(scaled))
        for i in range(2 * size, size + padded):
            belief[i] = belief[i - size]
    for _ in range(iterations):
        for row in range(rows):
            degree = starts[row + 1] - starts[row]
            for i in range(degree):
                column = columns[starts[row] + i]
                shift = shifts[starts[row] + i]
                ahead = shift - turns[column]
                places[0, i] = homes[column] + ahead + size * (ahead < 0)
                homes[column] = places[1, i] = (4 * column + 1) * stride - homes[column]
                turns[column] = shift
            for at in range(0, size, _LANES):
                first_message = starts[row] * padded + at * degree
                step = beliefs, messages, first_message, places, degree, at, size, work
                if degree > _FEW_BITS:
                    _update_many(*step)
                else:
                    _update_few(*step)
        if _checks_hold(beliefs, graph, rows, homes, turns):
            break
    undecided = 0
    for column in range(-(-len(word) // size)):
        belief = beliefs[homes[column] + size - turns[column] :]
        found = word[column * size :]
        for i in range(min(size, len(found))):
            found[np.uint64(i)] = belief[np.uint64(i)] < 0
            undecided += belief[np.uint64(i)] == 0
    return 4 * undecided < len(word)


@vector_kernel
def _update_many(
    beliefs: Array,
    messages: Array,
    first: int,
    places: Ints,
    degree: int,
    at: int,
    size: int,
    work: Array,
) -> None:
    """Approximate min* (Jones, Vallés, Smith and Villasenor, 2003), for a vector of checks.

    The least sure bit is told what all the others say, and the others what all of them say.
    """
    least = rest = every(i16(_LARGEST_MESSAGE))
    signs = every(i16(0))
    for i in range(degree):
        inward = load(beliefs, places[0, i] + at) - load(messages, first + i * _LANES)
        store(work, i * _LANES, inward)
        sureness = greater(inward, 0 - inward)
        rest = _joined(rest, greater(least, sureness))
        least = lesser(least, sureness)
        signs = signs ^ inward
    whole = _joined(rest, least)
    for i in range(degree):
        inward = load(work, i * _LANES)
        flip = (signs ^ inward) >> 15
        outward = (where(greater(inward, 0 - inward) == least, rest, whole) ^ flip) - flip
        store(messages, first + i * _LANES, outward)
        store(beliefs, places[1, i] + at, inward + outward)
        store(beliefs, places[1, i] + at + size, inward + outward)


@vector_kernel
def _update_few(
    beliefs: Array,
    messages: Array,
    first: int,
    places: Ints,
    degree: int,
    at: int,
    size: int,
    work: Array,
) -> None:
    """Each bit is told what those before it and those after it say."""
    running = every(i16(_LARGEST_MESSAGE))
    signs = every(i16(0))
    for i in range(degree):
        inward = load(beliefs, places[0, i] + at) - load(messages, first + i * _LANES)
        store(work, 2 * i * _LANES, inward)
        store(work, (2 * i + 1) * _LANES, running)
        running = _joined(running, greater(inward, 0 - inward))
        signs = signs ^ inward
    running = every(i16(_LARGEST_MESSAGE))
    for i in range(degree - 1, -1, -1):
        inward = load(work, 2 * i * _LANES)
        flip = (signs ^ inward) >> 15
        outward = (_joined(running, load(work, (2 * i + 1) * _LANES)) ^ flip) - flip
        running = _joined(running, greater(inward, 0 - inward))
        store(messages, first + i * _LANES, outward)
        store(beliefs, places[1, i] + at, inward + outward)
        store(beliefs, places[1, i] + at + size, inward + outward)


@vector_kernel
def _joined(one: Lanes, other: Lanes) -> Lanes:
    """How sure the XOR of two bits is."""
    low = lesser(one, other)
    high = greater(one, other)
    near = greater(_BEND - (high - low >> 2), 0)
    far = greater(_BEND - (high + low >> 2), 0)
    return greater(low - near + far, 0)


@vector_kernel
def _checks_hold(beliefs: Array, graph: Graph, rows: int, homes: Ints, turns: Ints) -> bool:
    starts, columns, shifts, size, _ = graph
    for row in range(rows):
        for at in range(0, size, _LANES):
            signs = every(i16(0))
            for edge in range(starts[row], starts[row + 1]):
                ahead = shifts[edge] - turns[columns[edge]]
                signs ^= load(beliefs, homes[columns[edge]] + ahead + size * (ahead < 0) + at)
            if as_mask(signs < 0):
                return False
    return True
