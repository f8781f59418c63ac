"""Which of a wireless medium's links get each turn."""

from abc import abstractmethod
from typing import ClassVar

from pncsim.backhaul.media.ports import Port
from pncsim.base.plugins import Choice
from pncsim.base.units import Share


class Access(Choice):
    """Subclass this and name it in `pncsim.access`."""

    plugin_kind = "access"

    # Whether the weights are shares of every turn, which change only with the routes.
    is_fixed: ClassVar[bool] = False

    @abstractmethod
    def weight(self, port: Port) -> float:
        """In each turn the heaviest link takes what it needs, and then the next does."""


class FixedAccess(Access):
    """Each link has the same part of every turn, by the number of APs that it serves."""

    downward: Share = 0.1  # of a link's time

    is_fixed: ClassVar[bool] = True

    def weight(self, port: Port) -> float:
        weight = port.users * (1 - self.downward) + port.answered * self.downward
        return weight or self.downward


class LongestQueue(Access):
    """The link that holds most goes first."""

    def weight(self, port: Port) -> float:
        return port.held_bits


class BackPressure(Access):
    """Tassiulas and Ephremides's: the link that holds most over the next one, times its rate."""

    def weight(self, port: Port) -> float:
        return (port.held_bits - port.onward_bits) * port.rate_bps
