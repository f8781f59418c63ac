"""Split 8, as in CPRI: the radio alone is at the site."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from pncsim.base.plugins import added
from pncsim.base.units import Count
from pncsim.contract.heard import Heard
from pncsim.contract.needs import Needs
from pncsim.contract.receiver import ApSide, Task
from pncsim.contract.strategy import Message
from pncsim.nr.pusch.streaming import Use
from pncsim.nr.standard.carrier import SYMBOLS, Carrier
from pncsim.strategies.families.splits import SendsSamples

# One of CPRI's 16 words in a frame is a control word, and then comes its line code.
_LINE_SHARES = {"cpri-64b66b": 16 / 15 * 66 / 64, "cpri-8b10b": 16 / 15 * 10 / 8}


class Split8(SendsSamples):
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

    def needs_on_nr(self) -> Needs:
        return Needs(joins_aps=True, is_constant=True, fast=True)

    def symbol_bits(self, uses: list[Use], carrier: Carrier, antennas: int) -> list[int]:
        return [round(2 * self.bits * carrier.samples_a_slot / SYMBOLS)] * self.branches(antennas)

    def at_ap(self, task: Task, heard: Heard) -> ApSide:
        yield Message(self.combined(heard))
