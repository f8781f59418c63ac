"""Split 8, as in CPRI: the radio alone is at the site."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from pncsim.base.plugins import added
from pncsim.base.units import Count
from pncsim.nr.pusch.receivers import Central, Receiver, jointly
from pncsim.nr.pusch.sending import TransportBlock
from pncsim.nr.standard.carrier import SYMBOLS, Carrier
from pncsim.strategies.families.nr import Streamed, Use

# One of CPRI's 16 words in a frame is a control word, and then comes its line code.
_LINE_SHARES = {"cpri-64b66b": 16 / 15 * 66 / 64, "cpri-8b10b": 16 / 15 * 10 / 8}


class Split8(Streamed):
    """5G NR: every antenna's time samples, always. The CPU receives jointly."""

    # From 12 bits the rounding is some 60 dB down, and it is left out.
    bits: Annotated[Count, Field(ge=12, le=16)] = 16
    framing: Literal["cpri-64b66b", "cpri-8b10b", "ethernet"] = added("cpri-64b66b")

    pauses: ClassVar[bool] = False

    @property
    def is_constant(self) -> bool:
        return True

    @property
    def line_share(self) -> float | None:
        return _LINE_SHARES.get(self.framing)

    def parted(self, antennas: int, cells: int) -> int:
        return antennas * cells

    def messages(self, uses: list[Use], carrier: Carrier, antennas: int) -> list[int]:
        return [round(2 * self.bits * carrier.samples_a_slot / SYMBOLS)] * antennas

    def receiver(self, blocks: list[TransportBlock], cells: list[int]) -> Receiver:
        return Central(blocks, cells, jointly(None))
