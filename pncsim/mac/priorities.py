"""Whose turn it is: the order in which waiting MTs are paired and given channels."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pncsim.base.arrays import Ints, Reals
from pncsim.base.clock import TICKS_PER_SECOND
from pncsim.base.errors import InputError
from pncsim.base.plugins import Choice
from pncsim.base.units import PositiveSeconds
from pncsim.simd.kernels import kernel


class Queued(Protocol):
    @property
    def queued_bits(self) -> float: ...

    @property
    def next_deadline(self) -> float: ...


@dataclass(frozen=True)
class Waiting:
    """The MTs with a backlog, longest waiting first."""

    mts: Ints  # their numbers
    best_snr: Reals  # the mean, at each one's best AP; on NR, the SINR that was last measured
    granted_bits: Reals  # lately, if the scheduler has a memory
    most_bits: int  # a symbol, at the highest modulation
    _buffers: Sequence[Queued]
    _now: int

    @property
    def queued_bits(self) -> Ints:
        """That have yet to be sent a first time."""
        return np.array([each.queued_bits for each in self._buffers])

    @property
    def time_left_s(self) -> Reals:
        """Until the data that each would send next is due; infinite with no deadline."""
        due = np.array([each.next_deadline for each in self._buffers], np.float64)
        return (due - self._now) / TICKS_PER_SECOND


class Scheduler(Choice):
    """Subclass this and name it in `pncsim.schedulers`."""

    plugin_kind = "schedulers"

    @abstractmethod
    def keys(self, waiting: Waiting) -> Reals:
        """Lowest first. Ties keep their order."""

    def checked_keys(self, waiting: Waiting) -> Reals:
        if (keys := np.asarray(self.keys(waiting))).shape != waiting.mts.shape:
            raise InputError(
                f"the scheduler {self.use} gave keys of shape {keys.shape}"
                f" for {len(waiting.mts)} waiting MTs"
            )
        return keys

    @property
    def memory_s(self) -> float | None:
        """If the keys need each MT's recent grants, the time over which those are forgotten."""
        return None


class RoundRobin(Scheduler):
    """The MT that has gone longest without a grant is first."""

    def keys(self, waiting: Waiting) -> Reals:
        return np.zeros(len(waiting.mts))


class EarliestDeadline(Scheduler):
    """The MT whose oldest data is due soonest is first. Those with no deadline take turns."""

    def keys(self, waiting: Waiting) -> Reals:
        return waiting.time_left_s


class ProportionalFair(Scheduler):
    """The MT with the highest possible rate, over what it has lately been granted, is first."""

    window: PositiveSeconds = 0.1

    @property
    def memory_s(self) -> float:
        return self.window

    def keys(self, waiting: Waiting) -> Reals:
        return _over_rates(waiting.granted_bits, waiting.best_snr, waiting.most_bits)


@kernel
def _over_rates(bits: Reals, snr: Reals, most: int) -> Reals:
    out = np.empty(len(bits))
    for i in range(len(bits)):
        out[i] = bits[i] / max(min(np.log2(1 + snr[i]), most), 1e-12)
    return out
