"""The solver over GF(2): many systems side by side, each solved as its rows come in.

A row is a list of the columns that it adds up, which -1 pads at its end.

The systems are in reduced row echelon form, and share one table of entries. An entry has a flag
for each column, eight to a byte, and then a word. It says that its pivot and the flagged columns
add up to that word. The pivot is the last column of its row.
"""

from copy import copy
from typing import Self

import numpy as np

from pncsim.base.arrays import Array, Bits, Flags, Ints, Reals
from pncsim.simd.kernels import kernel, leaf_kernel


class Systems:
    """With no `word_bits`, it only keeps track of which rows are known."""

    def __init__(self, count: int, columns: int, word_bits: int = 0) -> None:
        # For each column, the entry of which it is the pivot: negative until that has no flags,
        # when the column is solved. Entry 0 is for none.
        self.pivots: Array = np.zeros((count, columns), np.int32)
        self._is_combined = np.zeros((count, columns), np.bool_)  # ever, in a row with others
        self._flag_bytes = -(-columns // 8)
        self._table = np.zeros((1, self._flag_bytes + word_bits), np.uint8)
        self._used = 1

    @property
    def words(self) -> Bits:
        """By entry."""
        return self._table[: self._used, self._flag_bytes :]

    def without_words(self) -> Self:
        """A copy, in which rows can be tried out."""
        twin = copy(self)
        twin.pivots = self.pivots.copy()
        twin._is_combined = self._is_combined.copy()
        twin._table = self._table[:, : self._flag_bytes].copy()
        return twin

    def enter(self, words: Bits | int) -> Ints:
        """New entries: for these words, or so many with none.

        A row of several columns needs one of its own. Rows of one column may share theirs.
        """
        first = self._used
        self._used += words if isinstance(words, int) else len(words)
        if self._used > len(self._table):
            before = self._table[:first]
            self._table = np.zeros((self._used + first, before.shape[1]), np.uint8)
            self._table[:first] = before
        if not isinstance(words, int):
            self.words[first:] = words
        return np.arange(first, self._used)

    def add(
        self, systems: Ints, rows: Ints, entries: Ints, budget: tuple[Ints, Reals] | None = None
    ) -> Flags:
        """Add each row to its system, in order, and say which were not yet in the span.

        A `budget` is each row's cost and each system's room, which it spends. Once a new row does
        not fit, the system's room is -1, so that it takes no more.
        """
        costs, room = budget or (np.zeros(len(rows), np.int64), np.zeros(len(self.pivots)))
        systems = np.ascontiguousarray(systems)
        rows = np.ascontiguousarray(rows)
        state = self._table, self.pivots, self._is_combined
        return _add(*state, systems, rows, entries, costs, room)

    def add_in_turn(self, systems: Ints, rows: Ints, ends: Ints, turns: Ints) -> Flags:
        """Owners take turns to add their next row that is new. It says which rows were added.

        The rows are in order of their owners. Each owner has a system, and the end of its rows.
        """
        entries = self.enter(len(rows))
        state = self._table, self.pivots, self._is_combined
        return _add_in_turn(*state, systems, np.ascontiguousarray(rows), entries, ends, turns)

    def look_up(self, system: int, rows: Ints) -> tuple[Flags, Bits]:
        """Which of these rows lie in a system's span, and the words of those that do."""
        sums = _reduced(self._table, self.pivots[system], np.ascontiguousarray(rows))
        is_known = np.asarray(~sums[:, : self._flag_bytes].any(axis=1))
        return is_known, sums[:, self._flag_bytes :]

    def within(self, systems: Ints, columns: Ints) -> tuple[Ints, Bits]:
        """A basis of what each system knows of a few of its columns alone, which -1 pads.

        It is masks (systems, k) in which the first of those columns is the highest bit, and their
        words.
        """
        masks, words, most = _within(self._table, self.pivots, systems, columns)
        return masks[:, :most], words[:, :most]


def turns_of(counts: Ints, shares: Reals, handicaps: Reals | None = None) -> Ints:
    """For `add_in_turn`: so many for each owner. Whichever has had least of its share is next.

    An owner counts as having had its handicap already.

    >>> turns_of(np.array([3, 2]), np.array([2.0, 1.0])).tolist()
    [0, 1, 0, 0, 1]
    >>> turns_of(np.array([3, 2]), np.array([2.0, 1.0]), np.array([2.5, 0.0])).tolist()
    [1, 0, 1, 0, 0]
    """
    owners = np.repeat(np.arange(len(counts)), counts)
    had = np.arange(len(owners)) - np.repeat(counts.cumsum() - counts, counts)
    after = had + 1 if handicaps is None else had + 1 + handicaps[owners]
    return owners[np.lexsort((owners, had, after / shares[owners]))]


def solve(masks: Ints, words: Bits, width: int) -> tuple[Bits, Flags]:
    """Find every level that lies in the span of some rows, which are masks as in gf2.py.

    The masks (batch, r) and their words (batch, r, k) give the levels (batch, width, k), and which
    of them are known (batch, width). Of dependent rows, the earlier are used.
    """
    systems = Systems(len(masks), width, words.shape[2])
    owners, places = np.nonzero(masks)
    rows = columns_of(masks[owners, places], width)
    systems.add(owners, rows, systems.enter(words[owners, places]))
    is_known = systems.pivots > 0
    return systems.words[systems.pivots * is_known], is_known


@kernel
def columns_of(masks: Ints, width: int) -> Ints:
    """Masks as rows."""
    rows = np.full((len(masks), width), -1)
    for r, mask in enumerate(masks):
        count = 0
        for column in range(width):
            if mask >> width - 1 - column & 1:
                rows[r, count] = column
                count += 1
    return rows


@leaf_kernel
def _xor(target: Bits, to: int, source: Bits, of: int) -> None:
    total = target[to]
    term = source[of]
    for i in range(len(total)):
        total[i] ^= term[i]


@leaf_kernel
def _has_flag(table: Bits, entry: int, column: int) -> bool:
    return bool(table[entry, column >> 3] >> (column & 7) & 1)


@leaf_kernel
def _flip(table: Bits, entry: int, column: int) -> None:
    table[entry, column >> 3] ^= 1 << (column & 7)


@leaf_kernel
def _last_flag(table: Bits, entry: int, columns: int) -> int:
    for byte in range((columns - 1) >> 3, -1, -1):
        if table[entry, byte]:
            column = 8 * byte + 7
            while not _has_flag(table, entry, column):
                column -= 1
            return column
    return -1


@leaf_kernel
def _reduce(target: Bits, to: int, table: Bits, pivots: Ints, row: Ints) -> None:
    """Add a row to a line of `target`, with each pivot in it replaced by that pivot's entry."""
    for column in row:
        if column < 0:
            break
        if pivots[column]:
            _xor(target, to, table, abs(pivots[column]))
        else:
            _flip(target, to, column)


@kernel
def _reduced(table: Bits, pivots: Ints, rows: Ints) -> Bits:
    sums = np.zeros((len(rows), table.shape[1]), np.uint8)
    for r in range(len(rows)):
        _reduce(sums, r, table, pivots, rows[r])
    return sums


@leaf_kernel
def _pivot(table: Bits, pivots: Ints, column: int, entry: int, is_combined: bool) -> None:
    """Make a free column the pivot of an entry, and take it out of the system's others."""
    is_open = is_combined and _last_flag(table, entry, len(pivots)) >= 0
    pivots[column] = -entry if is_open else entry
    for other in range(len(pivots) if is_combined else 0):
        if pivots[other] < 0 and _has_flag(table, -pivots[other], column):
            _flip(table, -pivots[other], column)
            _xor(table, -pivots[other], table, entry)
            if _last_flag(table, -pivots[other], len(pivots)) < 0:
                pivots[other] = -pivots[other]


@leaf_kernel
def _new_pivot(table: Bits, pivots: Ints, is_combined: Flags, row: Ints, entry: int) -> int:
    """Reduce a row in its entry. It returns the column that it would take, or -1 if it is known."""
    if len(row) == 1 or row[1] < 0:
        return int(row[0]) if pivots[row[0]] <= 0 else -1
    for column in row:
        if column >= 0:
            is_combined[column] = True
    _reduce(table, entry, table, pivots, row)
    column = _last_flag(table, entry, len(pivots))
    if column >= 0:
        _flip(table, entry, column)
    return column


@leaf_kernel
def _take(table: Bits, pivots: Ints, is_combined: Flags, column: int, entry: int) -> None:
    if pivots[column]:  # it solves the pivot of an open row, whose rest then needs another
        solving = entry
        entry = -pivots[column]
        pivots[column] = solving
        _xor(table, entry, table, solving)
        column = _last_flag(table, entry, len(pivots))
        _flip(table, entry, column)
    _pivot(table, pivots, column, entry, is_combined[column])


@kernel
def _add(
    table: Bits,
    pivots: Ints,
    is_combined: Flags,
    systems: Ints,
    rows: Ints,
    entries: Ints,
    costs: Ints,
    room: Reals,
) -> Flags:
    is_new = np.zeros(len(rows), np.bool_)
    for r, system in enumerate(systems):
        column = _new_pivot(table, pivots[system], is_combined[system], rows[r], entries[r])
        if column < 0:
            continue
        if costs[r] > room[system]:
            room[system] = -1
            continue
        room[system] -= costs[r]
        is_new[r] = True
        _take(table, pivots[system], is_combined[system], column, entries[r])
    return is_new


@kernel
def _add_in_turn(
    table: Bits,
    pivots: Ints,
    is_combined: Flags,
    systems: Ints,
    rows: Ints,
    entries: Ints,
    ends: Ints,
    turns: Ints,
) -> Flags:
    is_new = np.zeros(len(rows), np.bool_)
    next_rows = np.zeros(len(ends), np.int64)
    for owner in range(1, len(ends)):
        next_rows[owner] = ends[owner - 1]
    for owner in turns:
        system = systems[owner]
        while next_rows[owner] < ends[owner]:
            r = next_rows[owner]
            next_rows[owner] += 1
            column = _new_pivot(table, pivots[system], is_combined[system], rows[r], entries[r])
            if column >= 0:
                _take(table, pivots[system], is_combined[system], column, entries[r])
                is_new[r] = True
                break
    return is_new


@kernel
def _within(table: Bits, pivots: Ints, systems: Ints, columns: Ints) -> tuple[Ints, Bits, int]:
    """Rows that leak out of the columns are set aside, in case their sums do not.

    Last comes the size of the largest basis.
    """
    batch, width = columns.shape
    flag_bytes = (pivots.shape[1] + 7) >> 3
    masks = np.zeros((batch, width), np.int64)
    words = np.zeros((batch, width, table.shape[1] - flag_bytes), np.uint8)
    aside = np.empty((width, table.shape[1]), np.uint8)
    masks_aside = np.empty(width, np.int64)
    leaks = np.empty(width, np.int64)  # for each row that is aside, a column that it leaks to
    most = 0
    for b in range(batch):
        count = leaking = b - b  # a plain 0 would be compiled as a type of its own
        for i in range(width):
            entry = pivots[systems[b], columns[b, i]] if columns[b, i] >= 0 else 0
            if not entry:
                continue
            mask = 1 << width - 1 - i
            line = aside[leaking]
            source = table[abs(entry)]
            for t in range(len(line)):
                line[t] = source[t]
            if entry < 0:
                for j in range(width):
                    if columns[b, j] >= 0 and _has_flag(aside, leaking, columns[b, j]):
                        mask |= 1 << width - 1 - j
                        _flip(aside, leaking, columns[b, j])
                for earlier in range(leaking):
                    if _has_flag(aside, leaking, leaks[earlier]):
                        mask ^= masks_aside[earlier]
                        _xor(aside, leaking, aside, earlier)
                masks_aside[leaking] = mask
                leaks[leaking] = _last_flag(aside, leaking, pivots.shape[1])
                if leaks[leaking] >= 0:
                    leaking += 1
                    continue
            masks[b, count] = mask
            word = words[b, count]
            found = line[flag_bytes:]
            for t in range(len(word)):
                word[t] = found[t]
            count += 1
        most = max(most, count)
    return masks, words, most
