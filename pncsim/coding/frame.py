"""What one MT sends in one slot."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pncsim.base.arrays import Array, Bits, Flags, Ints, Llrs, Samples
from pncsim.coding import crc
from pncsim.coding.codes import BlockCode, golden_places
from pncsim.coding.gf2 import unit_rows
from pncsim.coding.qam import Constellation


@dataclass(frozen=True)
class Frame:
    """Each bit level carries its own word of one linear code, so any XOR of levels is a codeword.

    An `interleaved` frame has one codeword across all the levels instead.
    """

    constellation: Constellation
    code: BlockCode
    has_crc: bool
    interleaved: bool = False
    # In a network: the CRCs' masks (batch, words) of the MTs that each line of a batch is about.
    # With None they go by a word's place in its group.
    masks: Array | None = field(default=None, compare=False, repr=False)
    # Where MTs of different modulations hear each other: the masks that are set aside for each.
    masks_an_mt: int | None = field(default=None, compare=False, repr=False)

    @cached_property
    def levels(self) -> int:
        return self.constellation.bits

    @cached_property
    def words(self) -> int:
        return 1 if self.interleaved else self.levels

    @cached_property
    def symbols(self) -> int:
        return self.code.length * self.words // self.levels

    @cached_property
    def data_bits(self) -> int:
        """The user's bits in one word."""
        return self.code.word_bits - crc.CRC_BITS * self.has_crc

    @cached_property
    def block_bits(self) -> int:
        """The user's bits in a frame."""
        return self.words * self.data_bits

    @property
    def bears_bursts(self) -> bool:
        """Whether good symbols anywhere in the frame make up for a stretch of bad ones."""
        return self.interleaved or not getattr(self.code, "fails_in_bursts", False)

    def masks_of(self, mts: Ints) -> Array:
        """From MTs' numbers in the network (...), to their words' masks (..., words)."""
        firsts = mts[..., None] * (self.masks_an_mt or self.words)
        return crc.numbered_masks(firsts + np.arange(self.words))

    def for_groups(self, mts: Ints) -> "Frame":
        """For a batch of groups (groups, MTs) in a network."""
        return replace(self, masks=self.masks_of(mts).reshape(len(mts), -1))

    def seal(self, data: Bits) -> Bits:
        """A group's data (groups, MTs, block_bits) to words (groups, MTs * words, word_bits)."""
        data = data.reshape(len(data), -1, self.data_bits)
        if not self.has_crc:
            return data
        if self.masks is None:
            return crc.attach(data, unit_rows(data.shape[1]))
        return crc.attach_masked(data, self.masks)

    def modulate(self, words: Bits) -> Samples:
        """Words to symbols (groups, MTs, symbols)."""
        return self.constellation.modulate(self.level_bits(words))

    def level_bits(self, words: Bits) -> Bits:
        """Words to the bits of the symbols' labels (groups, MTs, levels, symbols)."""
        coded = self.code.encode(words)
        if self.interleaved:
            coded = coded.take(self.bit_order, axis=-1)
        return coded.reshape(len(words), -1, self.levels, self.symbols)

    def decode(self, llrs: Llrs) -> Bits:
        """Every level's LLRs (groups, mu, symbols) to words."""
        if self.interleaved:
            llrs = llrs.reshape(len(llrs), -1, self.code.length).take(self._places, axis=-1)
        return self.code.decode(llrs)

    def verify(self, words: Bits) -> Flags:
        """Which words (batch, words, word_bits) pass their CRC; all, if there is none.

        If the strategy `takes_own_masks`, give it the step's whole batch, in order.
        """
        if not self.has_crc:
            return np.ones(words.shape[:2], np.bool_)
        if self.masks is None:
            return crc.passes(words, unit_rows(words.shape[1]))
        if words.shape[:2] != self.masks.shape:
            raise ValueError(
                f"these MTs' own masks are for a batch of {self.masks.shape} words, and not"
                f" {words.shape[:2]}; verify the whole batch, or leave `takes_own_masks` off"
            )
        return np.asarray(crc.remainder(words) == self.masks)

    def verify_rows(self, words: Bits, rows: Ints, lines: Ints) -> Flags:
        """Whether each word passes as that of its row, at these lines of the batch."""
        if self.masks is None:
            return crc.passes(words, rows)
        is_in = rows[:, None] & unit_rows(self.masks.shape[1]) != 0
        return np.asarray(
            crc.remainder(words) == np.bitwise_xor.reduce(self.masks[lines] * is_in, 1)
        )

    @cached_property
    def bit_order(self) -> Ints:
        """If interleaved, the coded bit at each place of the levels, one level after another."""
        return np.argsort(self._places)

    @cached_property
    def _places(self) -> Ints:
        """Golden-ratio steps put neighbouring coded bits on all levels and on distant symbols."""
        length = self.code.length
        if getattr(self.code, "fills_levels_in_turn", False):  # a standard's own interleaver
            return np.arange(length)
        return golden_places(length)
