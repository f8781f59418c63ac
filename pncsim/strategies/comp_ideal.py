"""Ideal CoMP: the bound that an unlimited backhaul sets."""

from typing import ClassVar

import numpy as np

from pncsim.coding.gf2 import unit_rows
from pncsim.radio.demapping import row_llrs
from pncsim.strategies.contract import (
    COEFFICIENT_BITS,
    AtAp,
    AtCpu,
    Message,
    Recovery,
    Shape,
    Strategy,
)

SAMPLE_BITS = 32


class CompIdeal(Strategy):
    """APs forward their samples over an unlimited backhaul, and the CPU detects jointly."""

    unlimited_backhaul: ClassVar[bool] = True

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        return Message(
            np.concatenate([ap.estimates.astype(np.complex64), ap.samples], axis=-1),
            control_bits=COEFFICIENT_BITS * ap.estimates[0].size,
            payload_bits=SAMPLE_BITS * ap.samples[0].size,
        )

    def recover(self, shape: Shape, cpu: AtCpu) -> Recovery:
        # An AP whose payload is missing has a zero channel, which weighs every word alike.
        content = cpu.messages[-1]
        branches = content.reshape(len(content), -1, content.shape[-1])
        estimates, samples = branches[..., : shape.mts], branches[..., shape.mts :]
        levels = unit_rows(shape.width) * cpu.arrived[-1].any(axis=1, keepdims=True)
        llrs = row_llrs(samples, estimates, shape.frame.constellation, levels)
        return Recovery(shape.frame.code.decode(llrs), levels != 0)
