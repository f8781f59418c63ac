"""The links of one shared medium, as its process sees them. Times are whole nanoseconds."""

from collections import deque
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import simpy

from pncsim.backhaul.gated_link import GatedLink
from pncsim.backhaul.link import Link
from pncsim.base.clock import TURN, Alarm, Clock, Process


@dataclass(frozen=True, slots=True)
class Span:
    """One direction of a link, as the scenario has it."""

    source: int
    target: int
    name: str
    is_upward: bool  # whether it leads toward the CPU
    hops: int  # between the CPU and its nearer end
    capacity_bps: float
    delay_s: float
    length_m: float | None  # None if it has none, and an end has no position
    places: tuple[tuple[float, float] | None, ...]  # of its source and target, in metres


class Announcement(NamedTuple):
    """By the CPU: about so many bits will come to a link between these times."""

    start_ns: int
    end_ns: int
    bits: float


class Port:
    """One direction of a link. It sends only in the windows that it is allowed."""

    def __init__(self, clock: Clock, span: Span, link: GatedLink) -> None:
        self.span = span
        self.users = 0  # the APs and other flows whose routes cross it this way
        self.answered = 0  # the APs to which their CPU's messages cross it
        self.announced = deque[Announcement]()  # if the medium `listens`; it takes them away
        self._clock = clock
        self._link = link
        self._onward: list[Link] = []

    @property
    def rate_bps(self) -> float:
        """While it sends."""
        return self._link.capacity.rated_bps

    @property
    def held_bits(self) -> int:
        return self._link.held_bits

    @property
    def onward_bits(self) -> int:
        """The most that is held by any link that its packets take next."""
        return max([link.held_bits for link in self._onward], default=0)

    def needed_ns(self, control_only: bool = False) -> int:
        """To send all that it holds, or just its control messages."""
        return self._link.needed_ticks(self._clock.now, control_only)

    def allow(self, start_ns: int, end_ns: int) -> None:
        """Let it send between these times. Its windows must not overlap."""
        self._link.allow(int(start_ns), int(end_ns), self._clock.now)


class Ports:
    """`all` of a medium's. `routing` counts the times that their `users` have been worked out."""

    def __init__(self, clock: Clock, links: list[tuple[Span, GatedLink]]) -> None:
        self.all = [Port(clock, span, link) for span, link in links]
        self.routing = 0
        self._clock = clock
        self._busy: dict[Port, None] = {}
        self._awaited: Alarm | None = None
        for port in self.all:
            port._link.on_backlog = partial(self._note, port)

    @property
    def now_ns(self) -> int:
        return self._clock.now

    def busy(self) -> list[Port]:
        """Those that hold anything, in the order in which they came to."""
        found = [port for port in self._busy if port._link.held_bits]
        if len(found) < len(self._busy):
            self._busy = dict.fromkeys(found)
        return found

    def until(self, time_ns: int) -> simpy.Event:
        """An event at that time, after all else that happens then."""
        return self._clock.at(int(time_ns), TURN)

    def until_busy(self) -> Process:
        """`yield from` this to sleep while none holds anything."""
        while not self.busy():
            self._awaited = Alarm(self._clock)
            yield self._awaited

    def _note(self, port: Port) -> None:
        self._busy[port] = None
        if awaited := self._awaited:
            self._awaited = None
            awaited.set(priority=TURN)


def link_of(port: Port) -> GatedLink:
    return port._link


def set_routes(
    ports: Ports, users: dict[Link, int], answered: dict[Link, int], onward: dict[Link, set[Link]]
) -> None:
    ports.routing += 1
    for port in ports.all:
        port.users = users.get(port._link, 0)
        port.answered = answered.get(port._link, 0)
        port._onward = list(onward.get(port._link, ()))
