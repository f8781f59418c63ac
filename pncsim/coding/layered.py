"""Layered belief propagation on many frames side by side."""

import numpy as np

from pncsim.arrays import Array, Bits, Ints, Llrs
from pncsim.fastmath import exp, log
from pncsim.kernels import vector_kernel

f32 = np.float32

_LANES = 32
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
    beliefs, messages = np.zeros((variables, _LANES), f32), np.zeros((len(edges), _LANES), f32)
    degree = 0
    for check in range(len(starts) - 1):
        degree = max(degree, starts[check + 1] - starts[check])
    work = np.zeros((3, degree + 2, _LANES), f32)
    carry, broken = np.zeros(_LANES, f32), np.zeros(_LANES, f32)
    frame, spent = np.full(_LANES, -1), np.zeros(_LANES, np.int64)
    loaded = finished = 0
    while finished < len(llrs):
        for lane in range(_LANES):
            carry[lane] = f32(frame[lane] >= 0)  # 0 wipes the last frame's messages
            if frame[lane] < 0 and loaded < len(llrs):
                for variable in range(variables):
                    beliefs[variable, lane] = 0
                for i in range(len(sent)):
                    beliefs[sent[i], lane] += llrs[loaded, i]
                frame[lane], spent[lane] = loaded, 0
                loaded += 1
        _iterate(starts, edges, beliefs, messages, carry, f32(scale), work)
        if early_stop:
            _find_broken(starts, edges, beliefs, broken, work[0, 0])
        for lane in range(_LANES):
            spent[lane] += 1
            done = spent[lane] >= iterations or (early_stop and broken[lane] == 0)
            if frame[lane] >= 0 and done:
                for i in range(len(wanted)):
                    out[frame[lane], i] = beliefs[wanted[i], lane] < 0
                frame[lane] = -1
                finished += 1
    return out


@vector_kernel
def _iterate(
    starts: Ints,
    edges: Ints,
    beliefs: Array,
    messages: Array,
    carry: Array,
    scale: f32,
    work: Array,
) -> None:
    inward, outward = work[0], work[1]
    for check in range(len(starts) - 1):
        first, degree = starts[check], starts[check + 1] - starts[check]
        for i in range(degree):
            belief, old, new = beliefs[edges[first + i]], messages[first + i], inward[i]
            for lane in range(len(new)):
                new[lane] = belief[lane] - carry[lane] * old[lane]
        if scale > 0:
            _min_sum(inward, degree, scale, outward, work[2])
        else:
            _sum_product(inward, degree, outward, work[2])
        for i in range(degree):
            belief, message = beliefs[edges[first + i]], messages[first + i]
            own, new = inward[i], outward[i]
            for lane in range(len(new)):
                message[lane] = new[lane]
                belief[lane] = own[lane] + new[lane]


@vector_kernel
def _min_sum(inward: Array, degree: int, scale: f32, outward: Array, work: Array) -> None:
    least, second, sign = work[0], work[1], work[2]
    for lane in range(len(sign)):
        least[lane], second[lane], sign[lane] = f32(_LARGEST), f32(_LARGEST), scale
    for i in range(degree):
        line = inward[i]
        for lane in range(len(line)):
            size = abs(line[lane])
            second[lane] = min(second[lane], max(least[lane], size))
            least[lane] = min(least[lane], size)
            sign[lane] = -sign[lane] if line[lane] < 0 else sign[lane]
    for i in range(degree):
        line, new = inward[i], outward[i]
        for lane in range(len(line)):
            other, best = second[lane], least[lane]
            size = sign[lane] * (other if abs(line[lane]) == best else best)
            new[lane] = -size if line[lane] < 0 else size


@vector_kernel
def _sum_product(inward: Array, degree: int, outward: Array, tanhs: Array) -> None:
    """Products from both ends, since an erased bit's tanh is zero and cannot be divided out."""
    running = tanhs[degree]
    running[:] = f32(_CERTAIN)
    for i in range(degree):
        line, own, before = inward[i], tanhs[i], outward[i]
        for lane in range(len(line)):
            odds = exp(max(-abs(line[lane]), f32(-20)))
            size = (f32(1) - odds) / (f32(1) + odds)
            own[lane] = -size if line[lane] < 0 else size
        for lane in range(len(line)):
            before[lane] = running[lane]
            running[lane] = _flushed(running[lane] * own[lane])
    running[:] = 1
    for i in range(degree - 1, -1, -1):
        own, new = tanhs[i], outward[i]
        for lane in range(len(new)):
            product = new[lane] * running[lane]
            running[lane] = _flushed(running[lane] * own[lane])
            new[lane] = log((f32(1) + product) / (f32(1) - product))


@vector_kernel
def _flushed(value: f32) -> f32:
    """Products this small say nothing, and would soon be slow subnormal numbers."""
    return value if abs(value) > f32(1e-12) else f32(0)


@vector_kernel
def _find_broken(starts: Ints, edges: Ints, beliefs: Array, broken: Array, sign: Array) -> None:
    """Above zero for each lane in which a check fails, or has a bit that is still undecided."""
    broken[:] = 0
    for check in range(len(starts) - 1):
        sign[:] = 1
        for edge in range(starts[check], starts[check + 1]):
            line = beliefs[edges[edge]]
            for lane in range(len(line)):
                kept = sign[lane] if line[lane] > 0 else f32(0)
                sign[lane] = -sign[lane] if line[lane] < 0 else kept
        for lane in range(len(sign)):
            broken[lane] += f32(1) - sign[lane]
