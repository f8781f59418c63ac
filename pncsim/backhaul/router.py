"""A node of the backhaul."""

from collections.abc import Callable
from typing import Any, Protocol

from pncsim.backhaul.envelopes import SelfRouted
from pncsim.backhaul.link import Link
from pncsim.backhaul.queues import NEXT_NODE, Datagram
from pncsim.backhaul.stamps import Reader


class Endpoint(Protocol):
    def put(self, message: Any, /) -> None: ...


class Router:
    """A node. Whole messages go to `out` if they end here, or to `waypoint` if they only stop."""

    __slots__ = (
        "_lost", "hop_reader", "next_link", "node", "on_failure", "out", "reader", "received_bits",
        "unrouted_packets", "waypoint",
    )  # fmt: skip

    out: Endpoint
    waypoint: Endpoint

    def __init__(self, node: int, lost: Callable[[Datagram], None]) -> None:
        self.node = node
        self._lost = lost
        self.unrouted_packets = self.received_bits = 0
        self.reader: Reader | None = None  # of the stamps of the packets that end here
        self.hop_reader: Reader | None = None  # and of those that go only one hop
        self.on_failure: Callable[[], None] | None = None  # of its AP
        self.next_link: dict[int, Link] = {}  # by way

    def put(self, datagram: Datagram, now: int) -> None:
        if datagram.destination == self.node:
            self.received_bits += datagram.bits
            if self.reader:
                self.reader(self.node, datagram, now)
            for message in datagram.contents:
                message.pieces -= 1
                if not message.pieces:
                    self.out.put(message)
        elif link := self.next_link.get(datagram.way):
            link.put(datagram, now)
        elif datagram.way == NEXT_NODE:
            if self.hop_reader and datagram.contents[0].goes_up:
                self.hop_reader(self.node, datagram, now)
            for message in datagram.contents:
                message.pieces -= 1
                if not message.pieces:
                    self.waypoint.put(message)
        elif isinstance(datagram, SelfRouted):
            datagram.arrive(self.node, now)
        else:
            self.unrouted_packets += 1
            self._lost(datagram)
