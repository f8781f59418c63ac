"""The LDPC code of 5G NR: 3GPP TS 38.212, clauses 5.2.2, 5.3.2 and 5.4.2."""

import json
from fractions import Fraction
from functools import cache
from typing import Any, Literal

import numpy as np

from pncsim.base.bundled import MODELS
from pncsim.base.errors import InputError
from pncsim.coding.codes import BlockCode, Rate
from pncsim.coding.crc import CRC_BITS
from pncsim.coding.ldpc import Ldpc, LdpcCode

# Table 5.3.2-1: each lifting size, and the set that it belongs to.
_SET_OF_SIZE = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}
WORD_COLUMNS = {1: 22, 2: 10}
CORE_ROWS = 4  # their parities depend on each other; each later row adds one of its own


class _Interleaved(LdpcCode):
    fills_levels_in_turn = True  # which is the bit interleaver of clause 5.4.2.2


class NrLdpc(Ldpc):
    """5G NR LDPC: one code block, redundancy version 0."""

    rate: Rate = Fraction(1, 2)
    base_graph: Literal["auto", 1, 2] = "auto"

    def of_length(self, length: int) -> BlockCode:
        bits = int(self.rate * length)
        # The word of a code block includes its CRC, and the choice of graph does not count that.
        usual = choose_graph(bits - CRC_BITS, self.rate)
        graph = usual if self.base_graph == "auto" else self.base_graph
        columns = WORD_COLUMNS[graph]
        if not 1 <= bits <= 384 * columns:
            raise InputError(
                f"rate {self.rate} of {length} bits is a word of {bits}, and a code block of base"
                f" graph {graph} holds 1 to {384 * columns}; change 'radio.symbols' or the rate"
            )
        size = lifting_size(graph, bits)
        rows = lifted_rows(graph, size)
        # Filler bits are zero, so they leave the checks, and the parities close up behind the word.
        fillers = columns * size - bits
        buffer = np.arange(min(2 * size, bits), bits + len(rows) * size)
        sent = np.resize(buffer, length)
        used = max(CORE_ROWS, (sent.max() - bits) // size + 1)
        checks = []
        for row in rows[:used]:
            first = size * np.array(list(row))
            shifts = np.array(list(row.values()))
            for check in first + (shifts + np.arange(size)[:, None]) % size:
                kept = check[(check < bits) | (check >= columns * size)]
                checks.append(np.where(kept < bits, kept, kept - fillers))
        # A later check whose own parity is never sent tells the decoder nothing.
        variables = max(bits + CORE_ROWS * size, sent.max() + 1)
        code = _Interleaved(checks[: variables - bits], variables, sent, self)
        if not code.is_decodable():
            raise InputError(
                f"rate {self.rate} sends too few parities to decode; choose a lower one"
            )
        return code


def choose_graph(bits: int, rate: Fraction | float) -> int:
    """Clause 6.2.2, for a transport block of so many bits before its CRC."""
    return 2 if bits <= 292 or (bits <= 3824 and rate <= 0.67) or rate <= 0.25 else 1


def lifting_size(graph: int, bits: int) -> int:
    """Clause 5.2.2.

    >>> lifting_size(2, 256), lifting_size(2, 512), lifting_size(1, 8448)
    (32, 64, 384)
    """
    columns = 22 if graph == 1 else 6 + 2 * (bits > 192) + (bits > 560) + (bits > 640)
    return min(size for size in _SET_OF_SIZE if columns * size >= bits)


def lifted_rows(graph: int, size: int) -> list[dict[int, int]]:
    """For each row of the base graph, the shift in each column that has one."""
    rows = _base_graphs()[str(graph)]
    index = _SET_OF_SIZE[size]
    return [{int(column): each[index] % size for column, each in row.items()} for row in rows]


@cache
def _base_graphs() -> Any:
    return json.loads((MODELS / "nr-base-graphs.json").read_text(encoding="utf-8"))["graphs"]
