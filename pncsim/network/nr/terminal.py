"""An NR MT: it asks for grants, fills their blocks, and reports what it has left."""

from collections.abc import Callable

from pncsim.base.clock import Clock, Process, ticks
from pncsim.mac.buffer import Buffer
from pncsim.mac.nr.harq import HarqProcess
from pncsim.mac.traffic import Packets
from pncsim.network.terminal import Terminal
from pncsim.scenario.nr import ConfiguredGrant, NetworkNr

_PATIENCE = ticks(20e-3)  # with no grant since a report, after which it asks again


class NrTerminal(Terminal):
    request: Callable[[int], None]  # heard by its cell

    def __init__(
        self,
        clock: Clock,
        buffer: Buffer,
        packets: Packets | None,
        nr: NetworkNr,
        configured: ConfiguredGrant | None,
    ) -> None:
        super().__init__(clock, buffer, packets)
        self._carrier, self._period = nr.carrier, ticks(nr.request_period)
        self._unasked_bits = 8 * configured.size if configured else 0
        self._quiet_until = 0
        clock.env.process(self._ask())

    def _ask(self) -> Process:
        clock, buffer, slot_ticks = self._clock, self.buffer, ticks(self._carrier.slot_s)
        first = buffer.number * slot_ticks % self._period
        longest_wait = (len(self._carrier.pattern) + 2) * slot_ticks  # from a chance to asking
        while True:
            if not buffer.waiting_bits(clock.now):
                yield buffer.requests.next()
            since = clock.now
            if buffer.is_endless:  # nothing then cuts its patience short, so it can sleep
                since = max(since, self._quiet_until - longest_wait)
            chance = since + (first - since) % self._period
            slot = self._carrier.next_uplink(-(-chance // slot_ticks))
            yield clock.at((slot + 1) * slot_ticks)
            if (
                clock.now >= self._quiet_until
                and buffer.waiting_bits(clock.now) > self._unasked_bits
            ):
                self.request(buffer.number)

    def fill(self, process: HarqProcess, now: int) -> bool:
        """On a grant for new data. With none, it stays silent."""
        buffer = self.buffer
        if buffer.waiting_bits(now):
            process.block = buffer.send(process.room_bits)
            process.report = buffer.waiting_bits(now), buffer.next_deadline
        self._quiet_until = now + _PATIENCE * (process.report[0] > 0)
        return process.block is not None
