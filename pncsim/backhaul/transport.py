"""The transport network: it packs messages into packets, routes them and reassembles them."""

import math
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from pncsim.backhaul.capacity import Capacity, Steady, Traced
from pncsim.backhaul.link import Link, LinkBuffer, Sink
from pncsim.backhaul.queues import NEXT_NODE, Datagram, queue_for
from pncsim.backhaul.rewiring import AS_GIVEN, Rewiring
from pncsim.backhaul.routing import next_hops, path
from pncsim.backhaul.topologies.contract import Graph, find_links
from pncsim.base.clock import DISPATCH, Alarm, Clock, Process, ticks
from pncsim.inputs.trace_files import read_capacity
from pncsim.radio.streams import Streams
from pncsim.scenario.transport import BackhaulSettings


@dataclass(slots=True)
class Envelope:
    """What the backhaul knows of a message. It arrives only if all of its bits do."""

    control_bits: int
    payload_bits: int
    deadline: float
    pieces: int = field(default=1, init=False)  # that have yet to arrive
    is_lost: bool = field(default=False, init=False)


class Endpoint(Protocol):
    def put(self, message: Any, /) -> None: ...


class Router:
    """A node. Whole messages go to `out` if they end here, or to `waypoint` if they only stop."""

    out: Endpoint
    waypoint: Endpoint

    def __init__(self, node: int, lost: Callable[[Datagram], None]) -> None:
        self.node = node
        self._lost = lost
        self.unrouted_packets = self.received_bits = 0
        self.next_link: dict[int, Link] = {}  # by way

    def put(self, datagram: Datagram, now: int) -> None:
        if datagram.destination == self.node:
            self.received_bits += datagram.bits
            for message in datagram.contents:
                message.pieces -= 1
                if not message.pieces:
                    self.out.put(message)
        elif link := self.next_link.get(datagram.way):
            link.put(datagram, now)
        elif datagram.way == NEXT_NODE:
            for message in datagram.contents:
                message.pieces -= 1
                if not message.pieces:
                    self.waypoint.put(message)
        else:
            self.unrouted_packets += 1
            self._lost(datagram)


