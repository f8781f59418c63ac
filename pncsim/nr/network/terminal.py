"""An NR MT: it asks for grants, fills their blocks, and reports what it has left."""

from collections.abc import Callable

from pncsim.base.clock import Clock, Process, ticks
from pncsim.mac.traffic import Packets
from pncsim.network.terminal import Terminal
from pncsim.nr.mac.buffer import NrBuffer
from pncsim.nr.mac.harq import HarqProcess
from pncsim.scenario.nr import ConfiguredGrant, NetworkNr

_PATIENCE = ticks(20e-3)  # with no grant since a report, after which it asks again
_MEMORY = 4  # of its grants, for their pace


class NrTerminal(Terminal):
    buffer: NrBuffer

    def __init__(
        self,
        clock: Clock,
        buffer: NrBuffer,
        packets: Packets | None,
        nr: NetworkNr,
        configured: ConfiguredGrant | None,
        request: Callable[[int], None],
    ) -> None:
        super().__init__(clock, buffer, packets)
        self._request = request  # heard by its cell
        self._carrier = nr.carrier
        self._period = ticks(nr.request_period)
        self._unasked_bits = 0  # what it leaves to a configured grant that is as quick as asking
        if configured and configured.period <= nr.request_period:
            self._unasked_bits = configured.room_bits
        self._slot_ticks = ticks(nr.carrier.slot_s)
        self._quiet_until = 0
        self._pace = 0.0  # the usual ticks between its grants, while it has data left
        self._left_at: int | None = None  # the time of the latest, if that left any
        clock.env.process(self._ask())

    def _ask(self) -> Process:
        clock = self._clock
        buffer = self.buffer
        while True:
            if not buffer.waiting_bits(clock.now):
                yield buffer.requests.next()
            due = self._next_chance(clock.now)
            while buffer.is_endless and due < self._quiet_until:  # which then only ever rises
                due = self._next_chance(due)
            yield clock.at(due)
            if (
                clock.now >= self._quiet_until
                and buffer.waiting_bits(clock.now) > self._unasked_bits
            ):
                self._request(buffer.number)

    def _next_chance(self, now: int) -> int:
        """When its cell would hear of a request: at the end of the first slot that can carry it."""
        chance = now + (self.buffer.number * self._slot_ticks - now) % self._period
        return (self._carrier.next_uplink(-(-chance // self._slot_ticks)) + 1) * self._slot_ticks

    def fill(self, process: HarqProcess, now: int, is_configured: bool) -> bool:
        """On a grant for new data. With none it pads the block, or skips a configured grant."""
        buffer = self.buffer
        if process.arrival is not None:
            buffer.make_way(process.arrival, self._pace, process.room_bits)
        if self._left_at is not None:
            self._pace += (now - self._left_at - self._pace) / _MEMORY
        if buffer.waiting_bits(now) or not is_configured:
            process.block = buffer.send(process.room_bits)
            process.report = buffer.waiting_bits(now), buffer.next_deadline
        self._left_at = now if process.report[0] else None
        self._quiet_until = now + _PATIENCE * (process.report[0] > 0)
        return process.block is not None
