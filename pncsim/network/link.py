"""One direction of a backhaul link: a finite buffer, a transmitter and a delay."""

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import Any, Protocol

import simpy

from pncsim.network.clock import TICKS_PER_SECOND, Clock, Process


class Sink(Protocol):
    """Every element of the network receives in this way, and forwards to its `out`."""

    def put(self, packet: Any, /) -> None: ...


@dataclass(slots=True)
class Parcel:
    """A packet on the backhaul. `bits` include the header."""

    destination: int
    bits: int
    urgent: bool = False
    contents: Any = None
    queued_at: int = 0


@dataclass(slots=True)
class Tally:
    """A link's totals since it was made."""

    offered_bits: int = 0
    carried_bits: float = 0
    dropped_bits: int = 0
    offered_packets: int = 0
    carried_packets: int = 0
    dropped_packets: int = 0
    sojourn_ticks: int = 0  # queueing and transmission, summed over the carried packets


@dataclass(frozen=True)
class Buffer:
    """The packet that is being transmitted still takes its room."""

    bits: float = math.inf
    packets: float = math.inf
    priority: bool = True  # urgent packets go first, and push the newest others out


class Link:
    """Store and forward. An infinite capacity leaves only the delay."""

    def __init__(
        self, clock: Clock, capacity_bps: float, delay: int, buffer: Buffer, out: Sink
    ) -> None:
        self.capacity_bps, self.out = capacity_bps, out
        self.held_bits = 0
        self._clock, self._delay, self._buffer = clock, delay, buffer
        self._tally = Tally()
        self._urgent: deque[Parcel] = deque()
        self._bulk: deque[Parcel] = deque()
        self._held_packets = self._bulk_bits = 0
        self._sending = (0, 0, 1)  # bits, start and duration
        self._work: simpy.Event | None = None
        clock.env.process(self._transmit())

    def put(self, parcel: Parcel) -> None:
        self._tally.offered_bits += parcel.bits
        self._tally.offered_packets += 1
        parcel.queued_at = self._clock.now
        if self.capacity_bps == math.inf:
            self._launch(parcel, parcel.queued_at)
            return
        urgent = parcel.urgent and self._buffer.priority
        if not self._make_room(parcel.bits, urgent):
            self._drop(parcel)
            return
        (self._urgent if urgent else self._bulk).append(parcel)
        self._bulk_bits += 0 if urgent else parcel.bits
        self.held_bits += parcel.bits
        self._held_packets += 1
        if self._work:
            self._work.succeed()
            self._work = None

    def tally(self) -> Tally:
        """The totals now, with the part of a packet that has already left."""
        bits, start, duration = self._sending
        partial = bits * (self._clock.now - start) / duration
        return replace(self._tally, carried_bits=self._tally.carried_bits + partial)

    def _transmit(self) -> Process:
        while True:
            while not self._held_packets:
                self._work = self._clock.env.event()
                yield self._work
            if self._urgent:
                parcel = self._urgent.popleft()
            else:
                parcel = self._bulk.popleft()
                self._bulk_bits -= parcel.bits
            start = self._clock.now
            duration = math.ceil(parcel.bits * TICKS_PER_SECOND / self.capacity_bps)
            self._sending = (parcel.bits, start, duration)
            yield self._clock.at(start + duration)
            self._sending = (0, 0, 1)
            self.held_bits -= parcel.bits
            self._held_packets -= 1
            self._launch(parcel, start + duration)

    def _launch(self, parcel: Parcel, now: int) -> None:
        self._tally.carried_bits += parcel.bits
        self._tally.carried_packets += 1
        self._tally.sojourn_ticks += now - parcel.queued_at
        self._clock.call_at(now + self._delay, self.out.put, parcel)

    def _make_room(self, bits: int, urgent: bool) -> bool:
        if self._fits(bits, 1):
            return True
        if not (urgent and self._fits(bits - self._bulk_bits, 1 - len(self._bulk))):
            return False
        while not self._fits(bits, 1):
            evicted = self._bulk.pop()
            self._bulk_bits -= evicted.bits
            self.held_bits -= evicted.bits
            self._held_packets -= 1
            self._drop(evicted)
        return True

    def _fits(self, bits: int, packets: int) -> bool:
        buffer = self._buffer
        return (
            self.held_bits + bits <= buffer.bits and self._held_packets + packets <= buffer.packets
        )

    def _drop(self, parcel: Parcel) -> None:
        self._tally.dropped_bits += parcel.bits
        self._tally.dropped_packets += 1