class Backhaul:
    """`routes` holds each AP's links to each CPU's node: none if it is known to be cut off.

    The first CPU grants the slots. Each AP's `master` is the nearest that the first can reach.
    """

    def __init__(
        self,
        clock: Clock,
        graph: Graph,
        cpus: list[int],
        settings: BackhaulSettings,
        streams: Streams,
        unlimited: bool,
        rewiring: Rewiring = AS_GIVEN,
    ) -> None:
        for ends, size_bps in rewiring.sizes_bps.items():
            graph.edges[ends]["capacity_bps"] = size_bps
        self.cpu = cpus[0]
        self.cpus = cpus
        self.graph = graph
        self.settings = settings
        self.routers = [Router(node, self._lose) for node in range(len(graph))]
        self._payload_bits = self._control_bits = self._overhead_bits = 0
        self.down_bits = 0  # of those that entered, what the CPUs sent
        self.lost: Callable[[Any], None]  # told of each message that is
        self._clock = clock
        self._departure = Alarm(clock)
        self._outbox: dict[tuple[int, int], list[Envelope]] = {}  # by their ends
        self._header_bits = settings.header_bits
        self._room_bits = settings.room_bits
        self.links: dict[tuple[int, int], Link] = {}
        for (one, other), capacity in _capacities(graph, settings, streams).items():
            for source, target in ((one, other), (other, one)):
                buffer = LinkBuffer(
                    settings.buffer_bits or math.inf,
                    settings.buffer_packets or math.inf,
                    settings.discipline != "fifo",
                    queue_for(settings.discipline, settings.packet_bits),
                )
                delay = ticks(graph.edges[one, other]["delay_s"]) if rewiring.has_delays else 0
                rate = rewiring.capacity((source, target), capacity)
                rate = Steady(math.inf) if unlimited else rate
                self.links[source, target] = Link(clock, rate, delay, buffer, self.routers[target])
                self.links[source, target].lost = self._lose
        self.opposite = {link: self.links[b, a] for (a, b), link in self.links.items()}
        self.reroute(())
        clock.env.process(self._dispatch())

    @property
    def entered_bits(self) -> dict[str, int]:
        headers = self._overhead_bits
        return {"payload": self._payload_bits, "control": self._control_bits, "header": headers}

    def hops(self, ap: int) -> int:
        """To its CPU."""
        return len(self.routes[self.master[ap]][ap])

    def path_delays(self) -> list[int]:
        """From each AP to its CPU."""
        return [self.delays_to[cpu][ap] for ap, cpu in enumerate(self.master)]

    def reroute(self, broken: Container[frozenset[int]]) -> None:
        """Every node changes its routes at once."""
        for router in self.routers:
            router.next_link = {}
        self.routes = {cpu: self._route_to(cpu, broken) for cpu in self.cpus}
        self.delays_to = {
            cpu: [sum(link.delay for link in each) for each in paths]
            for cpu, paths in self.routes.items()
        }
        self.paths = self.routes[self.cpu]
        self.delays = self.delays_to[self.cpu]
        self.master = [
            min(
                self.cpus,
                key=lambda c: (
                    not self.routes[c][ap],
                    self.delays_to[c][ap],
                    len(self.routes[c][ap]),
                ),
            )
            for ap in range(self.cpu)
        ]

    def _route_to(self, cpu: int, broken: Container[frozenset[int]]) -> list[list[Link]]:
        """Messages come back the way that they went, so they are routed by both of their ends."""
        hops = next_hops(self.graph, cpu, self.settings.routing, broken)
        paths = []
        for ap in range(self.cpu):
            paths.append([self.links[hop] for hop in path(hops, ap)])
            for outer, inner in path(hops, ap):
                self.routers[inner].next_link[self._way_down(cpu, ap)] = self.links[inner, outer]
        for outer, inner in hops.items():
            self.routers[outer].next_link[cpu] = self.links[outer, inner]
        return paths

    def _way_down(self, cpu: int, ap: int) -> int:
        """A number that no node has, unless this is the first CPU."""
        return ap + (cpu - self.cpu) * len(self.routers)

    def send(self, source: int, destination: int, message: Envelope) -> None:
        """Those that have the same ends, and are sent at the same tick, share packets."""
        if not self._outbox:
            self._departure.set(priority=DISPATCH)
        if (ends := (source, destination)) in self._outbox:
            self._outbox[ends].append(message)
        else:
            self._outbox[ends] = [message]

    def send_on(self, source: int, cpu: int, message: Envelope) -> None:
        """Toward this CPU, but only as far as the next node, whose `waypoint` gets it.

        Its bits count as having entered only on the last link, or where they are lost.
        """
        link = self.routers[source].next_link.get(cpu)
        is_last = link is None or link.out is self.routers[cpu]
        self.send(source, cpu if is_last else ~cpu, message)  # which no node's number can be

    def leads_through(self, ap: int, node: int, cpu: int) -> bool:
        """Whether the AP's route to this CPU starts at the node, or passes it."""
        return self.routers[node].next_link.get(cpu) in self.routes[cpu][ap]

    def frames(self, bits: int, inner_header_bits: int = 0) -> list[int]:
        """The sizes, with headers, of the packets that hold these bits and no others."""
        header = self._header_bits + inner_header_bits
        room = max(self._room_bits - inner_header_bits, 8)
        return [header + min(room, bits - at) for at in range(0, bits, room)]

    def stream(self, source: int, cpu: int, message: Envelope, frames: list[int]) -> None:
        """From an AP at once, in packets of these sizes, which it shares with no other message."""
        message.pieces = len(frames)
        contents = [message]
        now = self._clock.now
        self._payload_bits += message.payload_bits
        self._overhead_bits += sum(frames) - message.payload_bits
        router = self.routers[source]
        for bits in frames:
            router.put(Datagram(cpu, bits, False, contents, source, message.deadline, cpu), now)

    def _lose(self, datagram: Datagram) -> None:
        for message in datagram.contents:
            if not message.is_lost:
                message.is_lost = True
                if datagram.way == NEXT_NODE:
                    self._control_bits += message.control_bits
                    self._payload_bits += message.payload_bits
                self.lost(message)

    def _dispatch(self) -> Process:
        """Messages of control alone go first, in urgent packets of their own."""
        while True:
            yield self._departure
            self._departure = Alarm(self._clock)
            outbox = self._outbox
            self._outbox = {}
            now = self._clock.now
            for ends, messages in outbox.items():
                if len(messages) == 1:  # as most are
                    self._emit(ends, messages, not messages[0].payload_bits, now)
                    continue
                if control := [each for each in messages if not each.payload_bits]:
                    self._emit(ends, control, True, now)
                if bulk := [each for each in messages if each.payload_bits]:
                    self._emit(ends, bulk, False, now)

    def _emit(
        self, ends: tuple[int, int], messages: list[Envelope], urgent: bool, now: int
    ) -> None:
        source, destination = ends
        if destination < 0:
            self._emit_to_next_node(source, ~destination, messages, urgent, now)
            return
        bits = 0
        deadline = math.inf
        for message in messages:
            self._control_bits += message.control_bits
            self._payload_bits += message.payload_bits
            bits += message.control_bits + message.payload_bits
            if not urgent and message.deadline < deadline:
                deadline = message.deadline
        flow = source
        way = destination
        is_down = destination < self.cpu  # the APs are the first nodes
        if is_down:
            flow = destination
            way = destination if source == self.cpu else self._way_down(source, destination)
        router = self.routers[source]
        sink: Sink = router.next_link.get(way, router)
        if bits <= self._room_bits:
            bits += self._header_bits
            self._overhead_bits += self._header_bits
            self.down_bits += bits if is_down else 0
            sink.put(Datagram(destination, bits, urgent, messages, flow, deadline, way), now)
            return
        for bits, parts, deadline in self._packets(messages, urgent):
            self._overhead_bits += self._header_bits
            self.down_bits += bits if is_down else 0
            sink.put(Datagram(destination, bits, urgent, parts, flow, deadline, way), now)

    def _emit_to_next_node(
        self, source: int, cpu: int, messages: list[Envelope], urgent: bool, now: int
    ) -> None:
        link = self.routers[source].next_link.get(cpu)
        for bits, parts, deadline in self._packets(messages, urgent):
            datagram = Datagram(NEXT_NODE, bits, urgent, parts, source, deadline, NEXT_NODE)
            if link:
                link.put(datagram, now)
            else:
                self._lose(datagram)

    def _packets(
        self, messages: list[Envelope], urgent: bool
    ) -> Iterator[tuple[int, list[Envelope], float]]:
        """Each one's size with its header, its messages, and its deadline."""
        for bits, parts in pack(messages, self._room_bits):
            deadline = math.inf
            for message in () if urgent else parts:
                if message.deadline < deadline:
                    deadline = message.deadline
            yield bits + self._header_bits, parts, deadline


