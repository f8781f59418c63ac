"""What one MT sends in one slot: a codeword on each of its bit levels."""

from dataclasses import dataclass

import numpy as np

from pncsim.arrays import Bits, Flags, Samples
from pncsim.coding import crc
from pncsim.coding.convolutional import ConvolutionalCode
from pncsim.coding.gf2 import unit_rows
from pncsim.coding.qam import Constellation


@dataclass(frozen=True)
class Frame:
    """Every level uses one linear code, so the XOR of any levels is again a codeword."""

    constellation: Constellation
    code: ConvolutionalCode
    has_crc: bool

    @property
    def levels(self) -> int:
        return self.constellation.bits

    @property
    def symbols(self) -> int:
        return self.code.length

    @property
    def data_bits(self) -> int:
        """The user's bits on one level."""
        return self.code.word_bits - crc.CRC_BITS * self.has_crc

    @property
    def block_bits(self) -> int:
        """The user's bits in a frame."""
        return self.levels * self.data_bits

    def seal(self, data: Bits) -> Bits:
        """A group's data (groups, mu, data_bits) to words (groups, mu, word_bits)."""
        return crc.attach(data, unit_rows(data.shape[1])) if self.has_crc else data

    def modulate(self, words: Bits) -> Samples:
        """Words (groups, mu, word_bits) to symbols (groups, MTs, symbols)."""
        coded = self.code.encode(words)
        return self.constellation.modulate(coded.reshape(len(words), -1, self.levels, self.symbols))

    def verify(self, words: Bits) -> Flags:
        """Which levels of words (groups, mu, word_bits) pass their CRC; all, if there is none."""
        if not self.has_crc:
            return np.ones(words.shape[:2], np.bool_)
        return crc.passes(words, unit_rows(words.shape[1]))
