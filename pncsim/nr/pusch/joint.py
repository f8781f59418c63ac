"""The soft bits of XORs of two MTs' label bits, given any that are already known."""

import numpy as np

from pncsim.base.arrays import Array, Ints, Samples
from pncsim.simd.aligned import scratch
from pncsim.simd.fastmath import exp
from pncsim.simd.kernels import vector_kernel
from pncsim.simd.lanes import FLOATS, every, greater, load, load_first, store, store_first, where

f32 = np.float32

_RULED_OUT = -1e30


@vector_kernel
def soft_parities(
    matched: Array, first: Samples, second: Samples, known: Array, of_label: Array, masks: Ints
) -> Array:
    """P(even) - P(odd) of each mask of the joint label's bits, (masks, elements).

    The rows of `matched` are both outputs' real and imaginary parts, both gains, and the real and
    imaginary parts of the gain between them. A label is possible at an element if its number in
    `of_label` is that element's in `known`.
    """
    count = matched.shape[1]
    labels = len(first) * len(second)
    out = np.empty((len(masks), count), f32)
    table = scratch(labels * FLOATS, f32)
    given = scratch(8 * FLOATS, f32)
    for at in range(0, count, FLOATS):
        for i in range(8):
            store(given, i * FLOATS, load_first(matched, i * count + at, count - at))
        allowed = load_first(known, at, count - at)
        best = every(f32(_RULED_OUT))
        for a, x in enumerate(first):
            cross_real = load(given, 6 * FLOATS)
            cross_imag = load(given, 7 * FLOATS)
            first_fit = 2 * (load(given, 0) * x.real + load(given, FLOATS) * x.imag)
            first_fit = first_fit - load(given, 4 * FLOATS) * (x.real**2 + x.imag**2)
            real = 2 * (load(given, 2 * FLOATS) - cross_real * x.real - cross_imag * x.imag)
            imag = 2 * (load(given, 3 * FLOATS) - cross_real * x.imag + cross_imag * x.real)
            for b, y in enumerate(second):
                label = a * len(second) + b
                energy = y.real**2 + y.imag**2
                fit = first_fit + real * y.real + imag * y.imag - load(given, 5 * FLOATS) * energy
                fit = where(allowed == of_label[label], fit, _RULED_OUT)
                store(table, label * FLOATS, fit)
                best = greater(best, fit)
        for place in range(0, len(table), FLOATS):
            store(table, place, exp(greater(load(table, place) - best, -40)))
        step = FLOATS
        while step < len(table):  # a Walsh-Hadamard transform
            for start in range(0, len(table), 2 * step):
                for place in range(start, start + step, FLOATS):
                    even = load(table, place)
                    odd = load(table, place + step)
                    store(table, place, even + odd)
                    store(table, place + step, even - odd)
            step *= 2
        for i, mask in enumerate(masks):
            store_first(
                out, i * count + at, count - at, load(table, mask * FLOATS) / load(table, 0)
            )
    return out
