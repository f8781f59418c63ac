"""PNC with no decoder at the AP."""

from functools import cache
from typing import ClassVar

import numpy as np

from pncsim.base.arrays import Ints
from pncsim.coding.solver import solve
from pncsim.contract.needs import Air, Needs
from pncsim.contract.strategy import AtAp, AtCpu, Message, Recovery, Shape, Strategy
from pncsim.detection.demapping import row_llrs
from pncsim.strategies.pnc import Pnc

_CERTAINTY = 4.0  # the LLR of a hard decision, which is that of one error in 55


class DenoiseForward(Pnc):
    """APs forward hard decisions on their rows' coded bits; the CPU inverts, and then decodes."""

    stand_in: ClassVar[str] = ""

    def needs(self, air: Air) -> Needs | None:
        return Needs(levels=True) if air == "groups" else None

    def row_bits(self, shape: Shape) -> int:
        return shape.frame.code.length

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        rows = self._rows(shape, ap.instructions)
        llrs = row_llrs(
            ap.samples, ap.estimates, shape.frame.constellation, rows, turns=shape.turns
        )
        bits = np.count_nonzero(rows, axis=1) * self.row_bits(shape)
        return Message((llrs < 0).view(np.uint8), payload_bits=bits)

    def recover(self, shape: Shape, cpu: AtCpu) -> Recovery:
        rows = self._rows(shape, cpu.instructions) * cpu.arrived[-1][..., None]
        rows = rows.reshape(len(rows), -1)
        coded, known = solve(rows, cpu.messages[-1].reshape(*rows.shape, -1), shape.width)
        llrs = _CERTAINTY * (1 - 2 * coded.astype(np.float32))
        return Recovery(shape.frame.decode(llrs), known, rows, is_decoded_here=True)

    def capped(self, caps: tuple[int, ...]) -> Strategy:
        return _with_caps(self.metric, self.threshold, caps, self.coefficient_bits)

    def _rows(self, shape: Shape, instructions: tuple[Ints, ...]) -> Ints:
        rows = self.mapping(shape, instructions)
        assert rows is not None
        return rows


@cache
def _with_caps(
    metric: str, threshold: float | None, caps: tuple[int, ...], coefficient_bits: int
) -> DenoiseForward:
    options = {"cap": list(caps), "metric": metric, "threshold": threshold}
    return DenoiseForward.model_validate(
        {"use": "denoise-forward", "coefficient_bits": coefficient_bits} | options
    )
