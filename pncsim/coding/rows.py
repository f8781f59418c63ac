"""Rows that span many MTs, and what nodes know of them. coding/solver.py does the solving.

An unknown is one codeword of one MT: its number is mt * words + word.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import zip_longest

import numpy as np

from pncsim.base.arrays import Bits, Flags, Ints, Reals
from pncsim.coding.solver import Systems
from pncsim.simd.kernels import kernel

Row = frozenset[int]  # the unknowns that it adds up
Decoded = list[tuple[Row, Bits]]  # rows with their words


def padded(rows: Sequence[Row]) -> Ints:
    """As the solver takes them."""
    return np.array(list(zip_longest(*rows, fillvalue=-1)), np.int64).T


def row_of(mask: int, unknowns: Sequence[int]) -> Row:
    """From a mask over these unknowns, the first of which is its highest bit.

    >>> sorted(row_of(0b101, [7, 8, 9]))
    [7, 9]
    """
    last = len(unknowns) - 1
    return frozenset(each for i, each in enumerate(unknowns) if mask >> last - i & 1)


def mask_of(row: Row, width: int) -> int:
    """Over the unknowns from 0 to `width` - 1."""
    return sum(1 << width - 1 - unknown for unknown in row)


def mts_in(row: Row, words: int) -> int:
    return 1 if len(row) == 1 else len({unknown // words for unknown in row})


class KnownRows:
    """One node's system, over the words of all the MTs.

    >>> known = KnownRows(mts=2, words=1, word_bits=2)
    >>> known.add([(Row([0, 1]), np.uint8([1, 1])), (Row([1]), np.uint8([0, 1]))])
    >>> known.whole_mts().tolist(), known.words_of(0).tolist()
    ([True, True], [[1, 0]])
    """

    def __init__(self, mts: int, words: int, word_bits: int) -> None:
        self.system = Systems(1, mts * words, word_bits)
        self._pivots = self.system.pivots.reshape(mts, words)

    def add(self, decoded: Decoded) -> None:
        if decoded:
            rows, words = zip(*decoded, strict=True)
            entries = self.system.enter(np.array(words))
            self.system.add(np.zeros(len(rows), np.int64), padded(rows), entries)

    def take_as_zeros(self, lacking: Flags) -> None:
        """The words (MTs, words) that their MTs do not have."""
        unknowns = np.flatnonzero(lacking)
        self.system.add(0 * unknowns, unknowns[:, None], self.system.enter(1).repeat(len(unknowns)))

    def spans(self, rows: Sequence[Row]) -> list[bool]:
        return list(self.system.look_up(0, padded(rows))[0].tolist()) if rows else []

    def solved(self) -> Flags:
        """(MTs, words)."""
        return self._pivots > 0

    def whole_mts(self) -> Flags:
        """Whether all of each MT's words are solved."""
        by_word = self.solved().T  # numpy's `all` is slow along so short an axis
        return np.asarray(reduce(np.logical_and, by_word))

    def words_of(self, mts: Ints | int) -> Bits:
        """(..., words, word_bits), of MTs that are whole."""
        return np.asarray(self.system.words[self._pivots[mts]])

    def solved_words(self, unknowns: Ints) -> Bits:
        return np.asarray(self.system.words[self.system.pivots[0, unknowns]])


class RowsAtAps:
    """A system for each AP, over the words of the MTs that it hears.

    `heard` (APs, places) has those MTs, padded with -1. An AP's column for an unknown is
    place * words + word.
    """

    def __init__(self, heard: Ints, words: int, word_bits: int = 0) -> None:
        self.systems = Systems(len(heard), heard.shape[1] * words, word_bits)
        self._heard = np.ascontiguousarray(heard, np.int64)
        self._words = words

    def add(
        self, aps: Ints, rows: Ints, entries: Ints, budget: tuple[Ints, Reals] | None = None
    ) -> Flags:
        """As `Systems.add`, for rows of unknowns in which -1 may stand anywhere."""
        aps = np.ascontiguousarray(aps)
        columns = _columns(self._heard, self._words, aps, np.ascontiguousarray(rows))
        return self.systems.add(aps, columns, entries, budget)

    def take_as_zeros(self, lacking: Flags) -> None:
        """At every AP, the words (MTs, words) that their MTs do not have."""
        aps, places, words = np.nonzero(lacking[self._heard] & (self._heard >= 0)[..., None])
        columns = places * self._words + words
        aps = np.ascontiguousarray(aps)
        self.systems.add(aps, columns[:, None], self.systems.enter(1).repeat(len(aps)))

    def whole_mts(self) -> Flags:
        """For each AP and place, whether all of that MT's words are solved."""
        is_solved = self.systems.pivots > 0
        return np.asarray(is_solved.reshape(*self._heard.shape, -1).all(axis=2))


@kernel
def _columns(heard: Ints, words: int, aps: Ints, rows: Ints) -> Ints:
    columns = np.full(rows.shape, -1)
    for r, ap in enumerate(aps):
        count = 0
        for unknown in rows[r]:
            if unknown < 0:
                continue
            mt = unknown // words
            place = 0
            while heard[ap, place] != mt:
                place += 1
                if place == heard.shape[1]:
                    raise ValueError("a row has an MT that its AP does not hear")
            columns[r, count] = (place - mt) * words + unknown
            count += 1
    return columns
