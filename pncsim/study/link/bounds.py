"""Limits on a link's outage that no code or strategy can beat, with Gaussian signals.

They meet the same fading as the strategies, at the frame's true data rate, and leave out carrier
offsets.
"""

from abc import abstractmethod
from collections.abc import Iterator
from itertools import combinations
from typing import Annotated

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Coefficients, Flags, Reals
from pncsim.base.errors import InputError
from pncsim.base.plugins import Labelled
from pncsim.base.units import Number
from pncsim.contract.strategy import Shape

_MOST_APS = 8  # the cut-set bound looks at every subset of them


class Bound(Labelled):
    """Subclass this and name it in `pncsim.bounds`."""

    plugin_kind = "bounds"

    def check(self, shape: Shape) -> None:
        """Raise InputError if it cannot be computed for this shape."""

    @abstractmethod
    def in_outage(self, channel: Coefficients, rate: float) -> Flags:
        """Channels (slots, APs, antennas, MTs) over unit noise; each MT sends `rate` a symbol."""


class JointDecoding(Bound):
    """The information outage of joint decoding, with every sample at the CPU."""

    def in_outage(self, channel: Coefficients, rate: float) -> Flags:
        shortfalls = [_shortfall(channel, rate, mts) for mts in _mt_sets(channel)]
        return np.asarray(np.max(shortfalls, axis=0) > 0)


class CutSetBound(Bound):
    """The cut-set bound, where each AP's backhaul carries `rate` bits a symbol period."""

    rate: Annotated[Number, Field(gt=0)]

    def check(self, shape: Shape) -> None:
        if shape.aps > _MOST_APS:
            raise InputError(f"{self.use} takes at most {_MOST_APS} APs, not {shape.aps}")

    def in_outage(self, channel: Coefficients, rate: float) -> Flags:
        aps = channel.shape[1]
        failed = np.zeros(len(channel), np.bool_)
        for mts in _mt_sets(channel):
            for by_radio in _subsets(aps):  # the cut crosses the other APs' backhaul instead
                by_backhaul = self.rate * (aps - len(by_radio))
                failed |= _shortfall(channel[:, by_radio], rate, mts) > by_backhaul
        return failed


def _subsets(count: int) -> Iterator[list[int]]:
    return (list(each) for size in range(count + 1) for each in combinations(range(count), size))


def _mt_sets(channel: Coefficients) -> Iterator[list[int]]:
    return filter(None, _subsets(channel.shape[3]))


def _shortfall(channel: Coefficients, rate: float, mts: list[int]) -> Reals:
    """What these MTs send, less log2 det(I + H'H): the most that the APs can learn of them."""
    paths = channel[..., mts]
    gram = np.eye(len(mts)) + np.einsum("sjai,sjak->sik", paths.conj(), paths)
    return np.asarray(len(mts) * rate - np.linalg.slogdet(gram)[1] / np.log(2))
