"""Split 7.3: the site demaps."""

from typing import Annotated, ClassVar

from pydantic import Field

from pncsim.base.arrays import Array
from pncsim.base.units import Count
from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.needs import Needs
from pncsim.contract.receiver import ApSide, CpuSide, Task
from pncsim.contract.strategy import Message
from pncsim.nr.pusch.fast import FEWEST_BITS
from pncsim.nr.pusch.sending import Layer
from pncsim.nr.pusch.slot import Slot, Soft
from pncsim.nr.pusch.streaming import Streamed, SymbolTimes, Use, bits_of, once_estimated
from pncsim.nr.pusch.task import PuschTask
from pncsim.nr.standard.carrier import SUBCARRIERS, Carrier
from pncsim.strategies.families.splits import CellByCell, Forwarded, Split


class Split73(Streamed, Split):
    """5G NR: a quantised LLR of every coded bit, which the CPU adds up."""

    bits: Annotated[Count, Field(le=8)] = 5

    lightest: ClassVar[int] = 4

    def needs_on_nr(self) -> Needs:
        return Needs(fast=self.bits >= FEWEST_BITS)

    def symbol_bits(self, uses: list[Use], carrier: Carrier, antennas: int) -> list[int]:
        return [
            SUBCARRIERS * sum(f.prbs * f.mcs.qm * bits_of(use) for use in uses for f in use.formats)
        ]

    def symbol_times(self, dmrs: tuple[int, ...]) -> SymbolTimes:
        return once_estimated(dmrs)

    def at_ap(self, task: Task, heard: Heard) -> ApSide:
        assert isinstance(task, PuschTask)
        forwarded: Forwarded = {
            mt: (task.slot.rounded_llrs(task.layer(mt), stream, self.bits), stream.sinr)
            for mt, stream in heard.combine().items()
        }
        yield Message(forwarded)

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        return _LlrAdder(task, decoder)


class _LlrAdder(CellByCell):
    def join(self, slot: Slot, layer: Layer, parts: list[Array]) -> Soft:
        return slot.added(layer, parts)
