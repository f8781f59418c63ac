"""How a receiver on a whole channel decodes each sender's stream, and rebuilds its symbols."""

from functools import cached_property

import numpy as np

from pncsim.base.arrays import Array, Bits, Flags, Ints, Reals, Samples
from pncsim.coding import crc
from pncsim.coding.network_words import Frames, unpadded
from pncsim.detection.combining import stream_llrs
from pncsim.detection.drawn_decoding import DrawnDecoding
from pncsim.radio.offsets import turned
from pncsim.radio.schedule import Schedule


class Senders:
    """Each has its own frame, CRC masks and estimated offset. Words are as `Frames` pads them."""

    def __init__(
        self, frames: Frames, schedule: Schedule, drawn: DrawnDecoding | None = None
    ) -> None:
        self.frames = frames
        self.drawn = drawn  # in the decoders' place, at the fast fidelity
        self.turns = schedule.turns
        self._schedule = schedule

    @property
    def are_alike(self) -> bool:
        """Whether the same words give the same symbols, whoever sends them."""
        return self.turns is None and not self.frames.is_mixed

    @cached_property
    def masks(self) -> Array:
        """(senders, words)."""
        return self.frames.masks(self._schedule.mts)

    def symbols(self, senders: Ints, words: Bits) -> Samples:
        return turned(self.frames.symbols(senders, words), self._schedule.turns_of(senders))

    def decode(
        self, senders: Ints, streams: Samples, gain: Reals, noise: Reals
    ) -> tuple[Bits, Flags]:
        """Streams (senders, symbols), each `gain` times the symbols in `noise`, to their words;
        and which pass.

        An offset turns only its MT's own column of the channel, so filters need take no note of it.
        """
        if self.turns is not None:
            streams = turned(streams, -self.turns[senders])
        words = self.frames.blank_words(len(senders))
        has_passed = np.zeros(len(senders), np.bool_)
        for frame, at in self.frames.by_kind(senders):
            llrs = stream_llrs(frame.constellation, streams[at], gain[at], noise[at])
            if self.drawn:
                words[at], has_passed[at] = self.drawn.blocks(frame, senders[at], llrs)
            else:
                unpadded(frame, words)[at] = frame.decode(llrs)
        if self.drawn:
            return words, has_passed
        return words, np.asarray((crc.remainder(words) == self.masks[senders]).all(axis=1))
