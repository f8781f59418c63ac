"""A link that may send at any time, and has only control and payloads to tell apart."""

from collections import deque
from collections.abc import Callable
from math import ceil, inf

import simpy

from pncsim.backhaul.capacity import Capacity, Steady
from pncsim.backhaul.link import Link, LinkBuffer, Sink, Tally
from pncsim.backhaul.queues import Datagram
from pncsim.base.clock import Alarm, Clock, Process


class PlainLink(Link):
    """An infinite capacity leaves only the delay.

    A hop takes one event, the datagram's arrival. The end of its transmission is worked out, not
    waited for: the link catches up with that whenever it is next used or asked.
    """

    # Python reaches an object's attributes more slowly once it has over thirty in its dict.
    __slots__ = (
        "_arrival", "_begun", "_begun_bits", "_begun_ticks", "_bits", "_bulk_bits", "_bulk_packets",
        "_end", "_most_bits", "_start", "_steady_bps", "_untold", "_urgent", "_waited_ticks",
        "_waiting", "_waiting_bits", "_wire",
    )  # fmt: skip

    def __init__(
        self, clock: Clock, capacity: Capacity, delay: int, buffer: LinkBuffer, out: Sink
    ) -> None:
        super().__init__(clock, capacity, delay, buffer, out)
        self._steady_bps = _steady_bps(capacity)
        self._most_bits = buffer.bits if capacity.rated_bps < inf else inf
        self._urgent = deque[Datagram]()
        self._waiting_bits = self._waiting = self._bulk_bits = self._bulk_packets = 0
        self._bits = self._start = self._end = 0  # of the latest transmission
        self._untold: Datagram | None = None  # what that carries, if the watcher is yet to hear
        self._begun_bits: float = 0  # of all transmissions, that one included
        self._begun = self._begun_ticks = 0
        self._waited_ticks = 0  # with `_begun_ticks`, it makes up their sojourns
        self._wire = deque[Datagram]()  # what has begun to leave and has yet to arrive
        self._arrival = Alarm(clock)  # of the first of those
        self._process = clock.env.process(self._carry())

    def _carry(self) -> Process:
        wire = self._wire
        while True:
            arrival = self._arrival = Alarm(self._clock)
            if wire:
                arrival.set(wire[0].arrives_at)
            try:
                yield arrival
            except simpy.Interrupt:  # a failure or a new capacity has changed what is on the wire
                continue
            now = wire[0].arrives_at  # a name for the datagram would keep its contents alive
            if self._waiting or self._untold:
                self._catch_up(now)
            self.out.put(wire[0], now)
            wire.popleft()
            while wire and wire[0].arrives_at == now:  # only if the capacity is unlimited
                self.out.put(wire[0], now)
                wire.popleft()

    def put(self, datagram: Datagram, now: int) -> None:
        datagram.queued_at = now
        if meter := self.meter:
            if now > meter.slot_end:
                meter.move_to(now, self.capacity)
            meter.bits += datagram.bits
        if self._waiting or self._untold:
            self._catch_up(now)
        if self._end > now:
            self._hold(datagram)
        elif self.is_up and datagram.bits <= self._most_bits:
            self._begin(datagram, now)
        else:
            self._drop(datagram)
        if self._on_queue:
            self._tell()

    def set_up(self, is_up: bool) -> None:
        self._catch_up(now := self._clock.now)
        self.is_up = is_up
        if is_up or self._end <= now:
            return
        sent = self._part_sent()
        datagram = self._wire.pop()
        self._begun_bits -= self._bits - sent  # that part took up the link all the same
        self._past.dropped_bits -= sent
        self._begun -= 1
        self._waited_ticks -= now - datagram.queued_at  # a lost one has no sojourn
        self._begun_ticks -= self._end - now
        self._end = now
        self._untold = None
        self._drop(datagram)
        self._interrupt()
        while self._waiting:
            self._drop(self._next())
        if self._on_queue:
            self._tell()

    def set_capacity(self, capacity: Capacity) -> None:
        self._catch_up(now := self._clock.now)
        self._past.capacity_bits += self.capacity.bits_between(self._since, now)
        sent = self._part_sent()
        self.capacity, self._steady_bps, self._since = capacity, _steady_bps(capacity), now
        if self._end > now:
            end = capacity.finish(now, ceil(self._bits - sent))
            self._begun_ticks += end - self._end
            self._end, self._wire[-1].arrives_at = end, end + self.delay
            self._interrupt()
            if self._on_queue:
                self._tell()

    def watch_queue(self, tell: Callable[[int], None]) -> None:
        """That takes an event at each departure."""
        self._told = self.held_bits, -1  # those bits, and the departure that it next wakes for
        self._on_queue = tell
        self._tell()

    @property
    def held_bits(self) -> int:
        if not self._wire:
            return 0
        self._catch_up(now := self._clock.now)
        return self._waiting_bits + self._bits if self._end > now else 0

    @property
    def carried_bits(self) -> float:
        if not self._wire:
            return self._begun_bits
        self._catch_up(now := self._clock.now)
        return self._begun_bits - self._bits * (self._end > now) + self._part_sent()

    @property
    def sending_ticks(self) -> int:
        self._catch_up(now := self._clock.now)
        return self._begun_ticks - max(self._end - now, 0)

    def tally(self) -> Tally:
        self._catch_up(now := self._clock.now)
        past = self._past
        is_sending = self._end > now
        sojourn_ticks = self._waited_ticks + self._begun_ticks
        return Tally(
            round(self._begun_bits + past.dropped_bits) + self._waiting_bits,
            self.carried_bits,
            past.dropped_bits,
            self.capacity_bits,
            self._begun + past.dropped_packets + self._waiting,
            self._begun - is_sending,
            past.dropped_packets,
            sojourn_ticks - (self._end - self._wire[-1].queued_at if is_sending else 0),
            self.sending_ticks,
        )

    def _begin(self, datagram: Datagram, start: int) -> None:
        bits = self._bits = datagram.bits
        self._start = start
        if self._steady_bps:  # the capacity's `finish`, without the call
            took = ceil(bits * 1e9 / self._steady_bps)
        else:
            took = self.capacity.finish(start, bits) - start
        end = self._end = start + took
        self._begun += 1
        self._begun_bits += bits
        self._begun_ticks += took
        if self.watcher:
            self._untold = datagram
        datagram.arrives_at = end + self.delay
        if not self._wire:
            self._arrival.set(datagram.arrives_at)
        self._wire.append(datagram)

    def _interrupt(self) -> None:
        self._arrival = Alarm(self._clock)  # the one that the process waits on is already set
        self._process.interrupt()

    def _tell(self) -> None:
        assert self._on_queue
        if (bits := self.held_bits) != self._told[0]:
            self._on_queue(bits)
        if bits and self._end != self._told[1]:
            self._clock.at(self._end).callbacks.append(lambda _: self._tell())
        self._told = bits, self._end if bits else -1

    def _catch_up(self, now: int) -> None:
        while self._end <= now:
            if self._untold and self.watcher:
                self.watcher(self._untold, self._start, self._end)
            self._untold = None
            if not self._waiting:
                break
            datagram = self._next()
            self._waited_ticks += self._end - datagram.queued_at
            self._begin(datagram, self._end)

    def _next(self) -> Datagram:
        if self._urgent:
            datagram = self._urgent.popleft()
        else:
            datagram = self.buffer.queue.pop()
            self._bulk_bits -= datagram.bits
            self._bulk_packets -= 1
        self._waiting_bits -= datagram.bits
        self._waiting -= 1
        return datagram

    def _hold(self, datagram: Datagram) -> None:
        """Queue it, if giving up all the bulk would make room. Then give up what that takes."""
        buffer = self.buffer
        bits = datagram.bits
        over_bits = self._bits + self._waiting_bits + bits - self._most_bits
        over_packets = self._waiting + 2 - buffer.packets
        if over_bits > self._bulk_bits or over_packets > self._bulk_packets:
            self._drop(datagram)
            return
        self._waiting_bits += bits
        self._waiting += 1
        if datagram.urgent and buffer.priority:
            self._urgent.append(datagram)
        else:
            buffer.queue.push(datagram)
            self._bulk_bits += bits
            self._bulk_packets += 1
        while over_bits > 0 or over_packets > 0:
            bits = (evicted := buffer.queue.evict()).bits
            over_bits = over_bits - bits
            over_packets = over_packets - 1
            self._waiting_bits = self._waiting_bits - bits
            self._bulk_bits = self._bulk_bits - bits
            self._waiting = self._waiting - 1
            self._bulk_packets = self._bulk_packets - 1
            self._drop(evicted)

    def _part_sent(self) -> float:
        if self._end <= (now := self._clock.now):
            return 0.0
        if self._start < self._since:
            return max(self._bits - self.capacity.bits_between(now, self._end), 0.0)
        return min(self.capacity.bits_between(self._start, now), self._bits)


def _steady_bps(capacity: Capacity) -> float | None:
    return capacity.rated_bps if isinstance(capacity, Steady) else None
