"""One direction of a backhaul link: a finite buffer, a transmitter and a delay."""

import math
from collections import deque
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from typing import Any, Protocol

import simpy

from pncsim.backhaul.capacity import Capacity
from pncsim.backhaul.queues import Datagram, Fifo, Queue
from pncsim.base.clock import Alarm, Clock, Process


class Sink(Protocol):
    """Every element of the network receives in this way, and forwards to its `out`."""

    def put(self, packet: Any, /) -> None: ...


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
class Buffer:
    """The packet that is being transmitted still takes its room."""

    bits: float = math.inf
    packets: float = math.inf
    priority: bool = True  # urgent packets go first, and push the others out
    queue: Queue = field(default_factory=Fifo)  # of all the others


class Link:
    """Store and forward. An infinite capacity leaves only the delay.

    A hop takes one event, the datagram's arrival. The end of its transmission is worked out, not
    waited for: the link catches up with that whenever it is next used or asked.
    """

    def __init__(
        self, clock: Clock, capacity: Capacity, delay: int, buffer: Buffer, out: Sink
    ) -> None:
        self.capacity, self.delay, self.out = capacity, delay, out
        self.known = capacity  # to the CPU, which learns of a change late
        # Told of each datagram that has left, with the ticks at which it began and ended. One that
        # is dropped has no beginning.
        self.watcher: Callable[[Datagram, int | None, int], None] | None = None
        self.lost: Callable[[Datagram], None] = lambda datagram: None
        self._clock, self._tally = clock, Tally()
        self._since = clock.now  # it has had this capacity
        self._on_queue: Callable[[int], None] | None = None
        self._most_bits = buffer.bits if capacity.rated_bps < math.inf else math.inf
        self._most_packets, self._priority, self._bulk = (
            buffer.packets,
            buffer.priority,
            buffer.queue,
        )
        self._urgent: deque[Datagram] = deque()
        self._held_bits = self._held_packets = self._bulk_bits = self._bulk_packets = 0
        self._sending: Datagram | None = None
        self._start = self._end = 0  # of its transmission
        self._is_up = True
        # What has begun to leave and has yet to arrive, each with the tick at which it will.
        self._wire: deque[tuple[int, Datagram]] = deque()
        self._arrival = Alarm(clock)  # of the first of those
        self._process = clock.env.process(self._carry())

    def _carry(self) -> Process:
        wire, clock = self._wire, self._clock
        while True:
            self._arrival = arrival = Alarm(clock)
            if wire:
                arrival.set(wire[0][0])
            try:
                yield arrival
            except simpy.Interrupt:  # a failure or a new capacity has changed what is on the wire
                continue
            now, datagram = wire[0]
            if self._end <= now:
                self._catch_up(now)
            self.out.put(datagram)
            wire.popleft()
            while wire and wire[0][0] == now:  # only if the capacity is unlimited
                self.out.put(wire[0][1])
                wire.popleft()

    def put(self, datagram: Datagram) -> None:
        bits = datagram.bits
        now = datagram.queued_at = self._clock.now
        if self._sending and self._end <= now:
            self._catch_up(now)
        if self._sending:
            self._hold(datagram)
        elif self._is_up and bits <= self._most_bits:
            self._held_bits, self._held_packets = bits, 1
            self._begin(datagram, now)
        else:
            self._drop(datagram)
        if self._on_queue:
            self._tell()

    def set_up(self, is_up: bool) -> None:
        """A link that goes down loses all that it holds. What has already left still arrives."""
        self._catch_up(self._clock.now)
        self._is_up = is_up
        if not is_up and self._sending:
            self._tally.carried_bits += self._part_sent()  # it took up the link all the same
            self._tally.dropped_bits -= self._part_sent()
            self._evict(self._sending)
            self._sending = None
            self._wire.pop()
            self._interrupt()
            while self._held_packets:
                self._evict(
                    self._urgent.popleft() if self._urgent else self._take(self._bulk.pop())
                )

            if self._on_queue:
                self._tell()

    def set_capacity(self, capacity: Capacity) -> None:
        """From now on, and for the rest of any datagram that is being sent."""
        self._catch_up(now := self._clock.now)
        self._tally.capacity_bits += self.capacity.bits_between(self._since, now)
        sent = self._part_sent()
        self.capacity, self._since = capacity, now
        if self._sending:
            self._end = capacity.finish(now, math.ceil(self._sending.bits - sent))
            self._wire[-1] = self._end + self.delay, self._sending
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
        if self._sending:
            self._catch_up(self._clock.now)
        return self._held_bits

    def tally(self) -> Tally:
        """The totals now, with the part of a packet that has already left."""
        self._catch_up(now := self._clock.now)
        tally = copy(self._tally)
        tally.offered_bits = round(tally.carried_bits + tally.dropped_bits) + self._held_bits
        tally.offered_packets = tally.carried_packets + tally.dropped_packets + self._held_packets
        tally.carried_bits += self._part_sent()
        tally.capacity_bits += self.capacity.bits_between(self._since, now)
        return tally

    def _begin(self, datagram: Datagram, start: int) -> None:
        self._sending, self._start = datagram, start
        end = self._end = self.capacity.finish(start, datagram.bits)
        wire, arrival = self._wire, end + self.delay
        if not wire:
            self._arrival.set(arrival)
        wire.append((arrival, datagram))

    def _interrupt(self) -> None:
        self._arrival = Alarm(self._clock)  # the one that the process waits on is already set
        self._process.interrupt()

    def _tell(self) -> None:
        assert self._on_queue
        if (bits := self.held_bits) != self._told[0]:
            self._on_queue(bits)
        if self._sending and self._end != self._told[1]:
            self._clock.at(self._end).callbacks.append(lambda _: self._tell())
        self._told = bits, self._end if self._sending else -1

    def _catch_up(self, now: int) -> None:
        while (datagram := self._sending) and (end := self._end) <= now:
            if self.watcher:
                self.watcher(datagram, self._start, end)
            tally, self._sending = self._tally, None
            tally.carried_bits += datagram.bits
            tally.carried_packets += 1
            tally.sojourn_ticks += end - datagram.queued_at
            self._held_bits -= datagram.bits
            self._held_packets -= 1
            if self._urgent:
                self._begin(self._urgent.popleft(), end)
            elif self._bulk_packets:
                self._begin(self._take(self._bulk.pop()), end)
            else:
                break

    def _hold(self, datagram: Datagram) -> None:
        """Queue it, if giving up all the bulk would make room. Then give up what that takes."""
        bits = self._held_bits = self._held_bits + datagram.bits
        packets = self._held_packets = self._held_packets + 1
        is_over = bits > self._most_bits or packets > self._most_packets
        if is_over and (
            bits - self._bulk_bits > self._most_bits
            or packets - self._bulk_packets > self._most_packets
        ):
            self._evict(datagram)
            return
        if datagram.urgent and self._priority:
            self._urgent.append(datagram)
        else:
            self._bulk.push(datagram)
            self._bulk_bits += datagram.bits
            self._bulk_packets += 1
        while is_over:
            self._evict(self._take(self._bulk.evict()))
            is_over = self._held_bits > self._most_bits or self._held_packets > self._most_packets

    def _take(self, datagram: Datagram) -> Datagram:
        """Out of the bulk."""
        self._bulk_bits -= datagram.bits
        self._bulk_packets -= 1
        return datagram

    def _part_sent(self) -> float:
        if not self._sending:
            return 0.0
        if self._start < self._since:
            left = self.capacity.bits_between(self._clock.now, self._end)
            return max(self._sending.bits - left, 0.0)
        return min(self.capacity.bits_between(self._start, self._clock.now), self._sending.bits)

    def _evict(self, datagram: Datagram) -> None:
        self._held_bits -= datagram.bits
        self._held_packets -= 1
        self._drop(datagram)

    def _drop(self, datagram: Datagram) -> None:
        self.lost(datagram)
        if self.watcher:
            self.watcher(datagram, None, self._clock.now)
        self._tally.dropped_bits += datagram.bits
        self._tally.dropped_packets += 1
