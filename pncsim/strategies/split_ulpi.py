"""O-RAN's uplink performance improvement (ULPI): the site equalises."""

from typing import Annotated, ClassVar

from pydantic import Field

from pncsim.base.units import Count
from pncsim.detection.quantising import bfp_bits
from pncsim.nr.pusch.fast import FEWEST_BITS
from pncsim.nr.pusch.receivers import Central, Receiver, cell_by_cell
from pncsim.nr.pusch.sending import TransportBlock
from pncsim.nr.standard.carrier import SUBCARRIERS, Carrier
from pncsim.strategies.families.nr import Streamed, SymbolTimes, Use, bits_of, once_estimated

_SINR_BITS = 8  # for each PRB of a layer's symbol


class SplitUlpi(Streamed):
    """5G NR: each layer's equalised symbols and their SINRs, which the CPU combines."""

    bits: Annotated[Count, Field(ge=2, le=16)] = 9

    lightest: ClassVar[int] = 6

    @property
    def why_not_fast(self) -> str | None:
        return f"{self.use} at {self.bits} bits" if self.bits < FEWEST_BITS else None

    def messages(self, uses: list[Use], carrier: Carrier, antennas: int) -> list[int]:
        sizes = [0] * max(len(use.formats) for use in uses)
        for use in uses:
            for layer in range(len(use.formats)):
                sizes[layer] += use.prbs * (bfp_bits(SUBCARRIERS, bits_of(use)) + _SINR_BITS)
        return sizes

    def schedule(self, dmrs: tuple[int, ...]) -> SymbolTimes:
        return once_estimated(dmrs)

    def receiver(self, blocks: list[TransportBlock], cells: list[int]) -> Receiver:
        return Central(blocks, cells, cell_by_cell(self.bits, adds_llrs=False))
