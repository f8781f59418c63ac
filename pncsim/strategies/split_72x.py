"""O-RAN's split 7.2x: the site takes the FFT, and compresses."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from pncsim.base.plugins import added
from pncsim.base.units import Count
from pncsim.contract.heard import Heard
from pncsim.contract.needs import Needs
from pncsim.contract.receiver import ApSide, Task
from pncsim.contract.strategy import Message
from pncsim.detection.quantising import bfp_bits
from pncsim.nr.pusch.fast import FEWEST_BITS
from pncsim.nr.pusch.streaming import Use, bits_of
from pncsim.nr.standard.carrier import SUBCARRIERS, Carrier
from pncsim.strategies.families.splits import SendsSamples

_SECTION_BITS = 32  # the header of each run of PRBs; a packet's own has room for one
_UNCOMPRESSED = 16  # bits, at which there is no exponent


class Split72x(SendsSamples):
    """5G NR: each antenna's IQ of the granted PRBs, compressed. The CPU receives jointly."""

    bits: Annotated[Count, Field(ge=2, le=_UNCOMPRESSED)] = 9
    # That the site sends in each uplink slot. srsRAN sends them all.
    prbs: Literal["granted", "all"] = added("granted")

    lightest: ClassVar[int] = 6

    @property
    def is_constant(self) -> bool:
        return self.prbs == "all"

    @property
    def shares_prbs(self) -> bool:
        return self.streams == "all" or self.is_constant

    def needs_on_nr(self) -> Needs:
        return Needs(joins_aps=True, is_constant=self.is_constant, fast=self.bits >= FEWEST_BITS)

    def symbol_bits(self, uses: list[Use], carrier: Carrier, antennas: int) -> list[int]:
        if self.is_constant:
            return [carrier.prbs * prb_bits(self.bits)] * self.branches(antennas)
        if (streams := self.branches(antennas)) < antennas:  # each group has its own
            bits = sum(use.prbs * prb_bits(bits_of(use)) for use in uses)
            return [bits + _SECTION_BITS * (len(uses) - 1)] * streams
        sizes = np.zeros(carrier.prbs + 1, np.int64)
        for use in uses:
            on_its_prbs = sizes[1 + use.first_prb :][: use.prbs]
            np.maximum(on_its_prbs, prb_bits(bits_of(use)), out=on_its_prbs)
        sections = np.count_nonzero(sizes[1:][sizes[1:] != sizes[:-1]])
        return [int(sizes.sum()) + _SECTION_BITS * (int(sections) - 1)] * antennas

    def at_ap(self, task: Task, heard: Heard) -> ApSide:
        heard = self.combined(heard)
        yield Message(heard.quantise(self.bits) if self.bits < _UNCOMPRESSED else heard)


def prb_bits(bits: int) -> int:
    """
    >>> prb_bits(9) // 8, prb_bits(16) // 8
    (28, 48)
    """
    return bfp_bits(SUBCARRIERS, bits) if bits < _UNCOMPRESSED else 2 * SUBCARRIERS * bits
