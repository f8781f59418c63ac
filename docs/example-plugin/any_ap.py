"""An example strategy: macro-diversity with no coordination at all.

Install this folder with pip, or pass this file to `pncsim run --plugin`.
"""

from typing import ClassVar

import numpy as np

from pncsim.extend import (
    AtAp,
    AtCpu,
    Message,
    Recovery,
    Shape,
    Strategy,
    register,
    row_llrs,
    unit_rows,
)


@register("any-ap")  # for --plugin; an installed package is found by its entry point
class AnyAp(Strategy):
    """Every AP tries to decode every MT, and forwards the words that pass their CRC."""

    # Fields are options: {use: any-ap, whole_blocks: true}.
    whole_blocks: bool = False

    needs_crc: ClassVar[bool] = True

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        """At a batch of APs. Samples are (APs, antennas, symbols), over noise of unit variance."""
        frame, count = shape.frame, len(ap.samples)
        levels = np.tile(unit_rows(shape.width), (count, 1))
        llrs = row_llrs(ap.samples, ap.estimates, frame.constellation, levels, turns=shape.turns)
        words = frame.decode(llrs)
        good = frame.verify(words)
        if self.whole_blocks:
            good = good.reshape(count, shape.mts, -1).all(axis=2).repeat(frame.words, axis=1)
        # The content is only a container. The sizes are what the backhaul has to carry.
        return Message(
            words * good[..., None],
            control_bits=good.shape[1],  # which words follow
            payload_bits=good.sum(axis=1) * frame.code.word_bits,
        )

    def recover(self, shape: Shape, cpu: AtCpu) -> Recovery:
        """At the CPU. Payloads are (groups, APs, words, bits), and zero where none arrived."""
        payloads = cpu.messages[-1]
        # A word of zeros never passes its CRC, so any other was really sent.
        sent = payloads.any(axis=3)
        first = sent.argmax(axis=1)[:, None, :, None]
        return Recovery(np.take_along_axis(payloads, first, axis=1)[:, 0], sent.any(axis=1))
