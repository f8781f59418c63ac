"""What each of many listeners knows of the words that it hears: a system over GF(2) for each.

An unknown is one level of one sender: sender * levels + level. A listener's column for it is
likewise the sender's place in `Schedule.heard`, and the level. A row is a list of unknowns, which
-1 pads.

The systems are in reduced row echelon form, and share one table of entries. An entry has a flag
for each column and then a word: it says that its pivot and the flagged columns add up to that word.
"""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from pncsim.base.arrays import Bits, Flags, Ints, Reals
from pncsim.coding.sparse_system import Row
from pncsim.simd.kernels import kernel, leaf_kernel


class ListenerSystems:
    def __init__(self, heard: Ints, levels: int, word_bits: int = 0) -> None:
        self._heard, self._levels = np.ascontiguousarray(heard, np.int64), levels
        # For each column, the entry of which it is the pivot: negative until that has no flags,
        # when the column is solved. Entry 0 is for none.
        self.entries = np.zeros((len(heard), heard.shape[1] * levels), np.int32)
        self._is_combined = np.zeros(self.entries.shape, np.bool_)  # ever, in a row with others
        self._table, self._used = np.zeros((1, self.entries.shape[1] + word_bits), np.uint8), 1

    @property
    def words(self) -> Bits:
        """By entry."""
        return self._table[: self._used, self.entries.shape[1] :]

    def enter(self, words: Bits | int) -> Ints:
        """New entries: for these words, or so many for none.

        A row of several unknowns needs one of its own. Rows of one unknown may share theirs.
        """
        first = self._used
        self._used += words if isinstance(words, int) else len(words)
        if self._used > len(self._table):
            before = self._table[:first]
            self._table = np.zeros((2 * self._used, before.shape[1]), np.uint8)
            self._table[:first] = before
        if not isinstance(words, int):
            self.words[first:] = words
        return np.arange(first, self._used)

    def add(
        self, listeners: Ints, rows: Ints, entries: Ints, budget: tuple[Ints, Reals] | None = None
    ) -> Flags:
        """Add rows in order, and say which were new. Those already in the span are ignored.

        A `budget` is each row's cost and each listener's room, which it spends. Once a new row
        does not fit, the listener's room is -1, so that it takes no more.
        """
        costs, room = budget or (np.zeros(len(rows), np.int64), np.zeros(len(self._heard)))
        at, rows = np.ascontiguousarray(listeners), np.ascontiguousarray(rows)
        columns = _columns(self._heard, self._levels, at, rows)
        return _add(self._table, self.entries, self._is_combined, at, columns, entries, costs, room)

    def whole(self) -> Flags:
        """For each listener and place, whether all of that sender's levels are solved."""
        return np.asarray((self.entries > 0).reshape(*self._heard.shape, -1).all(axis=2))

    def within(self, listeners: Ints, columns: Ints) -> tuple[Ints, Bits]:
        """A basis of what each knows of its few columns alone, which -1 pads.

        It is masks (listeners, k) in which the first column is the highest bit, and their words.
        """
        masks, words = _within(self._table, self.entries, listeners, columns)
        most = np.count_nonzero(masks.any(axis=0))
        return masks[:, :most], words[:, :most]


def padded(rows: Sequence[Row]) -> Ints:
    return np.array(list(zip_longest(*rows, fillvalue=-1)), np.int64).T


@kernel
def _columns(heard: Ints, levels: int, listeners: Ints, rows: Ints) -> Ints:
    """Each row's come first, and then its padding."""
    out = np.full(rows.shape, -1)
    for r in range(len(rows)):
        count = 0
        for unknown in rows[r]:
            if unknown >= 0:
                place, sender = 0, unknown // levels
                while heard[listeners[r], place] != sender:
                    place += 1
                    if place == heard.shape[1]:
                        raise ValueError("a row has a sender that its listener does not hear")
                out[r, count] = (place - sender) * levels + unknown
                count += 1
    return out


