"""Links and APs that fail and return, and the CPU's late knowledge of it."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from pncsim.backhaul.capacity import Capacity
from pncsim.backhaul.link import Link
from pncsim.backhaul.topologies.contract import Graph, find_links, find_node
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import TICKS_PER_SECOND, Clock, Process, ticks
from pncsim.radio.streams import Streams
from pncsim.scenario.transport import Failure

Target = tuple[int, ...]  # an AP, or the two ends of a link


def targets(graph: Graph, failure: Failure) -> list[Target]:
    if failure.link is not None:
        return [tuple(sorted(ends)) for ends in find_links(graph, failure.link)]
    if failure.ap == "all":
        return [(node,) for node, data in graph.nodes(data=True) if data["kind"] == "ap"]
    return [(find_node(graph, str(failure.ap), "ap"),)]


class Faults:
    """An AP that is down hears nothing, and takes its links with it.

    After the detection delay the routes change, and then `on_reroute` is called.
    """

    def __init__(
        self,
        clock: Clock,
        backhaul: Backhaul,
        failures: list[Failure],
        streams: Streams,
        on_reroute: Callable[[], None],
    ) -> None:
        self.on_ap: Callable[[int, bool], None]  # told of each that fails or returns
        self._down: Counter[Target] = Counter()  # failures can overlap
        self.log: list[tuple[float, str, bool]] = []  # seconds, what, and whether it is up
        self._clock = clock
        self._backhaul = backhaul
        self._on_reroute = on_reroute
        self._broken = Counter(backhaul.closed)
        for ends in sorted(map(sorted, backhaul.closed)):
            name = " to ".join(backhaul.graph.nodes[node]["name"] for node in ends)
            self.log.append((0.0, name, False))
        self._resized: dict[Link, Capacity] = {}
        self._to_detect: dict[int, tuple[set[frozenset[int]], dict[Link, Capacity]]] = {}  # by when
        for index, failure in enumerate(failures):
            for target in targets(backhaul.graph, failure):
                clock.env.process(
                    self._fail(failure, target, streams.generator("failure", index, *target))
                )

    def _fail(self, failure: Failure, target: Target, random: np.random.Generator) -> Process:
        now_s = failure.at
        until_s = failure.until or math.inf
        if failure.mean_up and failure.mean_down:  # as if it had been going on for ever
            starts_up = random.random() * (failure.mean_up + failure.mean_down) < failure.mean_up
            now_s += random.exponential(failure.mean_up) * starts_up
        while now_s < until_s:
            yield self._clock.at(ticks(now_s))
            self.change(target, +1)
            now_s += random.exponential(failure.mean_down) if failure.mean_down else math.inf
            if min(now_s, until_s) < math.inf:
                yield self._clock.at(ticks(min(now_s, until_s)))
                self.change(target, -1)
            now_s += random.exponential(failure.mean_up or 0.0)

    def change(self, target: Target, by: int) -> None:
        """One more cause of its being down, or one fewer."""
        graph = self._backhaul.graph
        now = self._clock.now
        self._down[target] += by
        if self._down[target] == (by > 0):
            if len(target) == 1:
                self.on_ap(target[0], by < 0)
                if by > 0 and (on_failure := self._backhaul.routers[target[0]].on_failure):
                    on_failure()
            name = " to ".join(graph.nodes[node]["name"] for node in target)
            self.log.append((now / TICKS_PER_SECOND, name, by < 0))
        for one, other in graph.edges(target[0]) if len(target) == 1 else [target]:
            self._broken[ends := frozenset((one, other))] += by
            for way in ((one, other), (other, one)):
                self._backhaul.links[way].set_up(not self._broken[ends])
        self._announce()

    def resize(self, link: Link, capacity: Capacity) -> None:
        link.set_capacity(capacity)
        self._resized[link] = capacity
        self._announce()

    def _announce(self) -> None:
        """The CPU is to learn how the links now stand."""
        due = self._clock.now + ticks(self._backhaul.settings.detection)
        if due not in self._to_detect:
            self._clock.env.process(self._detect(due))
        self._to_detect[due] = set(+self._broken), dict(self._resized)

    def _detect(self, due: int) -> Process:
        yield self._clock.at(due)
        broken, resized = self._to_detect.pop(due)
        for link, capacity in resized.items():
            link.known = capacity
        self._backhaul.reroute(broken)
        self._on_reroute()
