"""What soft bits leave unknown of the bits that were sent: one minus their mutual information.

For LLRs L, signed so that right is positive, it is the least over scales s of the mean of
log2(1 + exp(-s L)). That is the generalised mutual information, which also holds for LLRs
that are quantised, or come from a wrong channel estimate.

A `rho` above 0 puts ((1 + exp(-s L))^rho - 1) / (2^rho - 1) in place of the logarithm, as in
Gallager's error exponent. An erased bit still counts as 1, but a wrong one for more.
"""

import numpy as np

from pncsim.base.arrays import Array, Ints, Llrs
from pncsim.simd.aligned import scratch
from pncsim.simd.fastmath import exp, log
from pncsim.simd.kernels import vector_kernel
from pncsim.simd.lanes import FLOATS, every, greater, lesser, load, load_first, store, where

f32 = np.float32

SCALES = (2.0 ** (np.arange(-4, 3) / 2)).astype(f32)
AS_GIVEN = 4  # the place of the scale 1
_LIMIT = 32  # of an LLR, as in the Viterbi decoder


@vector_kernel
def equivocation_sums(llrs: Llrs, sent: Array, rows: Ints, rho: float) -> Array:
    """Summed over the symbols, at each scale: (batch, r, scales).

    It takes LLRs (batch, r, symbols) of rows (batch, r), and int32 joint words (batch, symbols).
    """
    batch, count, length = llrs.shape
    out = np.zeros((batch, count, len(SCALES)))
    sums = scratch(len(SCALES) * FLOATS, f32)
    of_erasure = 2**rho - 1 if rho else np.log(2)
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
            size = lesser(abs(llr), _LIMIT)
            wrong = lesser(greater(where(bits & 1 == 1, llr, 0 - llr), 0), _LIMIT)
            for s in range(len(SCALES)):
                loss = wrong * SCALES[s] + log(1 + exp(size * -SCALES[s]))
                if rho:
                    loss = exp(loss * rho) - 1
                store(sums, s * FLOATS, load(sums, s * FLOATS) + loss)
        for s in range(len(SCALES)):
            total = f32(0)
            for lane in range(FLOATS):
                total += sums[s * FLOATS + lane]
            # The zeros that fill the last vector counted as erasures.
            out[b, r, s] = max(total / of_erasure - -length % FLOATS, 0)
    return out
