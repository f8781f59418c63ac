"""Successive decoding at one AP: each row that passes its CRC rules words out for the next."""

from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Bits, Coefficients, Flags, Ints
from pncsim.coding import crc
from pncsim.coding.gf2 import span_flags
from pncsim.detection.row_decoding import decode_rows
from pncsim.detection.shape import Shape
from pncsim.mapping.bases import best_rows_outside
from pncsim.mapping.distances import difference_terms, scores_given


class Known(NamedTuple):
    """Independent rows (batch, mu), padded with zeros, and their words (batch, mu, word_bits)."""

    rows: Ints
    words: Bits

    @classmethod
    def nothing(cls, shape: Shape, batch: int) -> "Known":
        words = np.zeros((batch, shape.width, shape.frame.code.word_bits), np.uint8)
        return cls(np.zeros((batch, shape.width), np.int64), words)


def decode_successively(
    shape: Shape,
    samples: Array,
    estimates: Coefficients,
    known: Known,
    active: Flags,
    tries: int,
    combines: bool = True,
) -> tuple[Known, Ints]:
    """At the active APs, decode the most reliable new row, until `tries` fail one after another.

    Also returns the words that each tried. Unless it `combines`, rows are single levels.
    """
    rows, words = known.rows.copy(), known.words.copy()
    frame, counts = shape.frame, np.count_nonzero(rows, axis=1)
    at = np.flatnonzero(active & (counts < shape.width))
    terms = np.zeros((len(rows), 1 << shape.width))
    terms[at] = difference_terms(estimates[at], frame.constellation)
    failed = np.zeros((len(rows), tries), np.int64)  # since the last success
    attempts, is_sum = (
        np.zeros(len(rows), np.int64),
        np.bitwise_count(np.arange(1 << shape.width)) > 1,
    )
    while len(at):
        have = rows[at, : counts[at].max()]
        excluded = span_flags(have, failed[at], shape.width) | (is_sum & (not combines))
        trial = best_rows_outside(scores_given(terms[at], have), excluded)
        given = have, words[at, : have.shape[1]]
        word = decode_rows(shape, samples[at], estimates[at], trial[:, None], given)[:, 0]
        passed = crc.passes(word, trial) & (trial != 0)
        attempts[at] += trial != 0
        won, lost = at[passed], at[~passed]
        rows[won, counts[won]], words[won, counts[won]] = trial[passed], word[passed]
        counts[won] += 1
        failed[won] = 0
        failed[lost, np.count_nonzero(failed[lost], axis=1)] = trial[~passed]
        at = at[(trial != 0) & (counts[at] < shape.width) & (failed[at, -1] == 0)]
    return Known(rows, words), attempts
