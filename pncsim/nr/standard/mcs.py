"""Modulation and coding schemes (MCS), and transport block sizes: TS 38.214, clause 5.1.3."""

import math
from bisect import bisect_left
from functools import cache
from typing import NamedTuple

from pncsim.nr.standard.carrier import SUBCARRIERS, SYMBOLS


class Mcs(NamedTuple):
    qm: int  # bits a symbol
    rate: float


def _table(rates: dict[int, tuple[float, ...]]) -> tuple[Mcs, ...]:
    return tuple(Mcs(qm, each / 1024) for qm, of_this_qm in rates.items() for each in of_this_qm)


_64QAM = (466, 517, 567, 616, 666, 719, 772, 822, 873)
TABLES = {
    1: _table(
        {
            2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
            4: (340, 378, 434, 490, 553, 616, 658),
            6: (438, *_64QAM, 910, 948),
        }
    ),
    2: _table(
        {
            2: (120, 193, 308, 449, 602),
            4: (378, 434, 490, 553, 616, 658),
            6: _64QAM,
            8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
        }
    ),
}

# Table 5.1.3.2-1.
_SMALL_SIZES = (
    *range(24, 193, 8),
    *range(208, 385, 16),
    *range(408, 577, 24),
    *range(608, 769, 32),
    *(808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192, 1224, 1256, 1288, 1320, 1352, 1416),
    *(1480, 1544, 1608, 1672, 1736, 1800, 1864, 1928, 2024, 2088, 2152, 2216, 2280, 2408, 2472),
    *(2536, 2600, 2664, 2728, 2792, 2856, 2976, 3104, 3240, 3368, 3496, 3624, 3752, 3824),
)
_MOST_ELEMENTS = 156  # of a PRB, that count toward a block's size


def data_elements(dmrs_symbols: int) -> int:
    """The resource elements of one PRB in one slot that carry data."""
    return SUBCARRIERS * (SYMBOLS - dmrs_symbols)


@cache
def block_size(prbs: int, elements: int, mcs: Mcs, layers: int = 1) -> int:
    """A transport block's bits, given the data `elements` of each PRB.

    >>> block_size(25, 144, TABLES[1][16])
    9224
    """
    bits = min(elements, _MOST_ELEMENTS) * prbs * mcs.rate * mcs.qm * layers
    if bits <= 3824:
        step = 1 << max(3, int(bits).bit_length() - 7)
        return _SMALL_SIZES[bisect_left(_SMALL_SIZES, bits // step * step)]
    step = 1 << int(bits - 24).bit_length() - 6
    with_crc = max(3840, step * math.floor((bits - 24) / step + 0.5)) + 24
    blocks = -(-with_crc // (3816 if mcs.rate <= 0.25 else 8424))
    blocks = blocks if mcs.rate <= 0.25 or with_crc - 24 > 8424 else 1
    return 8 * blocks * -(-with_crc // (8 * blocks)) - 24
