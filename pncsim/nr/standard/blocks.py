"""A transport block to coded bits and back: TS 38.212, clauses 6.2.1 to 6.2.6."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pncsim.base.arrays import Bits, Ints, Llrs
from pncsim.coding.nr_ldpc import CORE_ROWS, WORD_COLUMNS, choose_graph, lifting_size
from pncsim.nr.standard import crc, ldpc
from pncsim.simd.kernels import vector_kernel

REDUNDANCY_VERSIONS = (0, 2, 3, 1)  # in the order of the tries
_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}  # of each version, in columns: table 5.4.2.1-2
_SENT_COLUMNS = {1: 66, 2: 50}
_CERTAIN = 1e3


@dataclass(frozen=True, eq=False)
class TransportCode:
    """For blocks of `bits` at this target `rate`, on so many `elements` of `qm` bits each."""

    bits: int
    rate: float
    qm: int
    elements: int

    @cached_property
    def graph(self) -> int:
        return choose_graph(self.bits, self.rate)

    @cached_property
    def code_blocks(self) -> int:
        total = self.bits + crc.crc_bits(self._polynomial)
        most = 384 * WORD_COLUMNS[self.graph]
        return 1 if total <= most else -(-total // (most - 24))

    @cached_property
    def word_bits(self) -> int:
        """Of one code block, with its CRC and without fillers."""
        total = self.bits + crc.crc_bits(self._polynomial)
        return total // self.code_blocks + 24 * (self.code_blocks > 1)

    @cached_property
    def size(self) -> int:
        return lifting_size(self.graph, self.word_bits)

    @cached_property
    def buffer_bits(self) -> int:
        """Of the circular buffer, less its fillers."""
        return (_SENT_COLUMNS[self.graph] - WORD_COLUMNS[self.graph]) * self.size + self.word_bits

    @cached_property
    def sent_bits(self) -> int:
        """Of the shortest code block in one try."""
        return self.elements // self.code_blocks * self.qm

    def start(self, attempt: int) -> int:
        """Where in that buffer this try begins, from 0."""
        place = _STARTS[self.graph][REDUNDANCY_VERSIONS[attempt % 4]] * self.size
        fillers = WORD_COLUMNS[self.graph] * self.size - self.word_bits
        return place - min(max(place + 2 * self.size - self.word_bits, 0), fillers)

    def encode(self, data: Bits, attempt: int) -> Bits:
        words = crc.attach(data[None], self._polynomial).reshape(self.code_blocks, -1)
        if self.code_blocks > 1:
            words = crc.attach(words, crc.CRC24B)
        graph = ldpc.lifted(self.graph, self.size)
        rows = self._rows(attempt)
        coded = ldpc.encode(words, graph, rows)
        return _selected(coded, *self._reading(attempt), self.qm)

    def decode(self, tries: list[tuple[int, Llrs]]) -> Bits | None:
        """From each attempt's LLRs, added up. None unless every CRC holds."""
        graph = ldpc.lifted(self.graph, self.size)
        columns = graph.word_columns + max(self._rows(attempt) for attempt, _ in tries)
        soft = np.zeros((self.code_blocks, columns * self.size), np.float32)
        soft[:, self.word_bits : graph.word_columns * self.size] = _CERTAIN
        for attempt, llrs in tries:
            _add_back(soft, *self._reading(attempt), self.qm, llrs)
        words = np.empty((self.code_blocks, self.word_bits), np.uint8)
        for llrs, word in zip(soft, words, strict=True):
            if not ldpc.decode(llrs, graph, ldpc.ITERATIONS, word):
                return None
            if self.code_blocks > 1 and not crc.holds(word, crc.CRC24B):
                return None
        whole = (words[:, :-24] if self.code_blocks > 1 else words).ravel()
        return whole[: self.bits] if crc.holds(whole, self._polynomial) else None

    @property
    def _polynomial(self) -> int:
        return crc.CRC24A if self.bits > 3824 else crc.CRC16

    def _rows(self, attempt: int) -> int:
        """Those whose parities are sent. The others tell a decoder nothing."""
        last = _last_read(self, attempt % 4)
        return max(CORE_ROWS, last // self.size + 1 - WORD_COLUMNS[self.graph])

    def _reading(self, attempt: int) -> tuple[Ints, Ints]:
        return _reading(self, attempt % 4)


block_code = lru_cache(maxsize=16384)(TransportCode)


@lru_cache(maxsize=256)
def _reading(code: TransportCode, attempt: int) -> tuple[Ints, Ints]:
    """The places in a codeword that a try sends, in order; and each code block's symbols."""
    shorter, longer = divmod(code.elements, code.code_blocks)
    symbols = shorter + (np.arange(code.code_blocks) >= code.code_blocks - longer)
    places = (code.start(attempt) + np.arange(symbols[-1] * code.qm)) % code.buffer_bits
    places += 2 * code.size
    fillers = WORD_COLUMNS[code.graph] * code.size - code.word_bits
    return places + fillers * (places >= code.word_bits), symbols


@lru_cache(maxsize=4096)
def _last_read(code: TransportCode, attempt: int) -> int:
    return int(_reading(code, attempt)[0].max())


@vector_kernel
def _selected(coded: Bits, places: Ints, symbols: Ints, qm: int) -> Bits:
    """With the bit interleaver, which gives the first of the bits the strongest level."""
    out = np.empty((symbols.sum(), qm), np.uint8)
    first = 0
    for block, count in enumerate(symbols):
        for level in range(qm):
            for i in range(count):
                out[first + i, level] = coded[block, places[level * count + i]]
        first += count
    return out.ravel()


@vector_kernel
def _add_back(soft: Llrs, places: Ints, symbols: Ints, qm: int, llrs: Llrs) -> None:
    first = 0
    for block, count in enumerate(symbols):
        for level in range(qm):
            for i in range(count):
                soft[block, places[level * count + i]] += llrs[(first + i) * qm + level]
        first += count
