"""One direction of a backhaul link: a finite buffer, a transmitter and a delay."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple, Protocol

from pncsim.backhaul.capacity import Capacity
from pncsim.backhaul.peaks import PeakMeter
from pncsim.backhaul.queues import Datagram, Fifo, Queue
from pncsim.base.clock import Clock

Ends = tuple[int, int]  # a link's nodes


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
    sending_ticks: int = 0


@dataclass(frozen=True)
class LinkBuffer:
    """The packet that is being transmitted still takes its room."""

    bits: float = inf
    packets: float = inf
    priority: bool = True  # urgent packets go first, and push the others out
    queue: Queue = field(default_factory=Fifo)  # of all the others


class Framing(NamedTuple):
    """What a medium adds to each packet: its own header, and then the parity of its code."""

    header_bits: int = 0
    code_rate: float = 1.0

    def line_bits(self, bits: float, packets: int = 1) -> float:
        return (bits + packets * self.header_bits) / self.code_rate


class Link(ABC):
    """Store and forward. Times are in ticks."""

    # Each hop reads these, and slots are the quickest to reach.
    __slots__ = ("__dict__", "_clock", "_on_queue", "delay", "is_up", "meter", "out", "watcher")

    medium = "wire"  # its name
    framing = Framing()
    fade_db = 0.0  # by rain
    wait = 0  # the most that its medium and its jitter add to the delay, when it is idle

    def __init__(
        self, clock: Clock, capacity: Capacity, delay: int, buffer: LinkBuffer, out: Sink
    ) -> None:
        self.capacity = capacity
        self.known = capacity  # to the CPU, which learns of a change late
        self.delay = delay
        self.buffer = buffer
        self.out = out
        # Told of each datagram that has left, with the ticks at which it began and ended. One that
        # is dropped has no beginning.
        self.watcher: Callable[[Datagram, int | None, int], None] | None = None
        self.lost: Callable[[Datagram], None] = lambda datagram: None
        self.meter: PeakMeter | None = None  # of what it is offered
        self.is_up = True
        self._clock = clock
        self._since = clock.now  # since when it has had this capacity
        self._on_queue: Callable[[int], None] | None = None
        self._past = Tally()  # of what it has dropped, and of its former capacities

    @abstractmethod
    def put(self, datagram: Datagram, now: int) -> None: ...

    @abstractmethod
    def set_up(self, is_up: bool) -> None:
        """A link that goes down loses all that it holds. What has already left still arrives."""

    @abstractmethod
    def set_capacity(self, capacity: Capacity) -> None:
        """From now on, and for the rest of any datagram that is being sent."""

    @abstractmethod
    def watch_queue(self, tell: Callable[[int], None]) -> None:
        """Tell of the bits that it holds, at each change."""

    @property
    @abstractmethod
    def held_bits(self) -> int: ...

    @property
    @abstractmethod
    def carried_bits(self) -> float:
        """So far, with the part of a packet that has already left."""

    @property
    @abstractmethod
    def sending_ticks(self) -> int:
        """For which it has sent so far."""

    @abstractmethod
    def tally(self) -> Tally:
        """All the totals now."""

    @property
    def capacity_bits(self) -> float:
        """What it could have carried so far."""
        return self._past.capacity_bits + self.capacity.bits_between(self._since, self._clock.now)

    @property
    def dropped_packets(self) -> int:
        return self._past.dropped_packets

    def _drop(self, datagram: Datagram) -> None:
        self.lost(datagram)
        if self.watcher:
            self.watcher(datagram, None, self._clock.now)
        self._past.dropped_bits += datagram.bits
        self._past.dropped_packets += 1
