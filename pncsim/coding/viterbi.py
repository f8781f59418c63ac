"""Soft Viterbi decoding, with 32 frames side by side in 16-bit path metrics.

A state has its newest input lowest, so of 64 states i and i + 32 lead to 2i and 2i + 1. As each
lane is a frame, no step moves anything between lanes, which is slow without AVX-512.

Metrics of 8 bits, as in VOLK, would not do: in fading, one frame's LLRs span from nothing to
certainty.
"""

import numpy as np

from pncsim.base.arrays import Array, Bits, Ints, Llrs
from pncsim.base.threads import shared_out
from pncsim.simd.aligned import scratch
from pncsim.simd.fastmath import nearest_whole
from pncsim.simd.kernels import vector_kernel
from pncsim.simd.lanes import (
    BYTES,
    FLOATS,
    Lanes,
    as_mask,
    every,
    greater,
    lesser,
    load,
    load_first,
    reread,
    store,
    unzipped,
)

MOST_MEMORY = 8
_LANES = BYTES // 2
_BUTTERFLY_NS = 0.1  # for each frame

# LLRs are held in steps of 1/16 up to 32, where the odds of a wrong sign are e^-32. A branch
# then adds at most 1022, and metrics lie within 16 branches of each other. So int16 cannot
# overflow if they are brought back to zero every 16 steps.
_STEPS_PER_UNIT = 16
_LIMIT = 511
_UNREACHED = 16400
_CENTRE_EVERY = 16

u64 = np.uint64


def branch_bits(taps: Ints) -> Array:
    """The two coded bits, as one number, on the way from each lower state i to 2i.

    Taps have the newest input highest. Both generators must tap the newest and the oldest, so
    that the butterfly's other three branches have the same bits or the opposite ones.
    """
    mirrored = np.array([int(f"{each:b}"[::-1], 2) for each in taps])
    half = 1 << int(taps[0]).bit_length() - 2
    first, second = np.bitwise_count(mirrored[:, None] & 2 * np.arange(half)) & 1
    return np.asarray(2 * first + second, u64)


def viterbi(llrs: Llrs, branches: Array) -> Bits:
    """Decode LLRs (frames, 2 * steps) of a trellis that starts and ends in state 0."""
    memory = len(branches).bit_length()
    steps = llrs.shape[1] // 2
    frame_ns = _BUTTERFLY_NS * steps * len(branches)
    packed = shared_out(lambda at: _decode(llrs[at], branches, memory), len(llrs), frame_ns)
    return np.unpackbits(packed, axis=1, count=steps - memory)


@vector_kernel
def _decode(llrs: Llrs, branches: Array, memory: int) -> Array:
    """Eight bits to a byte."""
    frames = len(llrs)
    steps = llrs.shape[1] // 2
    states = 1 << memory
    out = np.empty((frames, -(-(steps - memory) // 8)), np.uint8)
    room = steps // FLOATS * FLOATS + FLOATS
    pairs = scratch(room, np.int32)
    soft = scratch((room, _LANES), np.int32)
    metrics = scratch(2 * states * _LANES, np.int16)
    costs = scratch(4 * _LANES, np.int16)
    choices = np.empty((steps, states), np.uint32)
    paths = np.empty(_LANES, u64)
    for first in range(0, frames, _LANES):
        used = min(_LANES, frames - first)
        for lane in range(used):
            _round(llrs[first + lane], pairs)
            for t in range(steps):
                soft[t, u64(lane)] = pairs[t]
        _search(soft, branches, metrics, costs, choices)
        _trace_back(choices, memory, paths[:used], out[first : first + used])
    return out


@vector_kernel
def _round(llrs: Llrs, pairs: Array) -> None:
    """Each step's two LLRs, as the halves of an int32."""
    for t in range(0, len(llrs), 2 * FLOATS):
        x, y = unzipped(_rounded(llrs, t), _rounded(llrs, t + FLOATS))
        store(pairs, t // 2, y << 16 | x & 0xFFFF)


@vector_kernel
def _rounded(llrs: Llrs, at: int) -> Lanes:
    scaled = load_first(llrs, at, len(llrs) - at) * _STEPS_PER_UNIT
    return nearest_whole(lesser(greater(scaled, -_LIMIT), _LIMIT))


@vector_kernel
def _search(soft: Array, branches: Array, metrics: Array, costs: Array, choices: Array) -> None:
    """Add, compare, select. A choice has a bit for each frame: set if the upper state won."""
    half = len(branches)
    old = 0
    new = 2 * half * _LANES
    for state in range(2 * half):
        store(metrics, state * _LANES, every(np.int16(_UNREACHED * (state > 0))))
    for t in range(len(choices)):
        x, y = unzipped(
            reread(load(soft, t * _LANES), np.int16),
            reread(load(soft, t * _LANES + FLOATS), np.int16),
        )
        for bits, cost in enumerate((0 - x - y, y - x, x - y, x + y)):
            store(costs, bits * _LANES, cost)
        for i in range(half):
            low = load(metrics, old + i * _LANES)
            high = load(metrics, old + (i + half) * _LANES)
            cost = load(costs, branches[i] * u64(_LANES))
            a = low + cost
            b = high - cost
            c = low - cost
            d = high + cost
            store(metrics, new + 2 * i * _LANES, lesser(a, b))
            store(metrics, new + (2 * i + 1) * _LANES, lesser(c, d))
            choices[t, 2 * i] = as_mask(b < a)
            choices[t, 2 * i + 1] = as_mask(d < c)
        if t % _CENTRE_EVERY == 0:
            centre = load(metrics, new)
            for at in range(new, new + 2 * half * _LANES, _LANES):
                store(metrics, at, load(metrics, at) - centre)
        old, new = new, old


@vector_kernel
def _trace_back(choices: Array, memory: int, paths: Array, out: Array) -> None:
    """A path holds the inputs found so far, the earliest highest: so its top bits are its state."""
    paths[:] = 0
    for back in range(len(choices) - memory):
        t = len(choices) - memory - 1 - back
        for lane in range(len(paths)):
            chosen = u64(choices[u64(t + memory), paths[lane] >> u64(64 - memory)])
            paths[lane] = paths[lane] >> u64(1) | chosen >> u64(lane) << u64(63)
        if t % 8 == 0:
            for lane in range(len(paths)):
                out[lane, u64(t // 8)] = paths[lane] >> u64(56)
