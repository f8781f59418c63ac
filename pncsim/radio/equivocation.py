"""What soft bits leave unknown of the bits that were sent.

The equivocation of LLRs L, signed so that right is positive, is the least over scales s of the
mean of log2(1 + exp(-s L)). That is one minus their generalised mutual information (Kaplan and
Shamai, 1993), which holds for LLRs that are quantised or come from a wrong channel estimate too.
"""

import numpy as np

from pncsim.arrays import Array, Ints, Llrs
from pncsim.fastmath import exp, log
from pncsim.kernels import vector_kernel
from pncsim.lanes import FLOATS, every, greater, lesser, load, load_first, scratch, store, where

f32 = np.float32

SCALES = (2.0 ** (np.arange(-2, 4) / 2)).astype(f32)
AS_GIVEN = 2  # the place of the scale 1


@vector_kernel
def equivocation_sums(llrs: Llrs, sent: Array, rows: Ints) -> Array:
    """In bits, over the symbols, at each scale: (batch, r, scales).

    It takes LLRs (batch, r, symbols) of rows (batch, r), and int32 joint words (batch, symbols).
    """
    batch, count, length = llrs.shape
    out, sums = np.zeros((batch, count, len(SCALES))), scratch(len(SCALES) * FLOATS, f32)
    spare = (-length % FLOATS) * np.log(2)  # from the zeros that fill the last vector
    for b, r in np.ndindex(batch, count):
        if rows[b, r] == 0:
            continue
        for s in range(len(SCALES)):
            store(sums, s * FLOATS, every(f32(0)))
        for t in range(0, length, FLOATS):
            bits = load_first(sent, b * length + t, length - t) & rows[b, r]
            for shift in (8, 4, 2, 1):
                bits = bits ^ bits >> shift
            llr = load_first(llrs, (b * count + r) * length + t, length - t)
            wrong, size = greater(where(bits & 1 == 1, llr, 0 - llr), 0), lesser(abs(llr), 28)
            for s in range(len(SCALES)):
                nats = wrong * SCALES[s] + log(1 + exp(size * -SCALES[s]))
                store(sums, s * FLOATS, load(sums, s * FLOATS) + nats)
        for s in range(len(SCALES)):
            total = -spare
            for lane in range(FLOATS):
                total += sums[s * FLOATS + lane]
            out[b, r, s] = max(total, 0) / np.log(2)
    return out
