"""O-RAN's uplink performance improvement (ULPI): the site equalises."""

from typing import Annotated, ClassVar

from pydantic import Field

from pncsim.base.units import Count
from pncsim.contract.heard import Decoder, Equalised, Heard
from pncsim.contract.needs import Needs
from pncsim.contract.receiver import ApSide, CpuSide, Task
from pncsim.contract.strategy import Message
from pncsim.detection.quantising import bfp_bits
from pncsim.nr.pusch.fast import FEWEST_BITS
from pncsim.nr.pusch.sending import Layer
from pncsim.nr.pusch.slot import Slot, Soft
from pncsim.nr.pusch.streaming import Streamed, SymbolTimes, Use, bits_of, once_estimated
from pncsim.nr.pusch.task import PuschTask
from pncsim.nr.standard.carrier import SUBCARRIERS, Carrier
from pncsim.strategies.families.splits import CellByCell, Forwarded, Split

_SINR_BITS = 8  # for each PRB of a layer's symbol


class SplitUlpi(Streamed, Split):
    """5G NR: each layer's equalised symbols and their SINRs, which the CPU combines."""

    bits: Annotated[Count, Field(ge=2, le=16)] = 9

    lightest: ClassVar[int] = 6

    def needs_on_nr(self) -> Needs:
        return Needs(fast=self.bits >= FEWEST_BITS)

    def symbol_bits(self, uses: list[Use], carrier: Carrier, antennas: int) -> list[int]:
        sizes = [0] * max(len(use.formats) for use in uses)
        for use in uses:
            for layer in range(len(use.formats)):
                sizes[layer] += use.prbs * (bfp_bits(SUBCARRIERS, bits_of(use)) + _SINR_BITS)
        return sizes

    def symbol_times(self, dmrs: tuple[int, ...]) -> SymbolTimes:
        return once_estimated(dmrs)

    def at_ap(self, task: Task, heard: Heard) -> ApSide:
        assert isinstance(task, PuschTask)
        forwarded: Forwarded = {
            mt: (task.slot.compressed(stream, self.bits), stream.sinr)
            for mt, stream in heard.combine().items()
        }
        yield Message(forwarded)

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        return _SymbolAdder(task, decoder)


class _SymbolAdder(CellByCell):
    def join(self, slot: Slot, layer: Layer, parts: list[Equalised]) -> Soft:
        return slot.combined(layer, parts)
