"""CoMP with quantised samples, as in a C-RAN."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pncsim.base.plugins import refuse
from pncsim.base.units import Count, Number
from pncsim.contract.needs import Air, Needs
from pncsim.contract.strategy import AtAp, Message, Shape, Strategy
from pncsim.detection.estimates import rounded
from pncsim.detection.quantising import (
    bfp_bits,
    in_block_floating_point,
    in_units,
    normal_clip,
    received_power,
    uniform,
)
from pncsim.strategies.comp_llr import with_bits
from pncsim.strategies.families.comp import JointDetection
from pncsim.strategies.families.options import SendsEstimates

# Superimposed QAM has lighter tails than a normal signal, so these clip a little sooner.
_CLIPS = {3: 2.3, 4: 2.5}


class CompIq(JointDetection, SendsEstimates):
    """APs forward quantised samples, and the CPU detects jointly."""

    bits: Annotated[Count, Field(le=16)] = 4  # for each of I and Q
    format: Literal["uniform", "bfp"] = "uniform"
    clip: Literal["auto"] | Annotated[Number, Field(ge=0.1, le=100)] = "auto"

    @model_validator(mode="after")
    def _options_fit_the_format(self) -> Self:
        if self.format == "bfp" and self.clip != "auto":
            refuse(("clip",), "block floating point never clips; leave 'clip' out")
        if self.format == "bfp" and self.bits < 2:
            refuse(("bits",), "a mantissa needs 2 bits or more, its sign included")
        return self

    def needs(self, air: Air) -> Needs:
        return Needs(fast=self.clip == "auto")

    def lighter(self, shape: Shape, room_bits: list[float]) -> Iterator[Strategy]:
        # One bit keeps only signs, from which superimposed MTs cannot be told apart.
        return (with_bits(self, bits) for bits in range(self.bits, 1, -1))

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        symbols = ap.samples.shape[2]
        if self.format == "bfp":
            read, added = in_block_floating_point(ap.samples, self.bits)
            bits = bfp_bits(symbols, self.bits)
        else:
            # The CPU has the estimates too, so the scale costs no bits.
            power = received_power(rounded(ap.estimates, self.coefficient_bits))
            usual_clip = _CLIPS.get(self.bits) or normal_clip(self.bits)
            clip = usual_clip if self.clip == "auto" else self.clip
            read = uniform(ap.samples, power, self.bits, clip)
            added = power * (clip / 2 ** (self.bits - 1)) ** 2 / 12  # the step's, on I and on Q
            bits = 2 * self.bits * symbols
        samples, estimates = in_units(read, ap.estimates, added)
        return self.message(ap, estimates, samples, bits, self.coefficient_bits)
