"""Layered belief propagation on many frames side by side."""

import numpy as np

from pncsim.base.arrays import Array, Bits, Ints, Llrs
from pncsim.simd.aligned import scratch
from pncsim.simd.fastmath import exp, log
from pncsim.simd.kernels import vector_kernel
from pncsim.simd.lanes import (
    FLOATS,
    Lanes,
    as_mask,
    every,
    greater,
    lesser,
    load,
    reread,
    store,
    where,
)

f32 = np.float32
i32 = np.int32

_SIGN = -(2**31)
_CERTAIN = 0.9999999  # the largest tanh that single precision can tell from 1: an LLR near 17
_LARGEST = 1e4  # of a min-sum message, which otherwise grows with every iteration


@vector_kernel
def decode_layered(
    llrs: Llrs,
    graph: tuple[Ints, Ints, Ints, Ints],
    variables: int,
    scale: float,
    iterations: int,
    early_stop: bool,
) -> Bits:
    """LLRs (frames, sent) to the bits of the wanted variables. A `scale` of 0 is sum-product.

    The graph is each check's start among the edges, each edge's variable, the variable of each
    LLR, and the wanted variables. A lane that finishes takes the next frame at once, so that a
    hard frame does not hold up easy ones.
    """
    starts, edges, sent, wanted = graph
    out = np.empty((len(llrs), len(wanted)), np.uint8)
    beliefs = scratch(variables * FLOATS, f32)
    messages = scratch(len(edges) * FLOATS, f32)
    degree = 0
    for check in range(len(starts) - 1):
        degree = max(degree, starts[check + 1] - starts[check])
    work = scratch(3 * degree * FLOATS, f32)
    carry = np.zeros(FLOATS, f32)
    frame = np.full(FLOATS, -1)
    spent = np.zeros(FLOATS, np.int64)
    loaded = finished = 0
    while finished < len(llrs):
        for lane in range(FLOATS):
            carry[lane] = f32(frame[lane] >= 0)  # 0 wipes the last frame's messages
        for at in range(0, len(beliefs) if carry.min() == 0 else 0, FLOATS):
            store(beliefs, at, load(beliefs, at) * load(carry, 0))
        for lane in range(FLOATS):
            if frame[lane] < 0 and loaded < len(llrs):
                for i in range(len(sent)):
                    beliefs[sent[i] * FLOATS + lane] += llrs[loaded, i]
                frame[lane] = loaded
                spent[lane] = 0
                loaded += 1
        if scale > 0:
            _min_sum(starts, edges, beliefs, messages, load(carry, 0), f32(scale), work)
        else:
            _sum_product(starts, edges, beliefs, messages, load(carry, 0), work)
        holds = _checks_hold(starts, edges, beliefs) if early_stop else 0
        for lane in range(FLOATS):
            spent[lane] += 1
            if frame[lane] >= 0 and (spent[lane] >= iterations or holds >> lane & 1):
                for i in range(len(wanted)):
                    out[frame[lane], i] = beliefs[wanted[i] * FLOATS + lane] < 0
                frame[lane] = -1
                finished += 1
    return out


@vector_kernel
def _min_sum(
    starts: Ints,
    edges: Ints,
    beliefs: Array,
    messages: Array,
    carry: Lanes,
    scale: np.floating,
    posteriors: Array,
) -> None:
    """One iteration."""
    for check in range(len(starts) - 1):
        first = starts[check]
        degree = starts[check + 1] - starts[check]
        least = second = every(f32(_LARGEST))
        signs = every(i32(0))
        for i in range(degree):
            inward = _inward(edges, beliefs, messages, carry, first + i)
            store(posteriors, i * FLOATS, inward)
            second = lesser(second, greater(least, abs(inward)))
            least = lesser(least, abs(inward))
            signs = signs ^ reread(inward, i32)
        usual = _signed(least * scale, signs)
        rare = _signed(second * scale, signs)
        for i in range(degree):
            inward = load(posteriors, i * FLOATS)
            outward = _signed(where(abs(inward) == least, rare, usual), reread(inward, i32))
            _answer(edges, beliefs, messages, first + i, inward, outward)


@vector_kernel
def _sum_product(
    starts: Ints, edges: Ints, beliefs: Array, messages: Array, carry: Lanes, work: Array
) -> None:
    """One iteration. Products come from both ends, since an erased bit's tanh is zero."""
    for check in range(len(starts) - 1):
        first = starts[check]
        degree = starts[check + 1] - starts[check]
        running = every(f32(_CERTAIN))
        for i in range(degree):
            inward = _inward(edges, beliefs, messages, carry, first + i)
            odds = exp(0 - lesser(abs(inward), 20))
            tanh = _signed((1 - odds) / (1 + odds), reread(inward, i32))
            store(work, 3 * i * FLOATS, inward)
            store(work, (3 * i + 1) * FLOATS, tanh)
            store(work, (3 * i + 2) * FLOATS, running)
            running = _flushed(running * tanh)
        running = every(f32(1))
        for i in range(degree - 1, -1, -1):
            product = load(work, (3 * i + 2) * FLOATS) * running
            running = _flushed(running * load(work, (3 * i + 1) * FLOATS))
            outward = log((1 + product) / (1 - product))
            _answer(edges, beliefs, messages, first + i, load(work, 3 * i * FLOATS), outward)


@vector_kernel
def _inward(edges: Ints, beliefs: Array, messages: Array, carry: Lanes, edge: int) -> Lanes:
    return load(beliefs, edges[np.uint64(edge)] * FLOATS) - carry * load(messages, edge * FLOATS)


@vector_kernel
def _answer(
    edges: Ints, beliefs: Array, messages: Array, edge: int, inward: Lanes, outward: Lanes
) -> None:
    store(beliefs, edges[np.uint64(edge)] * FLOATS, inward + outward)
    store(messages, edge * FLOATS, outward)


@vector_kernel
def _signed(values: Lanes, signs: Lanes) -> Lanes:
    """Negated where the top bit of `signs` is set."""
    return reread(reread(values, i32) ^ signs & _SIGN, f32)


@vector_kernel
def _flushed(values: Lanes) -> Lanes:
    """Products this small say nothing, and would soon be slow subnormal numbers."""
    return where(abs(values) > 1e-12, values, 0)


@vector_kernel
def _checks_hold(starts: Ints, edges: Ints, beliefs: Array) -> np.int64:
    """A bit for each lane in which no check fails, or has a bit that is still undecided."""
    broken = every(i32(0))
    weakest = every(f32(1))
    for check in range(len(starts) - 1):
        signs = every(i32(0))
        for edge in range(starts[check], starts[check + 1]):
            belief = load(beliefs, edges[np.uint64(edge)] * FLOATS)
            signs = signs ^ reread(belief, i32)
            weakest = lesser(weakest, abs(belief))
        broken |= signs
    return np.int64(as_mask(broken > -1) & as_mask(weakest > 0))
