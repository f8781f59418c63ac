"""LDPC codes from their parity checks: a systematic encoder, and the options of the decoder."""

from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Array, Bits, Ints, Llrs
from pncsim.base.threads import shared_out
from pncsim.base.units import Count, Number
from pncsim.coding.codes import Code
from pncsim.coding.layered import decode_layered
from pncsim.simd.kernels import kernel

_EDGE_NS = 2  # for each frame, over all its iterations


class Ldpc(Code):
    """What the LDPC plug-ins share."""

    decoder: Literal["sum-product", "min-sum"] = "sum-product"
    scale: Annotated[Number, Field(gt=0, le=1)] = 0.8  # of min-sum's messages
    iterations: Annotated[Count, Field(le=1000)] = 20
    early_stop: bool = True  # as soon as every check holds


class LdpcCode:
    """`checks` list their variables. `sent` lists the variables that go on the air, in order.

    The word sits on the earliest variables that the checks leave free.
    """

    def __init__(self, checks: list[Ints], variables: int, sent: Ints, options: Ldpc) -> None:
        self.length = len(sent)
        self._sent = sent
        self._variables = variables
        self._options = options
        self._starts = np.cumsum([0, *map(len, checks)])
        self._edges = np.concatenate(checks).astype(np.int64)
        self._free, self._bound, self._sums = _eliminate(checks, variables)
        self.word_bits = len(self._free)
        self.nominal_rate = self.word_bits / self.length

    def is_decodable(self) -> bool:
        """Whether the checks can fill in all of the word that is not sent, given the rest."""
        known = np.zeros(self._variables, np.bool_)
        known[self._sent] = True
        while not known[self._free].all():
            missing = np.add.reduceat(~known[self._edges], self._starts[:-1], dtype=np.int64)
            if not (missing == 1).any():
                return False
            known[self._edges[np.repeat(missing == 1, np.diff(self._starts))]] = True
        return True

    def encode(self, words: Bits) -> Bits:
        flat = np.ascontiguousarray(words).reshape(-1, self.word_bits)
        parities = _xor_rows(flat, self._sums).view(np.uint8)
        both = np.concatenate(
            [flat, np.unpackbits(parities, axis=1, count=len(self._bound))], axis=1
        )
        return both.take(self._source, axis=1).reshape(*words.shape[:-1], self.length)

    def decode(self, llrs: Llrs) -> Bits:
        options = self._options
        flat = np.ascontiguousarray(llrs, np.float32).reshape(-1, self.length)
        graph = self._starts, self._edges, self._sent, self._free
        scale = options.scale if options.decoder == "min-sum" else 0.0

        def decode(at: slice) -> Bits:
            return decode_layered(
                flat[at], graph, self._variables, scale, options.iterations, options.early_stop
            )

        words = shared_out(decode, len(flat), _EDGE_NS * len(self._edges))
        return words.reshape(*llrs.shape[:-1], self.word_bits)

    @cached_property
    def _source(self) -> Ints:
        """Where each sent bit is, among the word's bits followed by the parities."""
        return np.argsort(np.concatenate([self._free, self._bound]))[self._sent]


def _eliminate(checks: list[Ints], variables: int) -> tuple[Ints, Ints, Array]:
    """The free variables, the bound ones, and for each free one the packed bound ones it flips."""
    matrix = np.zeros((len(checks), -(-variables // 8)), np.uint8)
    for row, check in zip(matrix, checks, strict=True):
        np.bitwise_xor.at(row, check >> 3, (128 >> (check & 7)).astype(np.uint8))
    unused = np.ones(len(checks), np.bool_)
    pivots = {}
    for variable in range(variables - 1, -1, -1):
        holding = matrix[:, variable >> 3] & 128 >> (variable & 7) != 0
        if len(fresh := np.flatnonzero(holding & unused)):
            pivot = pivots[variable] = fresh[-1]
            holding[pivot] = unused[pivot] = False
            matrix[holding] ^= matrix[pivot]
    bound = np.array(list(pivots), np.int64)
    free = np.setdiff1d(np.arange(variables), bound)
    sums = np.packbits(np.unpackbits(matrix[list(pivots.values())], axis=1)[:, free].T, axis=1)
    padded = np.pad(sums, [(0, 0), (0, -sums.shape[1] % 8)])
    return free, bound, np.ascontiguousarray(padded).view(np.uint64)


@kernel
def _xor_rows(words: Bits, rows: Array) -> Array:
    out = np.zeros((len(words), rows.shape[1]), np.uint64)
    for f in range(len(words)):
        for i in range(len(rows)):
            mask = np.uint64(0) - np.uint64(words[f, i])
            for j in range(rows.shape[1]):
                out[f, j] ^= rows[i, j] & mask
    return out
