"""One direction of a backhaul link: a finite buffer, a transmitter and a delay."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import simpy

from pncsim.network.capacity import Capacity
from pncsim.network.clock import Clock, Process
from pncsim.network.queues import Fifo, Parcel, Queue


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
    """Store and forward. An infinite capacity leaves only the delay."""

    def __init__(
        self, clock: Clock, capacity: Capacity, delay: int, buffer: Buffer, out: Sink
    ) -> None:
        self.capacity, self.delay, self.out = capacity, delay, out
        self.held_bits = 0
        # Told of each parcel as it leaves, with when it began to; or with None, as it is dropped.
        self.watcher: Callable[[Parcel, int | None], None] | None = None
        self._clock, self._buffer, self._born = clock, buffer, clock.now
        self._tally = Tally()
        self._urgent: deque[Parcel] = deque()
        self._held_packets = self._bulk_bits = self._bulk_packets = 0
        self._sending: tuple[Parcel, int] | None = None  # and since when
        self._work: simpy.Event | None = None
        self._is_up = True
        self._process = clock.env.process(self._transmit())

    def put(self, parcel: Parcel) -> None:
        self._tally.offered_bits += parcel.bits
        self._tally.offered_packets += 1
        parcel.queued_at = self._clock.now
        if self._is_up and self.capacity.mean_bps == math.inf:
            self._launch(parcel, parcel.queued_at, parcel.queued_at)
        elif self._is_up and self._fits(parcel.bits - self._bulk_bits, 1 - self._bulk_packets):
            self._hold(parcel)
        else:
            self._drop(parcel)

    def set_up(self, is_up: bool) -> None:
        """A link that goes down loses all that it holds. What has already left still arrives."""
        self._is_up = is_up
        if not is_up:
            if self._sending:
                self._tally.carried_bits += self._part_sent()  # it took up the link all the same
                self._tally.dropped_bits -= self._part_sent()
                self._drop(self._release(self._sending[0]))
                self._sending = None
                self._process.interrupt()
            while self._held_packets:
                self._drop(self._release(self._next()))

    def tally(self) -> Tally:
        """The totals now, with the part of a packet that has already left."""
        possible = self.capacity.bits_between(self._born, self._clock.now)
        carried = self._tally.carried_bits + self._part_sent()
        return replace(self._tally, carried_bits=carried, capacity_bits=possible)

    def _transmit(self) -> Process:
        while True:
            while not self._held_packets:
                self._work = self._clock.env.event()
                yield self._work
            parcel, start = self._sending = self._next(), self._clock.now
            end = self.capacity.finish(start, parcel.bits)
            try:
                yield self._clock.at(end)
            except simpy.Interrupt:
                continue
            self._sending = None
            self._launch(self._release(parcel), start, end)

    def _hold(self, parcel: Parcel) -> None:
        if parcel.urgent and self._buffer.priority:
            self._urgent.append(parcel)
        else:
            self._buffer.queue.push(parcel)
            self._bulk_bits, self._bulk_packets = (
                self._bulk_bits + parcel.bits,
                self._bulk_packets + 1,
            )
        self.held_bits += parcel.bits
        self._held_packets += 1
        while not self._fits(0, 0):
            self._drop(self._release(self._left_bulk(self._buffer.queue.evict())))
        if self._work:
            self._work.succeed()
            self._work = None

    def _next(self) -> Parcel:
        return self._urgent.popleft() if self._urgent else self._left_bulk(self._buffer.queue.pop())

    def _left_bulk(self, parcel: Parcel) -> Parcel:
        self._bulk_bits, self._bulk_packets = self._bulk_bits - parcel.bits, self._bulk_packets - 1
        return parcel

    def _release(self, parcel: Parcel) -> Parcel:
        self.held_bits -= parcel.bits
        self._held_packets -= 1
        return parcel

    def _part_sent(self) -> float:
        if not self._sending:
            return 0.0
        parcel, start = self._sending
        return min(self.capacity.bits_between(start, self._clock.now), parcel.bits)

    def _launch(self, parcel: Parcel, start: int, now: int) -> None:
        if self.watcher:
            self.watcher(parcel, start)
        self._tally.carried_bits += parcel.bits
        self._tally.carried_packets += 1
        self._tally.sojourn_ticks += now - parcel.queued_at
        self._clock.call_at(now + self.delay, self.out.put, parcel)

    def _fits(self, bits: int, packets: int) -> bool:
        buffer = self._buffer
        return (
            self.held_bits + bits <= buffer.bits and self._held_packets + packets <= buffer.packets
        )

    def _drop(self, parcel: Parcel) -> None:
        if self.watcher:
            self.watcher(parcel, None)
        self._tally.dropped_bits += parcel.bits
        self._tally.dropped_packets += 1
