"""What a standard NR carrier can have, where pncsim can simulate more than that."""

import re

FR1_HZ = 410e6, 7125e6  # TS 38.104, table 5.1-1
MOST_PERIOD_S = 10e-3  # of each of a TDD pattern's one or two parts: TS 38.213, clause 11.1

# For a PUSCH of 14 symbols: TS 38.211, tables 6.4.1.1.3-3 and 6.4.1.1.3-4.
_DMRS_OF_TYPE_A = [
    *((first, *later) for first in (2, 3) for later in [(), (11,), (7, 11), (5, 8, 11)]),
    *((first, first + 1, *later) for first in (2, 3) for later in [(), (10, 11)]),
]
_DMRS_OF_TYPE_B = [(0,), (0, 10), (0, 5, 10), (0, 3, 6, 9), (0, 1), (0, 1, 9, 10)]
STANDARD_DMRS = frozenset(_DMRS_OF_TYPE_A + _DMRS_OF_TYPE_B)


def lacks_a_guard(pattern: str) -> bool:
    """Whether uplink follows downlink with no special slot, in which the radios could turn round.

    >>> [lacks_a_guard(each) for each in ("DDDSU", "DDDDU", "UDDDD")]
    [False, True, True]
    """
    return "DU" in pattern + pattern[0]


def longest_period(pattern: str) -> int:
    """The slots in the longer of its one or two parts, if it is cut as evenly as can be.

    >>> longest_period("DDDSUDDSUU")
    5
    """
    cuts = range(len(pattern) + 1)
    parts = [(pattern[:cut], pattern[cut:]) for cut in cuts]
    possible = [each for each in parts if all(_is_a_period(part) for part in each)]
    return min((max(map(len, each)) for each in possible), default=len(pattern))


def _is_a_period(part: str) -> bool:
    return not part or bool(re.fullmatch("(D+S?|S)U+", part))