@leaf_kernel
def _xor(target: Bits, to: int, source: Bits, of: int) -> None:
    one, other = target[to], source[of]
    for i in range(len(one)):
        one[i] ^= other[i]


@leaf_kernel
def _first_flag(table: Bits, entry: int, columns: int) -> int:
    for column in range(columns):
        if table[entry, column]:
            return column
    return -1


@leaf_kernel
def _pivot(table: Bits, own: Ints, column: int, entry: int, is_combined: bool) -> None:
    """Make a free column the pivot of an entry, and take it out of the listener's others."""
    own[column] = -entry if is_combined and _first_flag(table, entry, len(own)) >= 0 else entry
    for other in range(len(own) if is_combined else 0):
        if own[other] < 0 and table[-own[other], column]:
            table[-own[other], column] = 0
            _xor(table, -own[other], table, entry)
            if _first_flag(table, -own[other], len(own)) < 0:
                own[other] = -own[other]


@kernel
def _add(
    table: Bits,
    pivots: Ints,
    is_combined: Flags,
    listeners: Ints,
    rows: Ints,
    entries: Ints,
    costs: Ints,
    room: Reals,
) -> Flags:
    is_new = np.zeros(len(rows), np.bool_)
    for r in range(len(rows)):
        at, entry, column = listeners[r], entries[r], rows[r, 0]
        is_single = rows.shape[1] == 1 or rows[r, 1] < 0
        if not is_single:
            for each in rows[r]:
                if each >= 0:
                    is_combined[at, each] = True
                    if pivots[at, each]:
                        _xor(table, entry, table, abs(pivots[at, each]))
                    else:
                        table[entry, each] ^= 1
            column = _first_flag(table, entry, pivots.shape[1])
        if column < 0 or pivots[at, column] > 0:
            continue
        if costs[r] > room[at]:
            room[at] = -1
            continue
        room[at] -= costs[r]
        is_new[r] = True
        if pivots[at, column]:  # it solves the pivot of an open row, whose rest needs another
            entry, pivots[at, column] = -pivots[at, column], entry
            _xor(table, entry, table, entries[r])
            column, is_single = _first_flag(table, entry, pivots.shape[1]), False
        if not is_single:
            table[entry, column] = 0
        _pivot(table, pivots[at], column, entry, is_combined[at, column])
    return is_new


@kernel
def _within(table: Bits, pivots: Ints, listeners: Ints, columns: Ints) -> tuple[Ints, Bits]:
    """Rows that leak out of the columns are set aside, in case their sums do not."""
    (batch, width), flags = columns.shape, pivots.shape[1]
    masks = np.zeros((batch, width), np.int64)
    words = np.zeros((batch, width, table.shape[1] - flags), np.uint8)
    aside = np.empty((width, table.shape[1]), np.uint8)
    their_masks, leaks = np.empty(width, np.int64), np.empty(width, np.int64)
    for b in range(batch):
        count = leaking = b - b
        for i in range(width):
            entry = pivots[listeners[b], columns[b, i]] if columns[b, i] >= 0 else 0
            if not entry:
                continue
            mask, line, source = 1 << width - 1 - i, aside[leaking], table[abs(entry)]
            for t in range(len(line)):
                line[t] = source[t]
            if entry < 0:
                for j in range(width):
                    if columns[b, j] >= 0 and line[columns[b, j]]:
                        mask, line[columns[b, j]] = mask | 1 << width - 1 - j, 0
                for earlier in range(leaking):
                    if line[leaks[earlier]]:
                        mask ^= their_masks[earlier]
                        _xor(aside, leaking, aside, earlier)
                their_masks[leaking], leaks[leaking] = mask, _first_flag(aside, leaking, flags)
                if leaks[leaking] >= 0:
                    leaking += 1
                    continue
            masks[b, count], word, source = mask, words[b, count], line[flags:]
            for t in range(len(word)):
                word[t] = source[t]
            count += 1
    return masks, words
