"""The first CPU's other job: granting each slot, for the whole network."""

from pncsim.base.clock import GRANT, Clock, Process
from pncsim.mac.allocation import Allocation
from pncsim.mac.scheduler import SlotScheduler
from pncsim.network.cpu import Cpu
from pncsim.network.medium import Medium


class Grantor:
    def __init__(
        self,
        clock: Clock,
        slot_ticks: int,
        scheduler: SlotScheduler,
        medium: Medium,
        cpus: dict[int, Cpu],
    ) -> None:
        self._clock = clock
        self._slot_ticks = slot_ticks
        self._scheduler = scheduler
        self._medium = medium
        self._cpus = cpus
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
        for transmission in (yield from self._medium.carry(slot, allocation)):
            self._cpus[transmission.cpu].expect(transmission)
            self._medium.deliver(transmission)
