"""The first CPU's other job: granting each slot, for the whole network."""

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import GRANT, Clock, Process
from pncsim.mac.allocation import Allocation
from pncsim.mac.scheduler import SlotScheduler
from pncsim.network.cpu import Cpu
from pncsim.network.medium import FlatMedium


class Grantor:
    def __init__(
        self,
        clock: Clock,
        slot_ticks: int,
        scheduler: SlotScheduler,
        medium: FlatMedium,
        cpus: dict[int, Cpu],
        backhaul: Backhaul,
    ) -> None:
        self._clock = clock
        self._slot_ticks = slot_ticks
        self._scheduler = scheduler
        self._medium = medium
        self._cpus = cpus
        self._backhaul = backhaul
        clock.env.process(self._grant_slots())

    def _grant_slots(self) -> Process:
        slot = 0
        while True:
            if self._scheduler.is_idle:
                yield self._scheduler.requests.next()
                slot = max(slot, -(-self._clock.now // self._slot_ticks))
            yield self._clock.at(slot * self._slot_ticks, GRANT)
            if allocation := self._scheduler.allocate(slot * self._slot_ticks):
                self._clock.env.process(self._follow(slot, allocation))
            slot += 1

    def _follow(self, slot: int, allocation: Allocation) -> Process:
        if self._backhaul.sharing.listens:
            self._announce(allocation, (slot + 1) * self._slot_ticks)
        for transmission in (yield from self._medium.carry(slot, allocation)):
            self._cpus[transmission.cpu].expect(transmission)
            self._medium.deliver(transmission)

    def _announce(self, allocation: Allocation, end: int) -> None:
        """Each AP is taken to send an equal part of the data, in the slot after this one's end."""
        for each in allocation.sendings:
            bits = len(each.blocks) * each.frame.block_bits / len(each.aps)
            for ap in each.aps:
                self._backhaul.announce(ap, each.cpu, end, end + self._slot_ticks, bits)
