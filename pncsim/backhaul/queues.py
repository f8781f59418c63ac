"""The order in which a link serves what is waiting, and what it gives up when it is full."""

import math
from bisect import insort
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from typing import Any, Protocol

NEXT_NODE = -1  # as a destination and a way: whichever node is at the far end of the link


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
    # Set by each link that it crosses.
    queued_at: int = field(init=False)
    arrives_at: int = field(init=False)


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
