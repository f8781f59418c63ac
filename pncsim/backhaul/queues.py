"""The order in which a link serves what is waiting, and what it gives up when it is full."""

import math
from bisect import insort
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from typing import Any, Protocol

NEXT_NODE = -1  # as a destination and a way: whichever node is at the far end of the link
SELF_ROUTED = -2  # likewise, of a datagram that finds its own way from node to node

# The classes, in the order in which a link serves them.
CONTROL, ABOVE, PAYLOAD, BELOW = range(4)


@dataclass(slots=True)
class Datagram:
    """A packet on the backhaul. `bits` include the header, and `flow` is the AP at either end."""

    destination: int
    bits: int
    urgent: bool = False
    contents: Any = None
    flow: int = 0
    deadline: float = math.inf
    way: int = 0  # what routers look up
    rank: int = PAYLOAD  # its class, unless it is urgent and the link puts those first
    stamp: tuple[int, int] = field(init=False)  # if asked for: see `Backhaul.stamp_packets`
    readings: "Sequence[tuple[int, Datagram, int]]" = field(init=False)  # likewise
    # Set by each link that it crosses.
    queued_at: int = field(init=False)
    arrives_at: int = field(init=False)

    def ap_of(self, message: Any) -> int:
        """At the far end from the CPU, for one of its contents."""
        return self.flow

    def ends_at(self, node: int, message: Any) -> bool:
        return self.destination in (node, NEXT_NODE)


@dataclass(slots=True)
class Broadcast(Datagram):
    """One transmission on a shared medium. The end of each of these links gets its own part."""

    copies: list[tuple[Any, Datagram]] = field(default_factory=list)

    def ap_of(self, message: Any) -> int:
        holders = (copy for _, copy in self.copies if any(m is message for m in copy.contents))
        return next(holders).ap_of(message)


class Queue(Protocol):
    def push(self, datagram: Datagram, /) -> None: ...

    def pop(self) -> Datagram:
        """The next to be sent."""

    def evict(self) -> Datagram:
        """The first to be given up."""


class Fifo:
    """Its methods are the deque's own, which saves two calls for every packet that waits."""

    def __init__(self) -> None:
        line = self._line = deque[Datagram]()
        self.push: Callable[[Datagram], None] = line.append
        self.pop = line.popleft
        self.evict = line.pop


class ByDeadline(Fifo):
    def __init__(self) -> None:
        super().__init__()
        self.push = partial(insort, self._line, key=attrgetter("deadline"))


class DeficitRoundRobin:
    """Shreedhar and Varghese's: each flow in turn may send a quantum of bits more."""

    def __init__(self, quantum_bits: int) -> None:
        self._quantum_bits = quantum_bits
        self._flows: dict[int, deque[Datagram]] = {}  # in the order of their turns
        self._credits: dict[int, int] = {}
        self._turn: int | None = None

    def push(self, datagram: Datagram) -> None:
        self._flows.setdefault(datagram.flow, deque()).append(datagram)

    def pop(self) -> Datagram:
        while True:
            flow, line = next(iter(self._flows.items()))
            if self._turn != flow:
                self._turn = flow
                self._credits[flow] = self._credits.get(flow, 0) + self._quantum_bits
            if line[0].bits <= self._credits[flow]:
                self._credits[flow] -= line[0].bits
                return self._taken(line.popleft())
            self._flows[flow] = self._flows.pop(flow)
            self._turn = None

    def evict(self) -> Datagram:
        """From the longest line, so that one flow cannot crowd the others out."""
        longest = max(self._flows.values(), key=lambda line: sum(each.bits for each in line))
        return self._taken(longest.pop())

    def _taken(self, datagram: Datagram) -> Datagram:
        if not self._flows[datagram.flow]:
            del self._flows[datagram.flow]
            self._credits.pop(datagram.flow, None)
            self._turn = None if self._turn == datagram.flow else self._turn
        return datagram


def queue_for(discipline: str, quantum_bits: int) -> Queue:
    if discipline == "deficit-round-robin":
        return DeficitRoundRobin(quantum_bits)
    return ByDeadline() if discipline == "earliest-deadline" else Fifo()


class ClassQueues:
    """What waits in each class. The payloads' own queue has the scenario's discipline."""

    def __init__(self, payloads: Queue) -> None:
        self._queues: list[Queue] = [Fifo(), Fifo(), payloads, Fifo()]
        self.bits = [0] * len(self._queues)
        self.counts = [0] * len(self._queues)

    def push(self, rank: int, datagram: Datagram) -> None:
        self._queues[rank].push(datagram)
        self.bits[rank] += datagram.bits
        self.counts[rank] += 1

    def pop(self, rank: int) -> Datagram:
        return self._taken(rank, self._queues[rank].pop())

    def evict(self) -> Datagram:
        """From the lowest class that has any."""
        rank = max(rank for rank, count in enumerate(self.counts) if count)
        return self._taken(rank, self._queues[rank].evict())

    def could_free(self, rank: int, bits: float, packets: float) -> bool:
        """Whether what a newcomer of this class may push out would leave so much more room."""
        first = rank + (type(self._queues[rank]) is Fifo)
        return bits <= sum(self.bits[first:]) and packets <= sum(self.counts[first:])

    def _taken(self, rank: int, datagram: Datagram) -> Datagram:
        self.bits[rank] -= datagram.bits
        self.counts[rank] -= 1
        return datagram
