"""The transport network: it packs messages into packets, routes them and reassembles them."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pncsim.network.clock import Clock, ticks
from pncsim.network.link import Buffer, Link, Parcel, Sink
from pncsim.network.topology import Graph, routes
from pncsim.scenario.schema import Backhaul as Settings


@dataclass(slots=True)
class Letter:
    """One message between an AP and the CPU. It arrives only if all of its bits do."""

    content: Any
    control_bits: int
    payload_bits: int = 0
    arrived_bits: int = 0


class Router:
    """A node. What is meant for it goes to `out`, as the contents of whole letters."""

    out: Sink

    def __init__(self, node: int) -> None:
        self.node = node
        self.next_link: dict[int, Link] = {}

    def put(self, parcel: Parcel) -> None:
        if parcel.destination != self.node:
            self.next_link[parcel.destination].put(parcel)
            return
        for letter, bits in parcel.contents:
            letter.arrived_bits += bits
            if letter.arrived_bits == letter.control_bits + letter.payload_bits:
                self.out.put(letter.content)


class Backhaul:
    def __init__(
        self, clock: Clock, graph: Graph, cpu: int, settings: Settings, unlimited: bool
    ) -> None:
        self.cpu = cpu
        self.routers = [Router(node) for node in range(len(graph))]
        self.entered_bits: Counter[str] = Counter(payload=0, control=0, header=0)
        self._header_bits = settings.header_bits
        self._room_bits = settings.packet_bits - settings.header_bits
        buffer = Buffer(
            settings.buffer_bits or math.inf,
            settings.buffer_packets or math.inf,
            settings.discipline == "priority",
        )
        self.links = {
            (source, target): Link(
                clock,
                math.inf if unlimited else edge["capacity_bps"],
                ticks(edge["delay_s"]),
                buffer,
                self.routers[target],
            )
            for one, other, edge in graph.edges(data=True)
            for source, target in ((one, other), (other, one))
        }
        for route in routes(graph, cpu):
            for inner, outer in pairwise(route):
                self.routers[inner].next_link[route[-1]] = self.links[inner, outer]
                self.routers[outer].next_link[cpu] = self.links[outer, inner]

    def send(self, source: int, destination: int, letters: list[Letter]) -> None:
        """Letters of control alone go first, in urgent packets of their own."""
        entered = self.entered_bits
        control: list[Letter] = []
        bulk: list[Letter] = []
        for letter in letters:
            entered["control"] += letter.control_bits
            entered["payload"] += letter.payload_bits
            (bulk if letter.payload_bits else control).append(letter)
        for urgent, batch in ((True, control), (False, bulk)):
            for bits, parts in pack(batch, self._room_bits) if batch else ():
                entered["header"] += self._header_bits
                parcel = Parcel(destination, bits + self._header_bits, urgent, parts)
                self.routers[source].put(parcel)


def pack(letters: list[Letter], room_bits: int) -> Iterator[tuple[int, list[tuple[Letter, int]]]]:
    """Fill packets in order. A letter is split only if no packet could hold it."""
    used = 0
    parts: list[tuple[Letter, int]] = []
    for letter in letters:
        left = letter.control_bits + letter.payload_bits
        while left:
            piece = min(left, room_bits)
            if used + piece > room_bits:
                yield used, parts
                used, parts = 0, []
            parts.append((letter, piece))
            used, left = used + piece, left - piece
    if parts:
        yield used, parts
