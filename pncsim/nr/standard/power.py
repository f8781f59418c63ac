"""How far a handset backs off from its full power: TS 38.101-1, table 6.2.2-1, for CP-OFDM."""

# By bits a symbol, for power class 3. An allocation at the carrier's edge is as an outer one.
_INNER_DB = {2: 1.5, 4: 2.0, 6: 3.5, 8: 6.5}
_OUTER_DB = {2: 3.0, 4: 3.0, 6: 3.5, 8: 6.5}
_INNER_SHARES = {qm: 10 ** (-db / 10) for qm, db in _INNER_DB.items()}
OUTER_SHARES = {qm: 10 ** (-db / 10) for qm, db in _OUTER_DB.items()}


def power_share(qm: int, first_prb: int, prbs: int, carrier_prbs: int) -> float:
    """Of its full power, the most that it may send on these PRBs.

    >>> [round(power_share(2, first, 10, 51), 2) for first in (4, 5, 36, 37)]
    [0.5, 0.71, 0.71, 0.5]
    """
    margin = prbs // 2 or 1
    is_inner = margin <= first_prb <= carrier_prbs - margin - prbs and 2 * prbs <= carrier_prbs + 1
    return (_INNER_SHARES if is_inner else OUTER_SHARES)[qm]
