"""What the strategies that forward samples share: one detector over all the APs' antennas."""

import numpy as np

from pncsim.arrays import Array, Llrs, Samples
from pncsim.coding.gf2 import unit_rows
from pncsim.radio.demapping import row_llrs
from pncsim.strategies.contract import COEFFICIENT_BITS, AtCpu, Message, Recovery, Shape, Strategy


class JointDetection(Strategy):
    def message(self, estimates: Array, samples: Array, payload_bits: int) -> Message:
        """Both are in units of the deviation of all that disturbs the samples."""
        content = np.concatenate([estimates, samples], axis=-1, dtype=np.complex64)
        return Message(content, COEFFICIENT_BITS * estimates[0].size, payload_bits)

    def detect(self, shape: Shape, samples: Samples, estimates: Samples) -> Llrs:
        """The LLRs of every level: (groups, mu, symbols)."""
        levels = np.broadcast_to(unit_rows(shape.width), (len(samples), shape.width))
        return row_llrs(samples, estimates, shape.frame.constellation, levels)

    def recover(self, shape: Shape, cpu: AtCpu) -> Recovery:
        # An AP whose payload is missing has a zero channel, which weighs every word alike.
        content = cpu.messages[-1]
        branches = content.reshape(len(content), -1, content.shape[-1])
        llrs = self.detect(shape, branches[..., shape.mts :], branches[..., : shape.mts])
        return decoded(shape, cpu, llrs)


def decoded(shape: Shape, cpu: AtCpu, llrs: Llrs) -> Recovery:
    """The words behind every level's LLRs. The CPU has them if any payload arrived."""
    words = shape.frame.decode(llrs)
    return Recovery(
        words, cpu.arrived[-1].any(axis=1, keepdims=True).repeat(words.shape[1], axis=1)
    )
