"""O-RAN's split 7.2x: the site takes the FFT, and compresses."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from pncsim.base.plugins import added
from pncsim.base.units import Count
from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.needs import Needs
from pncsim.contract.receiver import ApSide, CpuSide, Task
from pncsim.contract.strategy import Message
from pncsim.detection.quantising import bfp_bits
from pncsim.nr.pusch.fast import FEWEST_BITS
from pncsim.nr.pusch.streaming import Streamed, Use, bits_of
from pncsim.nr.standard.carrier import SUBCARRIERS, Carrier
from pncsim.strategies.families.splits import JointReceiver, Split

_SECTION_BITS = 32  # the header of each run of PRBs; a packet's own has room for one
_UNCOMPRESSED = 16  # bits, at which there is no exponent


class Split72x(Streamed, Split):
    """5G NR: each antenna's IQ of the granted PRBs, compressed. The CPU receives jointly."""

    bits: Annotated[Count, Field(ge=2, le=_UNCOMPRESSED)] = 9
    prbs: Literal["granted", "all"] = added("granted")  # that the site sends in each uplink slot

    shares_prbs: ClassVar[bool] = True
    lightest: ClassVar[int] = 6

    @property
    def is_constant(self) -> bool:
        return self.prbs == "all"

    def needs_on_nr(self) -> Needs:
        return Needs(joins_aps=True, is_constant=self.is_constant, fast=self.bits >= FEWEST_BITS)

    def symbol_bits(self, uses: list[Use], carrier: Carrier, antennas: int) -> list[int]:
        if self.is_constant:
            return [carrier.prbs * prb_bits(self.bits)] * antennas
        sizes = np.zeros(carrier.prbs + 1, np.int64)
        for use in uses:
            on_its_prbs = sizes[1 + use.first_prb :][: use.prbs]
            np.maximum(on_its_prbs, prb_bits(bits_of(use)), out=on_its_prbs)
        sections = np.count_nonzero(sizes[1:][sizes[1:] != sizes[:-1]])
        return [int(sizes.sum()) + _SECTION_BITS * (int(sections) - 1)] * antennas

    def at_ap(self, task: Task, heard: Heard) -> ApSide:
        yield Message(heard.quantise(self.bits) if self.bits < _UNCOMPRESSED else heard)

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        return JointReceiver(task, decoder)


def prb_bits(bits: int) -> int:
    """
    >>> prb_bits(9) // 8, prb_bits(16) // 8
    (28, 48)
    """
    return bfp_bits(SUBCARRIERS, bits) if bits < _UNCOMPRESSED else 2 * SUBCARRIERS * bits
