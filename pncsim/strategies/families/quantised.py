"""What the strategies that forward quantised signals share."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, ClassVar

from pydantic import Field

from pncsim.base.units import Count
from pncsim.contract.receiver import Receiver
from pncsim.contract.strategy import Shape, Strategy
from pncsim.strategies.families.options import ApCount, DecodesBlocks

UNQUANTISED_BITS = 32  # what a value is counted as, where the backhaul is unlimited


class Quantised(Receiver, DecodesBlocks):
    bits: Annotated[Count, Field(le=16)] | None = None  # for each of I and Q
    aps: ApCount = "auto"

    batches_slots: ClassVar[bool] = True

    @property
    def unlimited_backhaul(self) -> bool:  # type: ignore[override]
        return self.bits is None

    def lighter(self, shape: Shape, room_bits: list[float]) -> Iterator[Strategy]:
        # With signs alone, superimposed MTs can hardly be told apart.
        return (_with_bits(self, bits) for bits in range((self.bits or 0) - 1, 1, -1))


@cache
def _with_bits(strategy: Quantised, bits: int) -> Quantised:
    return strategy.model_copy(update={"bits": bits})
