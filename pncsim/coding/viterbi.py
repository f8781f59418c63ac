"""Soft Viterbi decoding of many frames side by side, with 16-bit path metrics."""

import numpy as np

from pncsim.arrays import Array, Bits, Ints, Llrs
from pncsim.kernels import vector_kernel

MEMORY = 6
_STATES = 1 << MEMORY
_HALF = _STATES // 2
_LANES = 64

# LLRs are held in steps of 1/16 up to 32, where the odds of a wrong sign are e^-32. A branch
# then adds at most 1022, metrics lie within 12 branches of each other, and int16 cannot overflow.
_STEPS_PER_UNIT = 16
_LIMIT = 511
_UNREACHED = 14000

i16, u16, u32, u64 = np.int16, np.uint16, np.uint32, np.uint64


@vector_kernel
def viterbi(llrs: Llrs, outputs: Ints) -> Bits:
    """Decode LLRs (frames, 2 * steps) of a trellis that starts and ends in state 0.

    `outputs[r]` holds the two coded bits for register contents r, newest input highest. Both
    generators must tap the newest and the oldest input, which makes every butterfly symmetric.
    """
    frames, length = llrs.shape
    steps = length // 2
    out = np.empty((frames, steps - MEMORY), np.uint8)
    soft = np.zeros((length, _LANES), i16)
    rounded = np.empty(length, i16)
    choices = np.empty((steps, _HALF // 8, _LANES), u16)
    for first in range(0, frames, _LANES):
        used = min(_LANES, frames - first)
        for lane in range(used):
            _round(llrs[first + lane], rounded)
            for t in range(length):
                soft[t, lane] = rounded[t]
        _search(soft, outputs, choices)
        _trace_back(choices, out[first : first + used])
    return out


@vector_kernel
def _round(llrs: Llrs, rounded: Array) -> None:
    for t in range(len(llrs)):
        scaled = llrs[t] * np.float32(_STEPS_PER_UNIT)
        rounded[t] = np.int32(np.rint(min(max(scaled, np.float32(-_LIMIT)), np.float32(_LIMIT))))


@vector_kernel
def _search(soft: Array, outputs: Ints, choices: Array) -> None:
    """Add, compare, select. States 2i and 2i + 1 lead to i and i + 32.

    Those two choices go to bits 2 (i % 8) and 2 (i % 8) + 1 of choices[t, i // 8]. Writing to the
    two halves of `new`, rather than to neighbours, lets the compiler see that they never overlap.
    """
    old = np.empty((_STATES, _LANES), i16)
    new = np.empty((_STATES, _LANES), i16)
    branches = np.empty((4, _LANES), i16)
    chosen = np.empty((_HALF // 8, _LANES), u16)
    new[:] = _UNREACHED
    new[0] = 0
    for t in range(len(choices)):
        old, new = new, old
        for lane in range(_LANES):
            # Taking off state 0's metric keeps all of them near zero.
            x, y, base = soft[2 * t, lane], soft[2 * t + 1, lane], old[0, lane]
            branches[0, lane] = -x - y - base
            branches[1, lane] = -x + y - base
            branches[2, lane] = x - y - base
            branches[3, lane] = x + y - base
        for i in range(_HALF):
            same, other = u64(outputs[2 * i]), u64(3 - outputs[2 * i])
            for lane in range(_LANES):
                even, odd = old[2 * i, lane], old[2 * i + 1, lane]
                p, q = branches[same, lane], branches[other, lane]
                a, b, c, d = i16(even + p), i16(odd + q), i16(even + q), i16(odd + p)
                new[i, lane] = min(a, b)
                new[i + _HALF, lane] = min(c, d)
                chosen[i >> 3, lane] = (
                    chosen[i >> 3, lane] >> 2 | u16(b < a) << 14 | u16(d < c) << 15
                )
        for word in range(_HALF // 8):
            for lane in range(_LANES):
                choices[t, word, lane] = chosen[word, lane]


@vector_kernel
def _trace_back(choices: Array, out: Bits) -> None:
    states = np.zeros(_LANES, u32)
    inputs = np.empty((len(choices), _LANES), np.uint8)
    for t in range(len(choices) - 1, MEMORY - 1, -1):
        step, decided = choices[t], inputs[t]
        for lane in range(_LANES):
            state = states[lane]
            low = u32(step[0, lane] | u32(step[1, lane]) << u32(16))
            high = u32(step[2, lane] | u32(step[3, lane]) << u32(16))
            place = u32((state << u32(1) | state >> u32(MEMORY - 1)) & u32(31))
            oldest = u32(u32(high if state & u32(16) else low) >> place & u32(1))
            decided[lane] = oldest
            states[lane] = (state << u32(1) | oldest) & u32(_STATES - 1)
    for lane in range(len(out)):
        for t in range(out.shape[1]):
            out[lane, t] = inputs[t + MEMORY, lane]
