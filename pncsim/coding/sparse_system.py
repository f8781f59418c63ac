"""A sparse system over GF(2), solved as its rows come in."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

Row = frozenset[int]  # the unknowns that it adds up


class SparseSystem:
    """Kept in reduced row echelon form. A row's value is anything that `^` adds, by default 0.

    >>> system = SparseSystem()
    >>> system.add(frozenset([7, 9]), 0b11), system.add(frozenset([9]), 0b01), system.solved
    ([], [7, 9], {7: 2, 9: 1})
    """

    def __init__(self) -> None:
        self.solved: dict[int, Any] = {}
        self._open: dict[int, tuple[Row, Any]] = {}  # the other rows, by pivot
        self._pivots_with: defaultdict[int, set[int]] = defaultdict(set)  # by free unknown

    @property
    def pivots(self) -> Iterable[int]:
        """Of the rows that solve nothing yet. Any sum that the system knows has one of them."""
        return self._open.keys()

    def copy(self) -> "SparseSystem":
        twin = SparseSystem()
        twin.solved, twin._open = dict(self.solved), dict(self._open)
        twin._pivots_with.update({free: set(each) for free, each in self._pivots_with.items()})
        return twin

    def spans(self, row: Row) -> bool:
        left = row.difference(self.solved)
        for unknown in left:
            if unknown in self._open:
                left ^= self._open[unknown][0]
        return not left

    def add(self, row: Row, value: Any = 0) -> list[int]:
        """Returns the unknowns that it solves. A row that is already in the span is ignored."""
        left = row.difference(self.solved)
        if len(row) == 1:  # as most are, which saves the rest
            (only,) = row
            if left and only not in self._open and only not in self._pivots_with:
                self.solved[only] = value
                return [only]
        for unknown in row:
            if unknown in self.solved:
                value = value ^ self.solved[unknown]
            elif unknown in self._open:
                left, value = left ^ self._open[unknown][0], value ^ self._open[unknown][1]
        if not left:
            return []
        pivot = max(left)
        changed = {pivot: (left, value)}
        for other in sorted(self._pivots_with.pop(pivot, ())):
            before, own = self._open.pop(other)
            changed[other] = before ^ left, own ^ value
            for free in before - {other, pivot}:
                self._pivots_with[free].discard(other)
        for each, (after, own) in changed.items():
            if len(after) == 1:
                self.solved[each] = own
            else:
                self._open[each] = after, own
                for free in after - {each}:
                    self._pivots_with[free].add(each)
        return [each for each in changed if each in self.solved]

    def within(self, unknowns: Iterable[int]) -> list[tuple[Row, Any]]:
        """A basis, with its values, of all that the system says of these unknowns alone."""
        order = list(unknowns)
        found = [(frozenset([each]), self.solved[each]) for each in order if each in self.solved]
        if self._open.keys().isdisjoint(order):
            return found
        leaking: dict[int, tuple[Row, Any]] = {}  # by the greatest other unknown in each
        for row, value in (self._open[each] for each in order if each in self._open):
            while (outside := row.difference(order)) and max(outside) in leaking:
                other, own = leaking[max(outside)]
                row, value = row ^ other, value ^ own
            if outside:
                leaking[max(outside)] = row, value
            else:
                found.append((row, value))
        return found
