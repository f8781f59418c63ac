"""Groups whose CRC masks go by a word's place, among other MTs' real symbols.

A neighbour's word would pass such a group's CRC. So its MTs turn each symbol by some quarters,
which its APs undo. That serves the strategies that do not say that they take own masks.
"""

import numpy as np

from pncsim.base.arrays import Bits, Samples
from pncsim.mac.allocation import Sending
from pncsim.radio.reception import draw_words
from pncsim.radio.streams import Streams, bits

_QUARTER_TURNS = np.array([1, 1j, -1, -1j], np.complex64)


def scrambled(
    streams: Streams, group: Sending, slot: int, channel: int
) -> tuple[Bits, Samples, Samples]:
    """The group's words (MTs, words, bits), its MTs' symbols, and the turns that those have had."""
    mts = np.array([[block.mt for block in group.blocks]])
    words = draw_words(streams, group.frame, mts, [[block.serial for block in group.blocks]])
    (drawn,) = bits(streams.keys("scrambling", mts[:, 0], channel, slot), 2 * group.frame.symbols)
    turns = _QUARTER_TURNS[2 * drawn[::2] + drawn[1::2]]
    symbols = group.frame.modulate(words)[0] * turns
    return words.reshape(mts.size, group.frame.words, -1), symbols, turns
