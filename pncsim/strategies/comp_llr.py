"""CoMP with quantised soft bits."""

import json
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Array, Llrs
from pncsim.base.bundled import MODELS
from pncsim.base.units import Count, Number
from pncsim.coding.curves import Decisions
from pncsim.coding.gf2 import unit_rows
from pncsim.contract.needs import Air, Needs
from pncsim.contract.strategy import AtAp, Message, Shape, Strategy
from pncsim.detection.demapping import row_llrs
from pncsim.detection.quantising import quantise
from pncsim.strategies.families.comp import Comp

MAX_BITS = 8


class CompLlr(Comp):
    """Each AP forwards a quantised LLR of every coded bit, and the CPU adds those that arrive."""

    bits: Annotated[Count, Field(le=MAX_BITS)] = 2
    clip: Literal["auto"] | Annotated[Number, Field(ge=0.5, le=60)] = "auto"

    def needs(self, air: Air) -> Needs:
        return Needs(fast=self.clip == "auto")

    @property
    def decisions(self) -> Decisions:
        return "votes" if self.bits == 1 else "soft"

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        constellation = shape.frame.constellation
        levels = np.broadcast_to(unit_rows(shape.width), (len(ap.samples), shape.width))
        llrs = row_llrs(ap.samples, ap.estimates, constellation, levels, turns=shape.turns)
        clip = (
            _tuned_clips()[constellation.name][str(self.bits)] if self.clip == "auto" else self.clip
        )
        return Message(quantise(llrs, self.bits, clip), payload_bits=self.bits * llrs[0].size)

    def lighter(self, shape: Shape, room_bits: list[float]) -> Iterator[Strategy]:
        return (with_bits(self, bits) for bits in range(self.bits, 0, -1))

    def llrs(self, shape: Shape, payloads: Array) -> Llrs:
        return np.asarray(payloads.sum(axis=1))


@cache
def with_bits(strategy: Strategy, bits: int) -> Strategy:
    """The same quantiser if it has that many already; else one with the clip that suits them."""
    options = strategy.model_dump()
    return (
        strategy
        if options["bits"] == bits
        else strategy.model_validate(options | {"bits": bits, "clip": "auto"})
    )


@cache
def _tuned_clips() -> dict[str, dict[str, float]]:
    return dict(json.loads((MODELS / "llr-clips.json").read_text(encoding="utf-8"))["clips"])