def _capacities(
    graph: Graph, settings: BackhaulSettings, streams: Streams
) -> dict[tuple[int, int], Capacity]:
    found: dict[tuple[int, int], Capacity] = {
        (min(ends), max(ends)): Steady(graph.edges[ends]["capacity_bps"]) for ends in graph.edges
    }
    for trace in settings.traces:
        period_s = read_capacity(trace.source).gaps_s.sum()
        for ends in find_links(graph, trace.link):
            at_random = streams.generator("trace", *sorted(ends)).random() * period_s
            offset_s = at_random * (trace.link == "all") if trace.offset == "auto" else trace.offset
            found[min(ends), max(ends)] = Traced(
                trace.source, graph.edges[ends]["capacity_bps"], ticks(offset_s)
            )
    return found


def pack(messages: list[Envelope], room_bits: int) -> list[tuple[int, list[Envelope]]]:
    """Fill packets in order. A message is cut into pieces only if no packet could hold it."""
    packets = []
    used = 0
    parts: list[Envelope] = []
    for message in messages:
        left = message.control_bits + message.payload_bits
        message.pieces = -(-left // room_bits)
        while left:
            piece = left if left < room_bits else room_bits
            if used + piece > room_bits:
                packets.append((used, parts))
                used = 0
                parts = []
            parts.append(message)
            used += piece
            left -= piece
    packets.append((used, parts))
    return packets
