"""One direction of a backhaul link: a finite buffer, a transmitter and a delay."""

import math
from collections import deque
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from typing import Any, Protocol

from pncsim.network.capacity import Capacity
from pncsim.network.clock import Clock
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
    """Store and forward. An infinite capacity leaves only the delay.

    A hop takes one event, the parcel's arrival. Nothing marks the end of its transmission: the
    link catches up with that whenever it is next used or asked, at the latest on that arrival.
    """

    def __init__(
        self, clock: Clock, capacity: Capacity, delay: int, buffer: Buffer, out: Sink
    ) -> None:
        self.capacity, self.delay, self.out = capacity, delay, out
        # Told of each parcel that has left, with the ticks at which it began and ended. One that
        # is dropped has no beginning.
        self.watcher: Callable[[Parcel, int | None, int], None] | None = None
        self.lost: Callable[[Parcel], None] = lambda parcel: None
        self._clock, self._born, self._tally = clock, clock.now, Tally()
        self._most_bits = buffer.bits if capacity.rated_bps < math.inf else math.inf
        self._most_packets, self._priority, self._bulk = (
            buffer.packets,
            buffer.priority,
            buffer.queue,
        )
        self._urgent: deque[Parcel] = deque()
        self._held_bits = self._held_packets = self._bulk_bits = self._bulk_packets = 0
        self._sending: Parcel | None = None
        self._start = self._end = 0  # of its transmission
        self._is_up = True

    def put(self, parcel: Parcel) -> None:
        tally, bits = self._tally, parcel.bits
        now = parcel.queued_at = self._clock.now
        tally.offered_bits += bits
        tally.offered_packets += 1
        if self._sending and self._end <= now:
            self._catch_up(now)
        if self._sending:
            self._hold(parcel)
        elif self._is_up and bits <= self._most_bits:
            self._held_bits, self._held_packets = bits, 1
            self._begin(parcel, now)
        else:
            self._drop(parcel)

    def set_up(self, is_up: bool) -> None:
        """A link that goes down loses all that it holds. What has already left still arrives."""
        self._catch_up(self._clock.now)
        self._is_up = is_up
        if not is_up and self._sending:
            self._tally.carried_bits += self._part_sent()  # it took up the link all the same
            self._tally.dropped_bits -= self._part_sent()
            self._evict(self._sending)
            self._sending = None
            while self._held_packets:
                self._evict(
                    self._urgent.popleft() if self._urgent else self._take(self._bulk.pop())
                )

    @property
    def held_bits(self) -> int:
        if self._sending:
            self._catch_up(self._clock.now)
        return self._held_bits

    def tally(self) -> Tally:
        """The totals now, with the part of a packet that has already left."""
        self._catch_up(now := self._clock.now)
        tally = copy(self._tally)
        tally.carried_bits += self._part_sent()
        tally.capacity_bits = self.capacity.bits_between(self._born, now)
        return tally

    def _begin(self, parcel: Parcel, start: int) -> None:
        self._sending, self._start = parcel, start
        end = self._end = self.capacity.finish(start, parcel.bits)
        self._clock.call_at(end + self.delay, self._arrive, parcel)

    def _arrive(self, parcel: Parcel) -> None:
        if parcel is self._sending:
            self._catch_up(self._end + self.delay)
        if not parcel.is_lost:
            self.out.put(parcel)

    def _catch_up(self, now: int) -> None:
        while (parcel := self._sending) and (end := self._end) <= now:
            if self.watcher:
                self.watcher(parcel, self._start, end)
            tally, self._sending = self._tally, None
            tally.carried_bits += parcel.bits
            tally.carried_packets += 1
            tally.sojourn_ticks += end - parcel.queued_at
            self._held_bits -= parcel.bits
            self._held_packets -= 1
            if self._urgent:
                self._begin(self._urgent.popleft(), end)
            elif self._bulk_packets:
                self._begin(self._take(self._bulk.pop()), end)

    def _hold(self, parcel: Parcel) -> None:
        """Queue it, if giving up all the bulk would make room. Then give up what that takes."""
        bits = self._held_bits = self._held_bits + parcel.bits
        packets = self._held_packets = self._held_packets + 1
        is_over = bits > self._most_bits or packets > self._most_packets
        if is_over and (
            bits - self._bulk_bits > self._most_bits
            or packets - self._bulk_packets > self._most_packets
        ):
            self._evict(parcel)
            return
        if parcel.urgent and self._priority:
            self._urgent.append(parcel)
        else:
            self._bulk.push(parcel)
            self._bulk_bits += parcel.bits
            self._bulk_packets += 1
        while is_over:
            self._evict(self._take(self._bulk.evict()))
            is_over = self._held_bits > self._most_bits or self._held_packets > self._most_packets

    def _take(self, parcel: Parcel) -> Parcel:
        """Out of the bulk."""
        self._bulk_bits -= parcel.bits
        self._bulk_packets -= 1
        return parcel

    def _part_sent(self) -> float:
        if not self._sending:
            return 0.0
        return min(self.capacity.bits_between(self._start, self._clock.now), self._sending.bits)

    def _evict(self, parcel: Parcel) -> None:
        self._held_bits -= parcel.bits
        self._held_packets -= 1
        self._drop(parcel)

    def _drop(self, parcel: Parcel) -> None:
        parcel.is_lost = True
        self.lost(parcel)
        if self.watcher:
            self.watcher(parcel, None, self._clock.now)
        self._tally.dropped_bits += parcel.bits
        self._tally.dropped_packets += 1
