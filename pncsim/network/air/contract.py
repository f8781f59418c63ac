"""What the processes need of an air interface."""

from typing import Protocol

from pncsim.mac.allocation import Allocation
from pncsim.mac.transmission import Transmission


class AirInterface(Protocol):
    def carry(self, slot: int, allocation: Allocation) -> list[Transmission]:
        """What was received in the slot that has just ended. Each block is in one transmission."""
