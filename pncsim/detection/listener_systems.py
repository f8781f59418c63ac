"""What each of many listeners knows of the words that it hears.

An unknown is one level of one sender: sender * levels + level. A listener's column for it is
likewise the sender's place in `Schedule.heard`, and the level.
"""

from collections import Counter, defaultdict
from functools import reduce
from operator import and_
from typing import Any

import numpy as np

from pncsim.base.arrays import Flags, Ints, Reals
from pncsim.coding.sparse_system import Row, SparseSystem
from pncsim.radio.schedule import Schedule


class ListenerSystems:
    """Most unknowns are solved by a row of their own, and take only a place in an array.

    The few that have been in a row with others are also in their listener's `SparseSystem`.
    """

    def __init__(self, schedule: Schedule, levels: int) -> None:
        self.values: list[Any] = [None]
        # For each column, where in `values` its own is, or 0 until it is solved.
        self.names = np.zeros((len(schedule.aps), schedule.heard.shape[1] * levels), np.int32)
        self._is_combined = np.zeros(self.names.shape, np.bool_)
        self._schedule, self._levels = schedule, levels
        self._systems = defaultdict[int, SparseSystem](SparseSystem)

    def named(self, values: list[Any]) -> Ints:
        self.values += values
        return np.arange(len(self.values) - len(values), len(self.values))

    def whole(self, listeners: Ints) -> Flags:
        """For each place, whether all of its sender's levels are solved."""
        is_solved, levels = self.names[listeners] > 0, self._levels
        return reduce(and_, (is_solved[:, level::levels] for level in range(levels)))

    def unknowns(self, listeners: Ints, columns: Ints) -> Ints:
        places, levels = np.divmod(columns, self._levels)
        return np.asarray(self._schedule.heard[listeners, places] * self._levels + levels)

    def add(self, listener: int, row: Row, value: Any = 0) -> bool:
        """Whether the row was new. One that is already in the span is ignored."""
        if len(row) == 1:
            at = listener, self._column(listener, *row)
            if self.names[at]:
                return False
            if not self._is_combined[at]:
                self._solve(at, value)
                return True
        if (system := self._system_with(listener, row)).spans(row):
            return False
        for unknown in system.add(row, value):
            self._solve((listener, self._column(listener, unknown)), system.solved[unknown])
        return True

    def spans(self, listener: int, row: Row) -> bool:
        if len(row) == 1:
            return bool(self.names[listener, self._column(listener, *row)])
        return self._system_with(listener, row).spans(row)

    def add_singles(
        self, listeners: Ints, columns: Ints, names: Ints, most: Reals | None = None
    ) -> Flags:
        """Rows of one unknown each, in order, until `most` have been new to a listener: which were.

        The listeners are in rising order, and none has a column twice.
        """
        is_new, is_combined = (
            self.names[listeners, columns] == 0,
            self._is_combined[listeners, columns],
        )
        room = np.full(len(is_new), np.inf) if most is None else most[listeners]
        left, spared = room - _before(listeners, is_new), Counter[int]()
        at = np.flatnonzero(is_new & is_combined)
        own = at, listeners[at], self.unknowns(listeners[at], columns[at]), names[at], left[at]
        for i, listener, unknown, name, places in zip(*(e.tolist() for e in own), strict=True):
            has_room = places + spared[listener] > 0
            if has_room and not self.add(listener, frozenset([unknown]), self.values[name]):
                is_new[i] = False  # an earlier one has solved it
                spared[listener] += 1
        is_new &= _before(listeners, is_new) < room
        alone = is_new & ~is_combined
        self.names[listeners[alone], columns[alone]] = names[alone]
        return np.asarray(is_new)

    def open_rows(self, listeners: Ints, columns: Ints) -> dict[int, list[tuple[Row, Any]]]:
        """For lines of columns: a basis of what is known of their unsolved ones alone, by line."""
        at = listeners[:, None], columns
        is_open = self._is_combined[at] & (self.names[at] == 0)
        lines = np.flatnonzero(is_open.sum(axis=1) > 1)
        unknowns = np.where(is_open[lines], self.unknowns(at[0][lines], columns[lines]), -1)
        own = zip(lines.tolist(), listeners[lines].tolist(), unknowns.tolist(), strict=True)
        return {line: self._systems[listener].within(each) for line, listener, each in own}

    def _column(self, listener: int, unknown: int) -> int:
        sender, level = divmod(unknown, self._levels)
        return self._schedule.heard_lists[listener].index(sender) * self._levels + level

    def _solve(self, at: tuple[int, int], value: Any) -> None:
        self.names[at] = len(self.values)
        self.values.append(value)

    def _system_with(self, listener: int, row: Row) -> SparseSystem:
        """The listener's, once it has been told all that is known of the row's unknowns."""
        system = self._systems[listener]
        for unknown in row:
            if not self._is_combined[at := (listener, self._column(listener, unknown))]:
                self._is_combined[at] = True
                if name := self.names[at]:
                    system.solved[unknown] = self.values[name]
        return system


def _before(listeners: Ints, flags: Flags) -> Ints:
    """For each, how many of its listener's earlier flags are set."""
    counts = np.bincount(listeners, flags).astype(np.int64)
    return np.asarray(flags.cumsum() - flags - (counts.cumsum() - counts)[listeners])
