"""CoMP with quantised samples, as in a C-RAN."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pncsim.base.plugins import refuse
from pncsim.base.units import Count, Number
from pncsim.contract.strategy import AtAp, Message, Shape, Strategy
from pncsim.detection.estimates import rounded
from pncsim.detection.quantising import bfp_bits, block_floating_point, normal_clip, quantise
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

    def lighter(self, shape: Shape, room_bits: list[float]) -> Iterator[Strategy]:
        # One bit keeps only signs, from which superimposed MTs cannot be told apart.
        return (with_bits(self, bits) for bits in range(self.bits, 1, -1))

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        parts = np.ascontiguousarray(ap.samples).view(np.float32)  # I and Q in turn
        if self.format == "bfp":
            parts, steps = block_floating_point(parts, self.bits)
            bits = bfp_bits(ap.samples.shape[2], self.bits)
        else:
            # The CPU has the estimates too, so the scale costs no bits.
            told = rounded(ap.estimates, self.coefficient_bits)
            deviation = np.sqrt((1 + (np.abs(told) ** 2).sum(axis=2, keepdims=True)) / 2)
            clip = _CLIPS.get(self.bits) or normal_clip(self.bits)
            clip = clip if self.clip == "auto" else self.clip
            parts = deviation * quantise(parts / deviation, self.bits, clip)
            steps, bits = deviation * clip / 2 ** (self.bits - 1), self.bits * parts.shape[2]
        scale = np.sqrt(1 + 2 * (steps**2).mean(axis=2, keepdims=True) / 12)
        samples = (parts / scale).astype(np.float32).view(np.complex64)
        return self.message(ap, ap.estimates / scale, samples, bits, self.coefficient_bits)
