"""Other traffic on the backhaul: flows between its nodes, with accounts of their own."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from pncsim.backhaul.envelopes import SelfRouted
from pncsim.backhaul.queues import ABOVE, BELOW, NEXT_NODE, PAYLOAD, SELF_ROUTED
from pncsim.backhaul.topologies.contract import Graph, find_node
from pncsim.backhaul.transport import Backhaul, KnownLoad
from pncsim.base.clock import TICKS_PER_SECOND, Clock, Process, ticks
from pncsim.base.errors import InputError
from pncsim.mac.traffic import Packets, Traffic
from pncsim.metrics.histogram import Histogram
from pncsim.radio.streams import Streams
from pncsim.scenario.transport import OtherFlow

_RANKS = {"above": ABOVE, "alongside": PAYLOAD, "below": BELOW}
_SAMPLE = 20_000  # packets, from which a flow's rate is found
_SPAN_S = 0.1


@dataclass
class FlowAccount:
    """Of the packets that are born in the measured time; but `carried_bits` arrive in it."""

    offered_bits: int = 0
    carried_bits: int = 0
    offered: int = 0
    delivered: int = 0
    dropped: int = 0
    latency_ticks: int = 0
    latencies: Histogram = field(default_factory=Histogram)


@dataclass(slots=True)
class _Parcel:
    """One of a flow's packets. It is cut into frames if it is longer than the `mtu`."""

    born: int
    bits: int
    frames_to_come: int
    is_lost: bool = False


@dataclass(slots=True)
class Stranger(SelfRouted):
    """A frame of other traffic."""

    owner: "Flow" = field(init=False)
    parcel: _Parcel = field(init=False)

    def arrive(self, node: int, now: int) -> None:
        self.owner.forward(self, node, now)

    def on_lost(self) -> None:
        self.owner.lose(self.parcel)


def ends_of(flow: OtherFlow, graph: Graph) -> tuple[int, int]:
    source, target = find_node(graph, flow.source), find_node(graph, flow.target)
    if source == target:
        raise InputError(f"{flow.source} and {flow.target} are one node; name two")
    return source, target


class Flow:
    def __init__(
        self, clock: Clock, number: int, backhaul: Backhaul, streams: Streams, measured: range
    ) -> None:
        self.settings = backhaul.settings.background[number]
        self.account = FlowAccount()
        self._clock = clock
        self._number = number
        self._backhaul = backhaul
        self._streams = streams
        self._measured = measured
        self._source, self._target = ends_of(self.settings, backhaul.graph)
        self._traffic = self.settings.traffic.require(Traffic)
        self._lifetime = ticks(self._traffic.deadline) if self._traffic.deadline else math.inf
        if self.settings.told and self.settings.rank != "below":
            backhaul.known_loads.append(KnownLoad(self._source, self._target, self._busy_bps()))
        clock.env.process(self._generate(self._packets("background")))

    def _packets(self, purpose: str) -> Packets:
        if self._traffic.saturated:
            return self._back_to_back()
        return iter(self._traffic.packets(self._streams.generator(purpose, self._number)))

    def _back_to_back(self) -> Iterator[tuple[float, int]]:
        """Full frames, as fast as the scenario's first link of its route can ever send them."""
        bits = self._backhaul.settings.packet_bits
        while True:
            hop = self._source, self._backhaul.hops_to(self._target).get(self._source, -1)
            laid = self._backhaul.laid.get(hop)
            yield bits / (laid.clear_bps if laid else self._backhaul.settings.capacity), bits

    def _busy_bps(self) -> float:
        """With room for its mean alone, a full link's queue would wander without limit."""
        sample = np.array(list(islice(self._packets("background's rate"), _SAMPLE))).reshape(-1, 2)
        times_s = sample[:, 0].cumsum()
        if not times_s.any():
            return 0.0
        spans = int(np.clip(times_s[-1] / _SPAN_S, 20, _SAMPLE))
        bits, _ = np.histogram(times_s, spans, (0, times_s[-1]), weights=sample[:, 1])
        return float(max(np.quantile(bits, 0.95), bits.mean()) * spans / times_s[-1])

    def _generate(self, packets: Packets) -> Process:
        most = self._backhaul.settings.packet_bits
        rank = _RANKS[self.settings.rank]
        due = self._clock.now
        for gap_s, bits in packets:
            due += max(ticks(gap_s), self._traffic.saturated)
            yield self._clock.at(due)
            parcel = _Parcel(due, bits, -(-bits // most))
            if due in self._measured:
                self.account.offered += 1
                self.account.offered_bits += bits
            marks = ~self._number, due + self._lifetime, SELF_ROUTED, rank
            for sent in range(0, bits, most):
                frame = Stranger(NEXT_NODE, min(most, bits - sent), False, (), *marks)
                frame.owner = self
                frame.parcel = parcel
                self.forward(frame, self._source, due)

    def forward(self, frame: Stranger, node: int, now: int) -> None:
        if node == self._target:
            self._take(frame.parcel, now)
        elif (onward := self._backhaul.hops_to(self._target).get(node)) is None:
            self.lose(frame.parcel)
        else:
            self._backhaul.links[node, onward].put(frame, now)

    def lose(self, parcel: _Parcel) -> None:
        if not parcel.is_lost:
            parcel.is_lost = True
            self.account.dropped += parcel.born in self._measured

    def _take(self, parcel: _Parcel, now: int) -> None:
        parcel.frames_to_come -= 1
        if parcel.frames_to_come:
            return
        if now - parcel.born > self._lifetime:
            self.lose(parcel)
            return
        account = self.account
        account.carried_bits += parcel.bits * (now in self._measured)
        if parcel.born in self._measured:
            account.delivered += 1
            account.latency_ticks += now - parcel.born
            account.latencies.add(now - parcel.born)

    @property
    def pending(self) -> int:
        return self.account.offered - self.account.delivered - self.account.dropped

    @property
    def least_age_s(self) -> float:
        """That any packet of the measured time can have."""
        return max(self._clock.now - self._measured.stop, 0) / TICKS_PER_SECOND
