"""What the MTs have to send."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from pncsim.plugins import Plugin
from pncsim.units import BitsPerSecond, PositiveBytes, PositiveSeconds


class Traffic(Plugin):
    """Subclass this and name it in `pncsim.traffic`."""

    deadline: PositiveSeconds | None = None

    # A saturated MT fills every block that it is granted, with a packet born at that moment.
    saturated: ClassVar[bool] = False

    @abstractmethod
    def packets(self, random: np.random.Generator) -> Iterator[tuple[float, int]]:
        """For one MT: the seconds since the last packet, and the next one's bits."""


class Poisson(Traffic):
    """Packets of one size at exponential intervals. `rate` is each MT's mean."""

    rate: BitsPerSecond = 50e3
    size: PositiveBytes = 100.0

    def packets(self, random: np.random.Generator) -> Iterator[tuple[float, int]]:
        bits = round(8 * self.size)
        while True:
            for gap in random.exponential(bits / self.rate, 16).tolist():
                yield gap, bits


class FullBuffer(Traffic):
    """Always something to send."""

    saturated: ClassVar[bool] = True

    def packets(self, random: np.random.Generator) -> Iterator[tuple[float, int]]:
        return iter(())
