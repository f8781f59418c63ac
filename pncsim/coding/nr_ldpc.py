"""The LDPC code of 5G NR: 3GPP TS 38.212, clauses 5.2.2, 5.3.2 and 5.4.2.1."""

import json
from fractions import Fraction
from functools import cache
from typing import Any, Literal

import numpy as np

from pncsim.base.bundled import MODELS
from pncsim.base.errors import InputError
from pncsim.coding.codes import BlockCode, Rate
from pncsim.coding.ldpc import Ldpc, LdpcCode

# Table 5.3.2-1: each lifting size, and the set that it belongs to.
_SET_OF_SIZE = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}
_WORD_COLUMNS = {1: 22, 2: 10}
_CORE_ROWS = 4  # their parities depend on each other; each later row adds one of its own


class NrLdpc(Ldpc):
    """5G NR LDPC: one code block, redundancy version 0."""

    rate: Rate = Fraction(1, 2)
    base_graph: Literal["auto", 1, 2] = "auto"

    def of_length(self, length: int) -> BlockCode:
        bits = int(self.rate * length)
        graph = choose_graph(bits, self.rate) if self.base_graph == "auto" else self.base_graph
        columns, rows = _WORD_COLUMNS[graph], _base_graphs()[str(graph)]
        if not 1 <= bits <= 384 * columns:
            raise InputError(
                f"rate {self.rate} of {length} bits is a word of {bits}, and a code block of base"
                f" graph {graph} holds 1 to {384 * columns}; change 'radio.symbols' or the rate"
            )
        size = lifting_size(graph, bits)
        # Filler bits are zero, so they leave the checks, and the parities close up behind the word.
        fillers = columns * size - bits
        buffer = np.arange(min(2 * size, bits), bits + len(rows) * size)
        sent = np.resize(buffer, length)
        used = max(_CORE_ROWS, (sent.max() - bits) // size + 1)
        checks = []
        for row in rows[:used]:
            first = size * np.array(list(map(int, row)))
            shifts = np.array([each[_SET_OF_SIZE[size]] for each in row.values()])
            for check in first + (shifts + np.arange(size)[:, None]) % size:
                kept = check[(check < bits) | (check >= columns * size)]
                checks.append(np.where(kept < bits, kept, kept - fillers))
        # A later check whose own parity is never sent tells the decoder nothing.
        variables = max(bits + _CORE_ROWS * size, sent.max() + 1)
        code = LdpcCode(checks[: variables - bits], variables, sent, self)
        if not code.is_decodable():
            raise InputError(
                f"rate {self.rate} sends too few parities to decode; choose a lower one"
            )
        return code


def choose_graph(bits: int, rate: Fraction) -> int:
    """Clause 7.2.2."""
    return 2 if bits <= 292 or (bits <= 3824 and rate <= 0.67) or rate <= 0.25 else 1


def lifting_size(graph: int, bits: int) -> int:
    """Clause 5.2.2.

    >>> lifting_size(2, 256), lifting_size(2, 512), lifting_size(1, 8448)
    (32, 64, 384)
    """
    columns = 22 if graph == 1 else 6 + 2 * (bits > 192) + (bits > 560) + (bits > 640)
    return min(size for size in _SET_OF_SIZE if columns * size >= bits)


@cache
def _base_graphs() -> Any:
    return json.loads((MODELS / "nr-base-graphs.json").read_text(encoding="utf-8"))["graphs"]
