"""Soft Viterbi decoding, with the 64 states side by side in 16-bit path metrics.

A state has its newest input lowest, so states i and i + 32 lead to 2i and 2i + 1. Two frames go
through the trellis together, which fills the time that each step waits for the one before.
"""

from typing import Any

import numpy as np

from pncsim.arrays import Array, Bits, Ints, Llrs
from pncsim.fastmath import nearest_whole
from pncsim.kernels import vector_kernel
from pncsim.lanes import (
    FLOATS,
    Lanes,
    as_mask,
    every,
    greater,
    lesser,
    load,
    load_first,
    reread,
    scratch,
    store,
    unzipped,
    where,
    zipped,
)

MEMORY = 6
_HALF = 1 << MEMORY - 1
_STATES = np.arange(2 * _HALF, dtype=np.int16)

# LLRs are held in steps of 1/16 up to 32, where the odds of a wrong sign are e^-32. A branch
# then adds at most 1022, and metrics lie within 12 branches of each other. So int16 cannot
# overflow if they are brought back to zero every 16 steps.
_STEPS_PER_UNIT = 16
_LIMIT = 511
_UNREACHED = 14000
_CENTRE_EVERY = 16
_TOGETHER = 8  # frames that are traced back side by side

u64 = np.uint64


def branch_signs(taps: Ints) -> Array:
    """How each of the two LLRs counts on the way from state i to 2i: (2, 32).

    Taps have the newest input highest. Both generators must tap the newest and the oldest, so
    that the butterfly's other three branches count the same or the opposite.
    """
    mirrored = np.array([int(f"{each:0{MEMORY + 1}b}"[::-1], 2) for each in taps])
    coded = np.bitwise_count(mirrored[:, None] & 2 * np.arange(_HALF)) & 1
    return np.asarray(2 * coded.astype(np.int16) - 1)


@vector_kernel
def viterbi(llrs: Llrs, signs: Array) -> Bits:
    """Decode LLRs (frames, 2 * steps) of a trellis that starts and ends in state 0."""
    frames, steps = len(llrs), llrs.shape[1] // 2
    out = np.empty((frames, steps - MEMORY), np.uint8)
    room = steps // FLOATS * FLOATS + 2 * FLOATS
    soft = scratch(4 * room, np.int32).reshape(2, room, 2)
    choices = scratch(room * 2 * _TOGETHER, np.uint32).reshape(room, -1)
    inputs = np.empty((-(-out.shape[1] // 8), _TOGETHER), u64)
    word = np.empty(len(inputs), u64)
    paths, bits = choices.view(u64), word.view(np.uint8)
    for first in range(0, frames, _TOGETHER):
        used = min(_TOGETHER, frames - first)
        for lane in range(0, used, 2):
            _round(llrs[first + lane], soft[0])
            _round(llrs[first + min(lane + 1, used - 1)], soft[1])
            _search(soft[0], soft[1], signs, choices[:steps], u64(2 * lane))
        _trace_back(paths, inputs)
        for lane in range(used):
            for i in range(len(word)):
                word[i] = inputs[i, lane]
            decoded = out[first + lane]
            for t in range(len(decoded)):
                decoded[t] = bits[t]
    return out


@vector_kernel
def _round(llrs: Llrs, soft: Array) -> None:
    """Each step's sum and difference of LLRs.

    Each goes in both halves of an int32, which a CPU can spread over a vector as it loads it.
    """
    for t in range(0, len(llrs), 2 * FLOATS):
        x, y = unzipped(_rounded(llrs, t), _rounded(llrs, t + FLOATS))
        first, second = zipped(x + y, x - y)
        store(soft, t, first << 16 | first & 0xFFFF)
        store(soft, t + FLOATS, second << 16 | second & 0xFFFF)


@vector_kernel
def _rounded(llrs: Llrs, at: int) -> Lanes:
    scaled = load_first(llrs, at, len(llrs) - at) * _STEPS_PER_UNIT
    return nearest_whole(lesser(greater(scaled, -_LIMIT), _LIMIT))


@vector_kernel
def _search(first: Array, second: Array, signs: Array, choices: Array, at: Any) -> None:
    """Two frames, whose choices go to four columns from `at` on."""
    unreached = every(np.int16(_UNREACHED))
    one = other = where(load(_STATES, 0) == 0, 0, unreached), unreached
    sign = load(signs, 0)
    alike = sign == load(signs, _HALF)
    for step in range(len(choices)):
        t = u64(step)
        one, choices[t, at], choices[t, at + u64(1)] = _step(
            one, where(alike, _spread(first[t, 0]), _spread(first[t, 1])) * sign
        )
        other, choices[t, at + u64(2)], choices[t, at + u64(3)] = _step(
            other, where(alike, _spread(second[t, 0]), _spread(second[t, 1])) * sign
        )
        if step % _CENTRE_EVERY == 0:
            one = one[0] - one[0][0], one[1] - one[0][0]
            other = other[0] - other[0][0], other[1] - other[0][0]


@vector_kernel
def _spread(twice: Any) -> Lanes:
    return reread(every(twice), np.int16)


@vector_kernel
def _step(metrics: Lanes, cost: Lanes) -> tuple[Lanes, Any, Any]:
    """Add, compare, select. The masks say which even and odd states came from the upper half."""
    low, high = metrics
    a, b, c, d = low + cost, high - cost, low - cost, high + cost
    return zipped(lesser(a, b), lesser(c, d)), as_mask(b < a), as_mask(d < c)


@vector_kernel
def _trace_back(paths: Array, inputs: Array) -> None:
    """Each frame's inputs, a byte each. Choices past the end are zero, and so keep to state 0.

    A state's place among the choices is the state with its newest input moved to the top.
    """
    place = eight = every(u64(0))
    for i in range(len(inputs) - 1, -1, -1):
        for t in range(7, -1, -1):
            oldest = load(paths, (8 * i + t + MEMORY) * _TOGETHER) >> place & 1
            place = (place & 1) << 5 | place >> 1 & 15 | oldest << 4
            eight = eight << 8 | oldest
        store(inputs, i * _TOGETHER, eight)
