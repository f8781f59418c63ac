"""The radio between the MTs and the APs: blocks go up for a slot, and answers come down at once."""

from collections.abc import Callable, Iterable

from pncsim.base.clock import Clock, Process
from pncsim.mac.allocation import Allocation
from pncsim.mac.transmission import Transmission
from pncsim.network.air.contract import AirInterface
from pncsim.network.messages import Acknowledgement
from pncsim.network.terminal import Terminal
from pncsim.network.waits import Waits


class FlatMedium:
    def __init__(
        self,
        clock: Clock,
        air: AirInterface,
        slot_ticks: int,
        terminals: list[Terminal],
        waits: Waits,
    ) -> None:
        self.listeners: list[Callable[[Transmission, int], None]] = []  # one for each AP
        self._clock = clock
        self._air = air
        self._waits = waits
        self._slot_ticks = slot_ticks
        self._terminals = terminals

    def carry(self, slot: int, allocation: Allocation) -> Process:
        """One slot. It returns the transmissions."""
        yield self._clock.after(self._slot_ticks)
        return self._air.carry(slot, allocation)

    def deliver(self, transmission: Transmission) -> None:
        """Each of its APs has what it has heard."""
        for index, ap in enumerate(transmission.aps):
            self.listeners[ap](transmission, index)

    def answer(self, answer: Acknowledgement) -> None:
        """An AP tells the MTs of these blocks the CPU's verdicts."""
        for i, has_passed in answer.content.items():
            block = answer.about.blocks[i]
            self._terminals[block.mt].answers.put((block, has_passed))

    def silence(self, transmission: Transmission, which: Iterable[int]) -> Process:
        """The answer to these blocks is lost. Their MTs wait, and then take it for a refusal."""
        yield self._clock.at(transmission.answered_at + self._waits.usual(transmission.aps))
        for i in which:
            block = transmission.blocks[i]
            self._terminals[block.mt].answers.put((block, False))
