"""Split 8, as in CPRI: the radio alone is at the site."""

from typing import Annotated, ClassVar

from pydantic import Field

from pncsim.base.units import Count
from pncsim.nr.carrier import SYMBOLS, Carrier
from pncsim.pusch.receivers import Central, Receiver, jointly
from pncsim.pusch.sending import TransportBlock
from pncsim.strategies.families.nr import Streamed, Use


class Split8(Streamed):
    """5G NR: every antenna's time samples, always. The CPU receives jointly."""

    # From 12 bits the rounding is some 60 dB down, and it is left out.
    bits: Annotated[Count, Field(ge=12, le=16)] = 16

    is_constant: ClassVar[bool] = True

    def messages(self, uses: list[Use], carrier: Carrier, antennas: int) -> list[int]:
        return [round(2 * self.bits * carrier.samples_a_slot / SYMBOLS)] * antennas

    def receiver(self, blocks: list[TransportBlock], cells: list[int]) -> Receiver:
        return Central(blocks, cells, jointly(None))
