"""Words that any AP can check, alone or in any XOR: their CRC masks follow from the MT's number."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pncsim.base.arrays import Array, Bits, Flags, Ints, Samples
from pncsim.coding import crc
from pncsim.coding.frame import Frame


def seal(frame: Frame, mts: Ints, data: Bits) -> Bits:
    """Data (MTs, block_bits) to words (MTs, words, word_bits)."""
    return crc.attach_masked(data.reshape(len(mts), frame.words, -1), frame.masks_of(mts))


def symbols_of(frame: Frame, words: Bits) -> Samples:
    """(MTs, symbols)."""
    return frame.modulate(words)[:, 0]


def unpadded(frame: Frame, words: Bits) -> Bits:
    """A view of the part that this frame fills, of words (..., words, bits) as `Frames` pads."""
    return words[..., : frame.words, -frame.code.word_bits :]


@dataclass(frozen=True, eq=False)
class Frames:
    """Those of a channel's senders, whose modulations may differ.

    Every block's words then take the shape of the `widest`. The words that it lacks are zeros with
    a mask of zero, and a shorter word starts with zeros, so its CRCs hold as they are.
    """

    kinds: Sequence[Frame]  # lowest first
    choices: Ints | None = None  # each sender's; None if all have the first

    @classmethod
    def chosen(cls, kinds: Sequence[Frame], choices: Ints) -> "Frames":
        """Without the kinds above the highest that is chosen."""
        highest = int(choices.max())
        return cls(kinds[: highest + 1], choices if highest else None)

    @property
    def is_mixed(self) -> bool:
        return self.choices is not None

    @property
    def widest(self) -> Frame:
        return self.kinds[-1]

    def of(self, sender: int) -> Frame:
        return self.kinds[0 if self.choices is None else self.choices[sender]]

    def by_kind(self, senders: Ints) -> Iterator[tuple[Frame, Ints | slice]]:
        """Each frame that these have, and where among them."""
        if self.choices is None:
            yield self.kinds[0], slice(None)
            return
        for kind, frame in enumerate(self.kinds):
            if len(at := np.flatnonzero(self.choices[senders] == kind)):
                yield frame, at

    @cached_property
    def lacking(self) -> Flags | None:
        """(senders, words): those that are only padding, if any can be."""
        if self.choices is None:
            return None
        counts = np.array([each.words for each in self.kinds])[self.choices]
        return np.asarray(np.arange(self.widest.words) >= counts[:, None])

    def masks(self, mts: Ints) -> Array:
        """(senders, words), from every sender's number in the network."""
        masks = self.widest.masks_of(mts)
        return masks if self.lacking is None else masks * ~self.lacking

    def blank_words(self, blocks: int) -> Bits:
        return np.zeros((blocks, self.widest.words, self.widest.code.word_bits), np.uint8)

    def symbols(self, senders: Ints, words: Bits) -> Samples:
        """(senders, symbols)."""
        if self.choices is None:
            return symbols_of(self.kinds[0], words)
        symbols = np.empty((len(words), self.widest.symbols), np.complex64)
        for frame, at in self.by_kind(senders):
            symbols[at] = symbols_of(frame, unpadded(frame, words)[at])
        return symbols
