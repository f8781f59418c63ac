"""Options that strategies of several families share, so that each can be run at its best."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pncsim.base.plugins import added, refuse
from pncsim.base.units import Count, Seconds
from pncsim.contract.strategy import Strategy
from pncsim.detection.estimates import COEFFICIENT_BITS

PATIENT_S = 5e-3  # for each hop, where a node that goes on too soon loses by it
# And where what comes late is still used. A short wait then loses no blocks, and is quicker on
# narrow links, as rows do not gather into one long message. It costs more packets and more tries.
_BRIEF_S = 250e-6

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


class EnRoute(Strategy):
    """Its APs can use the rows that pass through them."""

    en_route: bool = added(False)
    come_back: bool = added(False)  # whether rows first go out along the routes, from the CPU's end
    wait: Seconds | Literal["auto"] = added("auto")  # at most, for each hop

    @model_validator(mode="after")
    def _options_are_used(self) -> Self:
        for option in () if self.en_route else sorted({"come_back", "wait"} & self.given_options()):
            refuse((option,), "it is for rows on their way; add 'en_route: true', or leave it out")
        return self

    @property
    def wait_s(self) -> float:
        if self.wait != "auto":
            return self.wait
        return PATIENT_S if self.come_back else _BRIEF_S
