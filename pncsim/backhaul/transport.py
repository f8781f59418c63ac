"""The transport network: it packs messages into packets, routes them and reassembles them."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Set
from typing import Any, NamedTuple

from pncsim.backhaul.building import build_links
from pncsim.backhaul.envelopes import Envelope, SelfRouted, pack
from pncsim.backhaul.link import Link, Sink
from pncsim.backhaul.multicast import Addressed, Pieces, Spreading, have_parts_in_common
from pncsim.backhaul.queues import NEXT_NODE, Datagram
from pncsim.backhaul.rewiring import AS_GIVEN, Rewiring
from pncsim.backhaul.router import Router
from pncsim.backhaul.routing import hops_as_set, path
from pncsim.backhaul.sharing import Sharing
from pncsim.backhaul.stamps import Reader, Stamper
from pncsim.backhaul.topologies.contract import Graph, find_node
from pncsim.base.clock import DISPATCH, Alarm, Clock, Process
from pncsim.radio.streams import Streams
from pncsim.scenario.transport import BackhaulSettings

_Packed = tuple[int, list[Envelope], float]  # a packet's size, its messages, and its deadline


class KnownLoad(NamedTuple):
    """Bits that no policy grants, but for which the CPU leaves room."""

    source: int
    target: int
    rate_bps: float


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
        self._to_spread: list[tuple[int, list[Addressed]]] = []  # by their CPU and first hop
        built = build_links(
            clock, graph, settings, streams, self.routers, None if unlimited else rewiring
        )
        self.links = built.links
        self.laid = built.laid
        self.closed = built.closed  # the links that have no rate in this weather
        for ends, link in self.links.items():
            link.lost = self._lose
            link.set_up(frozenset(ends) not in self.closed)
            if self.laid[ends].span.is_upward and not unlimited:  # for the widest route
                reported = self.laid[ends].medium.reports_rates and ends not in rewiring.widened
                rate_bps = link.known.rated_bps if reported else self.laid[ends].clear_bps
                graph.edges[ends]["capacity_bps"] = rate_bps
        self.opposite = {link: self.links[b, a] for (a, b), link in self.links.items()}
        self.sharing = Sharing(clock, built.shared)
        self.known_loads: list[KnownLoad] = []
        self.on_down: Callable[[Link, int], None] | None = None  # told what a CPU gives each link
        self._stamper: Stamper | None = None
        self._hops_to: dict[int, dict[int, int]] = {}  # each node's next, by where it is going
        self.reroute(frozenset())
        clock.env.process(self._dispatch())

    @property
    def entered_bits(self) -> dict[str, int]:
        headers = self._overhead_bits
        return {"payload": self._payload_bits, "control": self._control_bits, "header": headers}

    @property
    def has_surprises(self) -> bool:
        """Whether rain, other traffic or shared air can hold up what the CPU sends."""
        return bool(self.settings.rain or self.settings.background or self.sharing.shared)

    def hops(self, ap: int) -> int:
        """To its CPU."""
        return len(self.routes[self.master[ap]][ap])

    def path_delays(self) -> list[int]:
        """From each AP to its CPU."""
        return [self.delays_to[cpu][ap] for ap, cpu in enumerate(self.master)]

    def reroute(self, broken: Set[frozenset[int]]) -> None:
        """Every node changes its routes at once."""
        self._broken = self.closed | broken
        self._hops_to = {}
        self._nodes_on: dict[tuple[int, int], list[int]] = {}  # by a route's ends
        for router in self.routers:
            router.next_link = {}
        self.routes = {cpu: self._route_to(cpu) for cpu in self.cpus}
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
        if self.sharing.shared:
            self._tell_the_media()

    def hops_to(self, target: int) -> dict[int, int]:
        """The next node on the way, for each that has one."""
        if target not in self._hops_to:
            self._hops_to[target] = hops_as_set(
                self.graph, target, self.cpus, self.settings, self._broken
            )
        return self._hops_to[target]

    def route(self, source: int, target: int) -> list[Link]:
        """Between any two nodes; empty if there is none."""
        return [self.links[hop] for hop in path(self.hops_to(target), source)]

    def _tell_the_media(self) -> None:
        routes = [self.routes[cpu][ap] for ap, cpu in enumerate(self.master)]
        back = [[self.opposite[link] for link in reversed(route)] for route in routes]
        for flow in self.settings.background:
            source, target = find_node(self.graph, flow.source), find_node(self.graph, flow.target)
            routes.append(self.route(source, target))
        self.sharing.follow(routes, back)

    def _route_to(self, cpu: int) -> list[list[Link]]:
        """Messages come back the way that they went, so they are routed by both of their ends."""
        hops = self.hops_to(cpu)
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

    def stamp_packets(self, reader: Reader) -> None:
        """From now on, each that is for a CPU has a stamp, and is shown to the reader there."""
        self._stamper = Stamper()
        for cpu in self.cpus:
            self.routers[cpu].reader = reader
        for router in self.routers:
            router.hop_reader = self._stamper.read_on_the_way

    def send(self, source: int, destination: int, message: Envelope) -> None:
        """Those that have the same ends, and are sent at the same tick, share packets."""
        if not self._outbox and not self._to_spread:
            self._departure.set(priority=DISPATCH)
        self._outbox.setdefault((source, destination), []).append(message)

    def send_to_each(self, cpu: int, messages: list[Addressed]) -> None:
        """A part that several of these have crosses each link once."""
        together = defaultdict[Hashable, list[Addressed]](list)
        next_link = self.routers[cpu].next_link
        for each in messages:
            has_parts = each.parts and each.message.payload_bits
            if has_parts and (link := next_link.get(self._way_down(cpu, each.ap))):
                together[self.sharing.broadcasting.get(link, link)].append(each)
        shared = list(filter(have_parts_in_common, together.values()))
        is_shared = {id(each) for group in shared for each in group}
        for each in messages:
            if id(each) not in is_shared:
                self.send(cpu, each.ap, each.message)
        if shared and not self._outbox and not self._to_spread:
            self._departure.set(priority=DISPATCH)
        self._to_spread += [(cpu, group) for group in shared]

    def announce(self, ap: int, cpu: int, start: int, end: int, bits: float) -> None:
        """The CPU tells any medium that listens of what it has let this AP send, and when."""
        self.sharing.announce(self.routes[cpu][ap], start, end, bits)

    def send_on(self, source: int, cpu: int, message: Envelope) -> None:
        """Toward this CPU, but only as far as the next node, whose `waypoint` gets it.

        Its bits count as having entered only on the last link, or where they are lost.
        """
        link = self.routers[source].next_link.get(cpu)
        is_last = link is None or link.out is self.routers[cpu]
        self.send(source, cpu if is_last else ~cpu, message)  # which no node's number can be

    def send_out(self, source: int, neighbour: int, message: Envelope, is_last: bool) -> None:
        """Away from the CPU, to the next node's `waypoint`.

        Its bits count as having entered only if it `is_last`, so that a chain counts them once.
        """
        link = self.links[source, neighbour]
        bits = message.control_bits + message.payload_bits
        frames = self.frames(bits)
        message.pieces = len(frames)
        if is_last:
            self._control_bits += message.control_bits
            self._payload_bits += message.payload_bits
            self._overhead_bits += sum(frames) - bits
            self.down_bits += sum(frames)
        if self.on_down:
            self.on_down(link, sum(frames))
        is_urgent = not message.payload_bits
        for size in frames:
            packet = Datagram(NEXT_NODE, size, is_urgent, [message], source, math.inf, NEXT_NODE)
            link.put(packet, self._clock.now)

    def note_received(self, node: int, message: Envelope) -> None:
        """One that was sent out, and `is_last`, has arrived."""
        bits = message.control_bits + message.payload_bits
        self.routers[node].received_bits += sum(self.frames(bits))

    def lose_held(self, message: Envelope) -> None:
        """A node has failed with this in hand, on its way to the CPU."""
        self._lose(Datagram(NEXT_NODE, 0, contents=[message], way=NEXT_NODE))

    def nodes_on_the_way(self, source: int, cpu: int) -> list[int]:
        """From this one to the last before the CPU."""
        if (source, cpu) not in self._nodes_on:
            hops = path(self.hops_to(cpu), source)
            self._nodes_on[source, cpu] = [node for node, _ in hops] or [source]
        return self._nodes_on[source, cpu]

    def header_bits_for(self, bits: int) -> int:
        """Of the packets that so many bits fill, with the most that any medium adds to each."""
        return -(-bits // self._room_bits) * (self._header_bits + self.sharing.most_header_bits)

    def frames(self, bits: int, inner_header_bits: int = 0) -> list[int]:
        """The sizes, with headers, of the packets that hold these bits and no others."""
        header = self._header_bits + inner_header_bits
        if 0 < bits <= self._room_bits - inner_header_bits:  # as most are
            return [header + bits]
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
            packet = Datagram(cpu, bits, False, contents, source, message.deadline, cpu)
            if self._stamper:
                self._stamper.stamp(packet, cpu, now)
            router.put(packet, now)

    def _lose(self, datagram: Datagram) -> None:
        if isinstance(datagram, SelfRouted):
            datagram.on_lost()
        for message in datagram.contents:
            if not message.is_lost:
                message.is_lost = True
                if datagram.way == NEXT_NODE and message.goes_up:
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
            to_spread = self._to_spread
            self._to_spread = []
            now = self._clock.now
            for ends, messages in outbox.items():
                if len(messages) == 1:  # as most are
                    self._emit(ends, messages, not messages[0].payload_bits, now)
                    continue
                if control := [each for each in messages if not each.payload_bits]:
                    self._emit(ends, control, True, now)
                if bulk := [each for each in messages if each.payload_bits]:
                    self._emit(ends, bulk, False, now)
            for cpu, group in to_spread:
                self._spread(cpu, group, now)

    def _spread(self, cpu: int, messages: list[Addressed], now: int) -> None:
        """They leave the CPU by one link, or in one broadcast, so each part is counted once."""
        pieces = Pieces(messages, self._room_bits)
        self._control_bits += sum(each.message.control_bits for each in messages)
        self._payload_bits += pieces.payload_bits
        deadline = min(each.message.deadline for each in messages)
        for recipients in pieces.packets(self._way_down(cpu, 0)):
            spreading = Spreading(
                pieces,
                self._header_bits,
                deadline,
                self.routers,
                self.sharing.broadcasting,
                self._lose,
                self.on_down,
            )
            bits = spreading.bits_for(recipients)
            self._overhead_bits += self._header_bits
            self.down_bits += bits
            spreading.uncounted_bits = bits
            spreading.spread(cpu, recipients, now)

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
            if self.on_down:
                for link in self.routes[source][destination]:
                    self.on_down(self.opposite[link], sum(self.frames(bits)))
        router = self.routers[source]
        sink: Sink = router.next_link.get(way, router)
        if bits <= self._room_bits and not self._stamper:  # as most are
            bits += self._header_bits
            self._overhead_bits += self._header_bits
            self.down_bits += bits if is_down else 0
            sink.put(Datagram(destination, bits, urgent, messages, flow, deadline, way), now)
            return
        for bits, parts, deadline in self._packets(messages, urgent):
            packet = Datagram(destination, bits, urgent, parts, flow, deadline, way)
            self._overhead_bits += self._header_bits
            if is_down:
                self.down_bits += bits
            elif self._stamper:
                self._stamper.stamp(packet, destination, now)
            sink.put(packet, now)

    def _emit_to_next_node(
        self, source: int, cpu: int, messages: list[Envelope], urgent: bool, now: int
    ) -> None:
        link = self.routers[source].next_link.get(cpu)
        for bits, parts, deadline in self._packets(messages, urgent):
            datagram = Datagram(NEXT_NODE, bits, urgent, parts, source, deadline, NEXT_NODE)
            if link:
                if self._stamper:
                    self._stamper.stamp(datagram, self.hops_to(cpu)[source], now)
                link.put(datagram, now)
            else:
                self._lose(datagram)

    def _packets(self, messages: list[Envelope], urgent: bool) -> Iterator[_Packed]:
        for bits, parts in pack(messages, self._room_bits):
            deadline = math.inf
            for message in () if urgent else parts:
                if message.deadline < deadline:
                    deadline = message.deadline
            yield bits + self._header_bits, parts, deadline
