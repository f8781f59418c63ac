"""Split 7.3: the site demaps."""

from typing import Annotated, ClassVar

from pydantic import Field

from pncsim.base.units import Count
from pncsim.nr.pusch.fast import FEWEST_BITS
from pncsim.nr.pusch.receivers import Central, Receiver, cell_by_cell
from pncsim.nr.pusch.sending import TransportBlock
from pncsim.nr.standard.carrier import SUBCARRIERS, Carrier
from pncsim.strategies.families.nr import Streamed, SymbolTimes, Use, bits_of, once_estimated


class Split73(Streamed):
    """5G NR: a quantised LLR of every coded bit, which the CPU adds up."""

    bits: Annotated[Count, Field(le=8)] = 5

    lightest: ClassVar[int] = 4

    @property
    def why_not_fast(self) -> str | None:
        return f"{self.use} at {self.bits} bits" if self.bits < FEWEST_BITS else None

    def messages(self, uses: list[Use], carrier: Carrier, antennas: int) -> list[int]:
        return [
            SUBCARRIERS * sum(f.prbs * f.mcs.qm * bits_of(use) for use in uses for f in use.formats)
        ]

    def schedule(self, dmrs: tuple[int, ...]) -> SymbolTimes:
        return once_estimated(dmrs)

    def receiver(self, blocks: list[TransportBlock], cells: list[int]) -> Receiver:
        return Central(blocks, cells, cell_by_cell(self.bits, adds_llrs=True))
