"""The transport network: it packs messages into packets, routes them and reassembles them."""

import math
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any

from pncsim.network.capacity import Capacity, Steady, Traced
from pncsim.network.clock import Clock, ticks
from pncsim.network.link import Buffer, Link, Sink
from pncsim.network.queues import Parcel, queue_for
from pncsim.network.routing import next_hops, path
from pncsim.network.topologies.contract import Graph, find_links
from pncsim.radio.streams import Streams
from pncsim.scenario.trace_files import read_capacity
from pncsim.scenario.transport import Backhaul as Settings


@dataclass(slots=True)
class Letter:
    """One message between an AP and the CPU. It arrives only if all of its bits do."""

    content: Any
    control_bits: int
    payload_bits: int = 0
    deadline: float = math.inf
    arrived_bits: int = 0


class Router:
    """A node. What is meant for it goes to `out`, as the contents of whole letters."""

    out: Sink

    def __init__(self, node: int) -> None:
        self.node, self.unrouted_packets = node, 0
        self.next_link: dict[int, Link] = {}

    def put(self, parcel: Parcel) -> None:
        if parcel.destination == self.node:
            for letter, bits in parcel.contents:
                letter.arrived_bits += bits
                if letter.arrived_bits == letter.control_bits + letter.payload_bits:
                    self.out.put(letter.content)
        elif link := self.next_link.get(parcel.destination):
            link.put(parcel)
        else:
            self.unrouted_packets += 1


class Backhaul:
    """`paths` holds each AP's links to the CPU; it is empty for one that is known to be cut off."""

    def __init__(
        self,
        clock: Clock,
        graph: Graph,
        cpu: int,
        settings: Settings,
        streams: Streams,
        unlimited: bool,
    ) -> None:
        self.cpu, self.graph, self.settings = cpu, graph, settings
        self.routers = [Router(node) for node in range(len(graph))]
        self.entered_bits: Counter[str] = Counter(payload=0, control=0, header=0)
        self._header_bits = settings.header_bits
        self._room_bits = settings.room_bits
        self.links: dict[tuple[int, int], Link] = {}
        for (one, other), capacity in _capacities(graph, settings, streams).items():
            for source, target in ((one, other), (other, one)):
                buffer = Buffer(
                    settings.buffer_bits or math.inf,
                    settings.buffer_packets or math.inf,
                    settings.discipline != "fifo",
                    queue_for(settings.discipline, settings.packet_bits),
                )
                delay, out = ticks(graph.edges[one, other]["delay_s"]), self.routers[target]
                rate = Steady(math.inf) if unlimited else capacity
                self.links[source, target] = Link(clock, rate, delay, buffer, out)
        self.paths: list[list[Link]] = []
        self.reroute(())

    def reroute(self, broken: Container[frozenset[int]]) -> None:
        """Every node changes its routes at once."""
        hops = next_hops(self.graph, self.cpu, self.settings.routing, broken)
        for router in self.routers:
            inner = hops.get(router.node)
            router.next_link = {} if inner is None else {self.cpu: self.links[router.node, inner]}
        self.paths = []
        for ap in range(self.cpu):
            self.paths.append([self.links[hop] for hop in path(hops, ap)])
            for outer, inner in path(hops, ap):
                self.routers[inner].next_link[ap] = self.links[inner, outer]

    def send(self, source: int, destination: int, letters: list[Letter]) -> None:
        """Letters of control alone go first, in urgent packets of their own."""
        entered, flow = self.entered_bits, min(source, destination)
        control: list[Letter] = []
        bulk: list[Letter] = []
        for letter in letters:
            entered["control"] += letter.control_bits
            entered["payload"] += letter.payload_bits
            (bulk if letter.payload_bits else control).append(letter)
        for urgent, batch in ((True, control), (False, bulk)):
            for bits, parts in pack(batch, self._room_bits) if batch else ():
                entered["header"] += self._header_bits
                deadline = math.inf if urgent else min(letter.deadline for letter, _ in parts)
                parcel = Parcel(
                    destination, bits + self._header_bits, urgent, parts, flow, deadline
                )
                self.routers[source].put(parcel)


def _capacities(
    graph: Graph, settings: Settings, streams: Streams
) -> dict[tuple[int, int], Capacity]:
    found: dict[tuple[int, int], Capacity] = {
        (min(ends), max(ends)): Steady(graph.edges[ends]["capacity_bps"]) for ends in graph.edges
    }
    for trace in settings.traces:
        period_s = read_capacity(trace.file).gaps_s.sum()
        for ends in find_links(graph, trace.link):
            at_random = streams.generator("trace", *sorted(ends)).random() * period_s
            offset_s = at_random * (trace.link == "all") if trace.offset == "auto" else trace.offset
            found[min(ends), max(ends)] = Traced(trace.file, ticks(offset_s))
    return found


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
