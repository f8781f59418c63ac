"""Whose turn it is: the order in which waiting MTs are paired and given channels."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.base.plugins import Plugin
from pncsim.base.units import PositiveSeconds
from pncsim.mac.buffer import Terminal


@dataclass(frozen=True)
class Waiting:
    """The MTs with a backlog, longest waiting first."""

    terminals: list[Terminal]
    best_snr: Reals  # the mean, at each one's best AP
    granted_bits: Reals  # lately, if the ranking has a memory
    most_bits: int  # a symbol, at the highest modulation


class Scheduler(Plugin):
    """Subclass this and name it in `pncsim.schedulers`."""

    plugin_kind = "schedulers"

    @abstractmethod
    def keys(self, waiting: Waiting) -> Reals:
        """Lowest first. Ties keep their order."""

    @property
    def memory_s(self) -> float | None:
        """If the keys need each MT's recent grants, the time over which those are forgotten."""
        return None


class RoundRobin(Scheduler):
    """The MT that has gone longest without a grant is first."""

    def keys(self, waiting: Waiting) -> Reals:
        return np.zeros(len(waiting.terminals))


class EarliestDeadline(Scheduler):
    """The MT whose oldest data is due soonest is first. Those with no deadline take turns."""

    def keys(self, waiting: Waiting) -> Reals:
        return np.array([terminal.next_deadline for terminal in waiting.terminals], np.float64)


class ProportionalFair(Scheduler):
    """The MT with the highest possible rate, over what it has lately been granted, is first."""

    window: PositiveSeconds = 0.1

    @property
    def memory_s(self) -> float:
        return self.window

    def keys(self, waiting: Waiting) -> Reals:
        rates = np.minimum(np.log2(1 + waiting.best_snr), waiting.most_bits)
        return np.asarray(waiting.granted_bits / np.maximum(rates, 1e-12))
