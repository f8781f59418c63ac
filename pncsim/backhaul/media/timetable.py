"""Who sends when within one turn, where some links cannot send together."""

from collections import defaultdict
from collections.abc import Sequence

_STEPS = 4096


class Timetable:
    """A turn is cut into equal steps, and a set of steps is the bits of an integer.

    Each link has its *cliques*: the numbers of the sets of links of which one sends at a time.

    >>> table = Timetable(turn_ns=4096, guard_ns=6)
    >>> table.take([0, 1], 1000), table.take([2, 3], 500), table.take([1, 2], 9000)
    ([(6, 1006)], [(6, 506)], [(1012, 4096)])
    """

    def __init__(self, turn_ns: int, guard_ns: int) -> None:
        self._turn_ns = turn_ns
        self._guard_ns = guard_ns
        self._taken = defaultdict[int, int](int)  # by clique

    def take(self, cliques: Sequence[int], needed_ns: int) -> list[tuple[int, int]]:
        """The earliest free windows, up to so long in all. A guard goes before each."""
        free = _WHOLE_TURN
        for clique in cliques:
            free &= ~self._taken[clique]
        windows = []
        taken = 0
        while free and needed_ns > 0:
            first = _lowest(free)
            run = _lowest(~(free >> first))
            free = free >> first + run << first + run
            start = first * self._turn_ns // _STEPS + self._guard_ns
            end = min(start + needed_ns, (first + run) * self._turn_ns // _STEPS)
            if end > start:
                windows.append((start, end))
                needed_ns -= end - start
                steps = min(-(-end * _STEPS // self._turn_ns) - first, run)
                taken |= (1 << steps) - 1 << first
        for clique in cliques if taken else ():
            self._taken[clique] |= taken
        return windows


_WHOLE_TURN = (1 << _STEPS) - 1


def _lowest(steps: int) -> int:
    return (steps & -steps).bit_length() - 1
