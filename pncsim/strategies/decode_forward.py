"""The baseline with no network coding at the same payload."""

from functools import cache
from typing import ClassVar

import numpy as np

from pncsim.base.arrays import Coefficients, Ints, Reals
from pncsim.coding.gf2 import unit_rows
from pncsim.coding.qam import Constellation
from pncsim.contract.strategy import AtCpu, Selection, Shape, Strategy
from pncsim.mapping.matroid import choose_rows
from pncsim.strategies.families.mapped_on_nr import MappedOnNr, wideband_scores
from pncsim.strategies.families.rows import require_a_cap_for_each_ap, scores_at_aps


class DecodeForward(MappedOnNr):
    """Each bit level is decoded and forwarded by the AP that hears it most reliably."""

    combines: ClassVar[bool] = False

    def choose(self, shape: Shape, cpu: AtCpu) -> Selection:
        estimates = cpu.messages[0]
        scores = scores_at_aps(shape, estimates, "reliability")
        rows = self.share_out(scores.reshape(*estimates.shape[:2], -1), unit_rows(shape.width))
        return Selection(rows, bits=shape.width, candidates=shape.aps * shape.width)

    def rows_for(self, channels: Coefficients, constellation: Constellation) -> Ints:
        scores = wideband_scores(channels, constellation, "reliability")
        return np.asarray(self.share_out(scores[None], unit_rows(2 * constellation.bits))[0])

    def share_out(self, scores: Reals, levels: Ints) -> Ints:
        """From every row's score (groups, APs, 2^mu), to each AP's levels."""
        best = scores[..., levels].argmax(axis=1, keepdims=True)
        return np.asarray(levels * (best == np.arange(scores.shape[1])[:, None]))

    def capped(self, caps: tuple[int, ...]) -> Strategy:
        return _with_caps(caps, self.coefficient_bits)


class _CappedLevels(DecodeForward):
    caps: tuple[int, ...]

    def check(self, shape: Shape) -> None:
        super().check(shape)
        require_a_cap_for_each_ap(self.caps, shape)

    def share_out(self, scores: Reals, levels: Ints) -> Ints:
        """The exact choice, with all combinations ranked below every single level."""
        singles = np.full(scores.shape, scores[..., levels].min() - 1)
        singles[..., levels] = scores[..., levels]
        return choose_rows(singles, np.array(self.caps))


@cache
def _with_caps(caps: tuple[int, ...], coefficient_bits: int) -> _CappedLevels:
    return _CappedLevels(use="decode-forward", caps=caps, coefficient_bits=coefficient_bits)
