"""What a pairing is: MTs with a backlog, and their slow gains, to groups."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from pncsim.arrays import Ints
from pncsim.plugins import Plugin
from pncsim.radio.gains import Gains


class Groups(NamedTuple):
    """Rows are padded with -1. Earlier groups get their channels first."""

    mts: Ints  # (groups, most MTs)
    aps: Ints  # (groups, most APs)


class Pairing(Plugin):
    """Subclass this and name it in `pncsim.pairing`."""

    reuse: ClassVar[bool] = True  # whether groups that are far enough apart share a channel

    @property
    def largest(self) -> tuple[int, int]:
        """The most MTs and APs in a group."""
        return 2, 2

    @abstractmethod
    def pair(self, waiting: Ints, gains: Gains, random: np.random.Generator) -> Groups:
        """Put each MT in at most one group. Those that have waited longest come first."""
