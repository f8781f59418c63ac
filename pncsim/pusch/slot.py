"""All that is on the air in one slot, as receivers see it at either fidelity."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Flags, Ints, Keys, Reals, Samples
from pncsim.pusch.sending import Medium, Sending, TransportBlock
from pncsim.simd.kernels import kernel

_NOTICEABLE = 0.01  # of the interference and noise on a PRB

Soft = tuple[int, Any]  # an attempt, and what it tells of a block's coded bits


class Equalised(NamedTuple):
    """One MT's unbiased symbols and their SINRs. The fast fidelity has an SINR for each PRB."""

    sinr: Array
    symbols: Samples | None = None
    summary: tuple[float, float] | None = None  # if worked out: `steady`, and a bit's information

    @property
    def steady(self) -> float:
        return self.summary[0] if self.summary else effective(self.sinr)


def effective(sinr: Array) -> float:
    """The steady SINR that has the same capacity."""
    return math.expm1(np.add.reduce(np.log1p(sinr)) / sinr.size)


class Slot(ABC):
    """`snr` (sendings, cells) has the mean powers. The fading is another for each `drop`."""

    def __init__(
        self, medium: Medium, number: int, sendings: list[Sending], snr: Reals, drop: int = 0
    ) -> None:
        self.medium, self.number, self.sendings, self.snr = medium, number, sendings, snr
        self.drop = drop

    @abstractmethod
    def equalise(
        self, own: list[int], cells: list[int], bits: int | None = None
    ) -> list[Equalised]:
        """These sendings, which share their PRBs, by MMSE-IRC over all these cells' antennas.

        With `bits`, the samples first go through block floating point.
        """

    @abstractmethod
    def combined(self, sending: Sending, parts: list[Equalised], bits: int | None = None) -> Soft:
        """From the symbols of several cells, each in block floating point if there are `bits`."""

    @abstractmethod
    def added(self, sending: Sending, parts: list[Equalised], bits: int) -> Soft:
        """From the sum of several cells' LLRs, each of so many bits."""

    @abstractmethod
    def decode(self, block: TransportBlock, tries: list[Soft], place: int) -> bool | None:
        """Whether it is right, or None if a CRC fails. Each `place` has noise of its own."""

    @cached_property
    def spans(self) -> Ints:
        """Each sending's first PRB, and the one after its last."""
        return np.array([(s.first_prb, s.first_prb + s.block.format.prbs) for s in self.sendings])

    @cached_property
    def keys(self) -> Keys:
        """Of each path's fading (sendings, cells)."""
        mts, cells = self._mts[:, None], np.arange(self.snr.shape[1])
        return self.medium.streams.keys("taps", mts, cells, self.drop)

    @cached_property
    def turns_a_slot(self) -> Reals:
        return np.asarray(self.medium.doppler_hz[self._mts] * self.medium.carrier.slot_s)

    @cached_property
    def _mts(self) -> Ints:
        return np.array([each.block.mt for each in self.sendings])


@kernel
def interferers(spans: Ints, snr: Reals, own: Ints, cells: Ints) -> tuple[Flags, Reals]:
    """Those that are worth their own channels; and the noise (cells, PRBs) with all the rest."""
    first, end = spans[own[0], 0], spans[own[0], 1]
    is_other, is_drawn = np.ones(len(spans), np.bool_), np.zeros(len(spans), np.bool_)
    for i in own:
        is_other[i] = False
    total, white = np.ones((len(cells), end - first)), np.ones((len(cells), end - first))
    for step in range(3):
        for i in range(len(spans)):
            for j in range(len(cells) * is_other[i]):
                power = snr[i, cells[j]]
                for prb in range(max(spans[i, 0], first) - first, min(spans[i, 1], end) - first):
                    if step == 0:
                        total[j, prb] += power
                    elif step == 1:
                        is_drawn[i] |= power >= _NOTICEABLE * total[j, prb]
                    elif not is_drawn[i]:
                        white[j, prb] += power
    return is_drawn, white
