"""Ideal CoMP: what joint detection does with an unlimited backhaul."""

from typing import ClassVar, Literal

import numpy as np

from pncsim.base.arrays import Llrs, Samples
from pncsim.coding.curves import Decisions
from pncsim.coding.gf2 import unit_rows
from pncsim.contract.heard import SAMPLE_BITS
from pncsim.contract.strategy import AtAp, Message, Shape
from pncsim.detection.demapping import nearest_words
from pncsim.strategies.families.comp import JointDetection

_HARD_LLR = 3.0  # one error in twenty, about where a rate 1/2 code gives out; Viterbi ignores it


class CompIdeal(JointDetection):
    """APs forward their samples over an unlimited backhaul, and the CPU detects jointly."""

    detector: Literal["soft", "hard"] = "soft"

    unlimited_backhaul: ClassVar[bool] = True

    @property
    def decisions(self) -> Decisions:
        return self.detector

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        return self.message(ap, ap.estimates, ap.samples, SAMPLE_BITS * ap.samples.shape[2])

    def detect(self, shape: Shape, samples: Samples, estimates: Samples) -> Llrs:
        if self.detector == "soft":
            return super().detect(shape, samples, estimates)
        words = nearest_words(samples, estimates, shape.frame.constellation, shape.turns)
        ones = words[:, None, :] & unit_rows(shape.width).astype(np.int16)[:, None]
        return np.where(ones, np.float32(-_HARD_LLR), np.float32(_HARD_LLR))
