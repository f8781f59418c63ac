"""One direction of a backhaul link: a finite buffer, a transmitter and a delay."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil, inf
from typing import Protocol

import simpy

from pncsim.backhaul.capacity import Capacity, Steady
from pncsim.backhaul.peaks import PeakMeter
from pncsim.backhaul.queues import Datagram, Fifo, Queue
from pncsim.base.clock import Alarm, Clock, Process


class Sink(Protocol):
    """Links and routers receive in this way. They are told the tick, which is dear to look up."""

    def put(self, datagram: Datagram, now: int, /) -> None: ...


@dataclass(slots=True)
class Tally:
    """A link's totals since it was made."""

    offered_bits: int = 0
    carried_bits: float = 0
    dropped_bits: float = 0
    capacity_bits: float = 0
    offered_packets: int = 0
    carried_packets: int = 0
    dropped_packets: int = 0
    sojourn_ticks: int = 0  # queueing and transmission, summed over the carried packets


@dataclass(frozen=True)
class LinkBuffer:
    """The packet that is being transmitted still takes its room."""

    bits: float = inf
    packets: float = inf
    priority: bool = True  # urgent packets go first, and push the others out
    queue: Queue = field(default_factory=Fifo)  # of all the others


class Link:
    """Store and forward. An infinite capacity leaves only the delay.

    A hop takes one event, the datagram's arrival. The end of its transmission is worked out, not
    waited for: the link catches up with that whenever it is next used or asked.
    """

    def __init__(
        self, clock: Clock, capacity: Capacity, delay: int, buffer: LinkBuffer, out: Sink
    ) -> None:
        self.capacity = capacity
        self.delay = delay
        self.out = out
        self._steady_bps = _steady_bps(capacity)
        self.known = capacity  # to the CPU, which learns of a change late
        # Told of each datagram that has left, with the ticks at which it began and ended. One that
        # is dropped has no beginning.
        self.watcher: Callable[[Datagram, int | None, int], None] | None = None
        self.lost: Callable[[Datagram], None] = lambda datagram: None
        self.meter: PeakMeter | None = None  # of what it is offered
        self._clock = clock
        self._since = clock.now  # since when it has had this capacity
        self._on_queue: Callable[[int], None] | None = None
        self._most_bits = buffer.bits if capacity.rated_bps < inf else inf
        self._buffer = buffer
        self._urgent = deque[Datagram]()
        self._is_up = True
        self._waiting_bits = self._waiting = self._bulk_bits = self._bulk_packets = 0
        self._bits = self._start = self._end = 0  # of the latest transmission
        self._untold: Datagram | None = None  # what that carries, if the watcher is yet to hear
        self._begun_bits: float = 0  # of all transmissions, that one included
        self._begun = self._sojourn_ticks = 0
        self._past = Tally()  # of what it has dropped, and of its former capacities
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
        elif self._is_up and datagram.bits <= self._most_bits:
            self._begin(datagram, now)
        else:
            self._drop(datagram)
        if self._on_queue:
            self._tell()

    def set_up(self, is_up: bool) -> None:
        """A link that goes down loses all that it holds. What has already left still arrives."""
        self._catch_up(now := self._clock.now)
        self._is_up = is_up
        if is_up or self._end <= now:
            return
        sent = self._part_sent()
        datagram = self._wire.pop()
        self._begun_bits -= self._bits - sent  # that part took up the link all the same
        self._past.dropped_bits -= sent
        self._begun -= 1
        self._sojourn_ticks -= self._end - datagram.queued_at
        self._end = now
        self._untold = None
        self._drop(datagram)
        self._interrupt()
        while self._waiting:
            self._drop(self._next())
        if self._on_queue:
            self._tell()

    def set_capacity(self, capacity: Capacity) -> None:
        """From now on, and for the rest of any datagram that is being sent."""
        self._catch_up(now := self._clock.now)
        self._past.capacity_bits += self.capacity.bits_between(self._since, now)
        sent = self._part_sent()
        self.capacity, self._steady_bps, self._since = capacity, _steady_bps(capacity), now
        if self._end > now:
            end = capacity.finish(now, ceil(self._bits - sent))
            self._sojourn_ticks += end - self._end
            self._end, self._wire[-1].arrives_at = end, end + self.delay
            self._interrupt()
            if self._on_queue:
                self._tell()

    def watch_queue(self, tell: Callable[[int], None]) -> None:
        """Tell of the bits that it holds, at each change. That takes an event at each departure."""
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
        """So far, with the part of a packet that has already left."""
        if not self._wire:
            return self._begun_bits
        self._catch_up(now := self._clock.now)
        return self._begun_bits - self._bits * (self._end > now) + self._part_sent()

    @property
    def capacity_bits(self) -> float:
        """What it could have carried so far."""
        return self._past.capacity_bits + self.capacity.bits_between(self._since, self._clock.now)

    @property
    def dropped_packets(self) -> int:
        return self._past.dropped_packets

    def tally(self) -> Tally:
        """All the totals now."""
        self._catch_up(now := self._clock.now)
        past = self._past
        is_sending = self._end > now
        return Tally(
            round(self._begun_bits + past.dropped_bits) + self._waiting_bits,
            self.carried_bits,
            past.dropped_bits,
            self.capacity_bits,
            self._begun + past.dropped_packets + self._waiting,
            self._begun - is_sending,
            past.dropped_packets,
            self._sojourn_ticks - (self._end - self._wire[-1].queued_at if is_sending else 0),
        )

    def _begin(self, datagram: Datagram, start: int) -> None:
        bits = self._bits = datagram.bits
        self._start = start
        if self._steady_bps:  # the capacity's `finish`, without the call
            end = self._end = start + ceil(bits * 1e9 / self._steady_bps)
        else:
            end = self._end = self.capacity.finish(start, bits)
        self._begun += 1
        self._begun_bits += bits
        self._sojourn_ticks += end - datagram.queued_at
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
            self._begin(self._next(), self._end)

    def _next(self) -> Datagram:
        if self._urgent:
            datagram = self._urgent.popleft()
        else:
            datagram = self._buffer.queue.pop()
            self._bulk_bits -= datagram.bits
            self._bulk_packets -= 1
        self._waiting_bits -= datagram.bits
        self._waiting -= 1
        return datagram

    def _hold(self, datagram: Datagram) -> None:
        """Queue it, if giving up all the bulk would make room. Then give up what that takes."""
        buffer = self._buffer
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

    def _drop(self, datagram: Datagram) -> None:
        self.lost(datagram)
        if self.watcher:
            self.watcher(datagram, None, self._clock.now)
        self._past.dropped_bits += datagram.bits
        self._past.dropped_packets += 1


def _steady_bps(capacity: Capacity) -> float | None:
    return capacity.rated_bps if isinstance(capacity, Steady) else None
