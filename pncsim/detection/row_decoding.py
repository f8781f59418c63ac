"""From an AP's samples to the words of rows, at either fidelity."""

import numpy as np

from pncsim.base.arrays import Array, Bits, Coefficients, Ints, Llrs, Samples
from pncsim.detection.demapping import row_llrs
from pncsim.detection.error_draws import FastShape, drawn_words
from pncsim.detection.shape import Shape


def decode_rows(
    shape: Shape,
    samples: Array,
    estimates: Coefficients,
    rows: Ints,
    known: tuple[Ints, Bits] | None = None,
) -> Bits:
    """Words (batch, r, word_bits), given any `known` rows and their words. Row 0 gives zeros."""
    constellation = shape.frame.constellation
    code = shape.frame.code
    if isinstance(shape, FastShape):

        def demap(at: Ints, wanted: Ints, probes: Samples, sent: Array) -> Llrs:
            given = known and (
                known[0][at],
                np.bitwise_count(known[0][at, :, None] & sent[:, None]) & 1,
            )
            return row_llrs(probes[:, 0], estimates[at], constellation, wanted, given)

        return drawn_words(shape, samples[:, None], samples["noise"][:, 0], rows, demap)
    given = known and (known[0], code.encode(known[1]))
    llrs = row_llrs(samples, estimates, constellation, rows, given, shape.turns)
    used = rows != 0
    if used.all():
        return code.decode(llrs)
    words = np.zeros((*rows.shape, code.word_bits), np.uint8)
    words[used] = code.decode(llrs[used])
    return words
