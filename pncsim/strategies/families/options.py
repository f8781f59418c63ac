"""Options that strategies of several families share, so that each can be run at its best."""

from typing import Annotated, Literal

from pydantic import Field

from pncsim.base.plugins import added
from pncsim.base.units import Count
from pncsim.contract.strategy import Strategy
from pncsim.detection.estimates import COEFFICIENT_BITS

ApCount = Literal["auto", "all"] | Annotated[Count, Field(le=64)]


def counted(aps: ApCount, auto: int) -> int | None:
    """As `Needs` has it."""
    if aps == "all":
        return None
    return auto if aps == "auto" else aps


class SendsEstimates(Strategy):
    """Its APs send channel estimates to the CPU."""

    coefficient_bits: Annotated[Count, Field(ge=8, le=COEFFICIENT_BITS, multiple_of=2)] = added(
        COEFFICIENT_BITS
    )


class DecodesBlocks(Strategy):
    """It decodes each MT's block whole, so it does not need a codeword for each level."""

    interleaved: bool = added(False)  # whether its MTs send that frame, whatever `radio.layout` is
