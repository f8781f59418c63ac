"""Words that any AP can check, alone or in any XOR: their CRC masks follow from the MT's number."""

import numpy as np

from pncsim.base.arrays import Bits, Flags, Ints, Samples
from pncsim.coding import crc
from pncsim.coding.frame import Frame


def seal(frame: Frame, mts: Ints, data: Bits) -> Bits:
    """Data (MTs, block_bits) to words (MTs, words, word_bits)."""
    return crc.attach_masked(data.reshape(len(mts), frame.words, -1), frame.masks_of(mts))


def verify(frame: Frame, mts: Ints, words: Bits) -> Flags:
    """Whether all of each MT's words pass."""
    return np.asarray((crc.remainder(words) == frame.masks_of(mts)).all(axis=1))


def symbols_of(frame: Frame, words: Bits) -> Samples:
    """(MTs, symbols)."""
    return frame.modulate(words)[:, 0]
