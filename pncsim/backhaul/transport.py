"""The transport network: it packs messages into packets, routes them and reassembles them."""

import math
from collections.abc import Callable, Container
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from pncsim.backhaul.capacity import Capacity, Steady, Traced
from pncsim.backhaul.link import Buffer, Link, Sink
from pncsim.backhaul.queues import Datagram, queue_for
from pncsim.backhaul.routing import next_hops, path
from pncsim.backhaul.topologies.contract import Graph, find_links
from pncsim.base.clock import Clock, ticks
from pncsim.inputs.trace_files import read_capacity
from pncsim.radio.streams import Streams
from pncsim.scenario.transport import Backhaul as Settings

_deadline = attrgetter("deadline")


@dataclass(slots=True)
class Letter:
    """One message between an AP and the CPU. It arrives only if all of its bits do."""

    content: Any
    control_bits: int
    payload_bits: int = 0
    deadline: float = math.inf
    pieces: int = 1  # that have yet to arrive
    is_lost: bool = False


class Router:
    """A node. What is meant for it goes to `out`, as the contents of whole letters."""

    out: Sink

    def __init__(self, node: int, lost: Callable[[Datagram], None]) -> None:
        self.node, self._lost = node, lost
        self.unrouted_packets = self.received_bits = 0
        self.next_link: dict[int, Link] = {}

    def put(self, datagram: Datagram) -> None:
        if datagram.destination == self.node:
            self.received_bits += datagram.bits
            for letter in datagram.contents:
                letter.pieces -= 1
                if not letter.pieces:
                    self.out.put(letter.content)
        elif link := self.next_link.get(datagram.destination):
            link.put(datagram)
        else:
            self.unrouted_packets += 1
            self._lost(datagram)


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
        self.routers = [Router(node, self._lose) for node in range(len(graph))]
        self.entered_bits = {"payload": 0, "control": 0, "header": 0}
        self.down_bits = 0  # of those, what the CPU sent
        self.lost: Callable[
            [Any, bool], None
        ]  # told of contents, and whether they were for the CPU
        self._clock = clock
        # By tick and then by ends: the letters of control alone, and the others.
        self._outboxes: dict[int, dict[tuple[int, int], tuple[list[Letter], list[Letter]]]] = {}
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
                self.links[source, target].lost = self._lose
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
        self.delays = [sum(link.delay for link in each) for each in self.paths]

    def post(self, due: int, source: int, destination: int, letter: Letter) -> None:
        """Send a letter at this tick. Those with the same ends and tick share packets."""
        if (outbox := self._outboxes.get(due)) is None:
            outbox = self._outboxes[due] = {}
            self._clock.call_at(due, self._dispatch, due)
        if (piles := outbox.get(ends := (source, destination))) is None:
            piles = outbox[ends] = [], []
        piles[letter.payload_bits > 0].append(letter)

    def _lose(self, datagram: Datagram) -> None:
        for letter in datagram.contents:
            if not letter.is_lost:
                letter.is_lost = True
                self.lost(letter.content, datagram.destination == self.cpu)

    def _dispatch(self, due: int) -> None:
        """Letters of control alone go first, in urgent packets of their own."""
        for (source, destination), (control, bulk) in self._outboxes.pop(due).items():
            if control:
                self._send(source, destination, control, True)
            if bulk:
                self._send(source, destination, bulk, False)

    def _send(self, source: int, destination: int, letters: list[Letter], urgent: bool) -> None:
        control = payload = 0
        for letter in letters:
            control += letter.control_bits
            payload += letter.payload_bits
        entered, bits = self.entered_bits, control + payload
        entered["control"] += control
        entered["payload"] += payload
        flow = destination if source == self.cpu else source
        packets = [(bits, letters)] if bits <= self._room_bits else pack(letters, self._room_bits)
        for bits, parts in packets:
            entered["header"] += self._header_bits
            deadline = math.inf if urgent else min(map(_deadline, parts))
            datagram = Datagram(
                destination, bits + self._header_bits, urgent, parts, flow, deadline
            )
            self.down_bits += datagram.bits * (source == self.cpu)
            self.routers[source].put(datagram)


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
            found[min(ends), max(ends)] = Traced(
                trace.file, graph.edges[ends]["capacity_bps"], ticks(offset_s)
            )
    return found


def pack(letters: list[Letter], room_bits: int) -> list[tuple[int, list[Letter]]]:
    """Fill packets in order. A letter is cut into pieces only if no packet could hold it."""
    packets: list[tuple[int, list[Letter]]] = [(0, [])]
    for letter in letters:
        left = letter.control_bits + letter.payload_bits
        letter.pieces = -(-left // room_bits)
        while left:
            piece = min(left, room_bits)
            used, parts = packets.pop() if packets[-1][0] + piece <= room_bits else (0, [])
            parts.append(letter)
            packets.append((used + piece, parts))
            left -= piece
    return packets
