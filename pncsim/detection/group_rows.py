"""The APs of disjoint groups, as successive decoding sees them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Bits, Coefficients, Flags, Ints
from pncsim.detection.row_decoding import decode_rows
from pncsim.detection.shape import Shape
from pncsim.detection.successive import Prospects
from pncsim.detection.turning import scores_given_in_a_frame
from pncsim.mapping.distances import difference_terms, scores_given


class Known(NamedTuple):
    """Independent rows (batch, mu), padded with zeros, and their words (batch, mu, word_bits)."""

    rows: Ints
    words: Bits

    @classmethod
    def nothing(cls, shape: Shape, batch: int) -> "Known":
        words = np.zeros((batch, shape.width, shape.frame.code.word_bits), np.uint8)
        return cls(np.zeros((batch, shape.width), np.int64), words)


class GroupDemappers:
    """`known` starts as a copy of what is given, and grows. Only the `active` APs may decode."""

    def __init__(
        self, shape: Shape, samples: Array, estimates: Coefficients, given: Known, active: Ints
    ) -> None:
        self.known = Known(given.rows.copy(), given.words.copy())
        self._shape = shape
        self._samples = samples
        self._estimates = estimates
        self._counts = np.count_nonzero(given.rows, axis=1)
        self._terms = np.zeros((len(samples), 1 << shape.width))
        active = self.unfinished(active)
        self._terms[active] = difference_terms(estimates[active], shape.frame.constellation)

    def unfinished(self, aps: Ints) -> Ints:
        return np.asarray(aps[self._counts[aps] < self._shape.width])

    def prospects(self, aps: Ints) -> Prospects:
        known = self.known.rows[aps, : self._counts[aps].max()]
        if (turns := self._shape.turns) is None:
            scores = scores_given(self._terms[aps], known)
        else:
            frame = self._shape.frame
            scores = scores_given_in_a_frame(self._estimates[aps], frame, turns[aps], known)
        return Prospects(scores, known, False, partial(self._decode, aps, known))

    def _decode(self, aps: Ints, known: Ints, rows: Ints) -> Flags:
        given = known, self.known.words[aps, : known.shape[1]]
        heard = self._samples[aps], self._estimates[aps]
        shape = self._shape if self._shape.turns is None else self._shape.of_lines(aps)
        words = decode_rows(shape, *heard, rows[:, None], given)[:, 0]
        has_passed: Flags = self._shape.frame.verify_rows(words, rows, aps) & (rows != 0)
        lucky = aps[has_passed]
        self.known.rows[lucky, self._counts[lucky]] = rows[has_passed]
        self.known.words[lucky, self._counts[lucky]] = words[has_passed]
        self._counts[lucky] += 1
        return has_passed
