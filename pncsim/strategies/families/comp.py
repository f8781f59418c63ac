"""What the CoMP strategies share: the CPU decodes, from soft bits or from all the APs' samples."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from pncsim.base.arrays import Array, Flags, Llrs, Samples
from pncsim.coding.gf2 import unit_rows
from pncsim.contract.needs import Air, Needs
from pncsim.contract.strategy import (
    AtAp,
    AtCpu,
    Message,
    Recovery,
    Shape,
    by_ap,
    delivered,
)
from pncsim.detection.demapping import row_llrs
from pncsim.detection.estimates import COEFFICIENT_BITS, as_told
from pncsim.flat.fast import DecodesAtCpu, recovered
from pncsim.strategies.families.options import DecodesBlocks


class Comp(DecodesBlocks, DecodesAtCpu):
    takes_own_masks: ClassVar[bool] = True

    def needs(self, air: Air) -> Needs:
        return Needs(fast=True)

    @abstractmethod
    def llrs(self, shape: Shape, payloads: Array) -> Llrs:
        """Every level's LLRs (groups, mu, symbols), from payloads that are zero if missing."""

    def llrs_of(self, shape: Shape, samples: Samples, estimates: Array, arrived: Flags) -> Llrs:
        content = self.forward(shape, AtAp(by_ap(samples), by_ap(estimates))).content
        return self.llrs(shape, delivered(content, arrived))

    def recover(self, shape: Shape, cpu: AtCpu) -> Recovery:
        return recovered(cpu, shape.frame.decode(self.llrs(shape, cpu.messages[-1])))


class JointDetection(Comp):
    def message(
        self,
        ap: AtAp,
        estimates: Array,
        samples: Array,
        antenna_bits: int,
        coefficient_bits: int = COEFFICIENT_BITS,
    ) -> Message:
        """Both are in units of the deviation of all that disturbs the samples."""
        samples, estimates = as_told(samples, estimates, coefficient_bits)
        content = np.concatenate([estimates, samples], axis=-1, dtype=np.complex64)
        count = ap.antennas
        return Message(content, coefficient_bits * estimates.shape[2] * count, antenna_bits * count)

    def detect(self, shape: Shape, samples: Samples, estimates: Samples) -> Llrs:
        """The LLRs of every level: (groups, mu, symbols)."""
        levels = np.broadcast_to(unit_rows(shape.width), (len(samples), shape.width))
        return row_llrs(samples, estimates, shape.frame.constellation, levels, turns=shape.turns)

    def llrs(self, shape: Shape, payloads: Array) -> Llrs:
        # An AP whose payload is missing has a zero channel, which weighs every word alike.
        branches = payloads.reshape(len(payloads), -1, payloads.shape[-1])
        return self.detect(shape, branches[..., shape.mts :], branches[..., : shape.mts])
