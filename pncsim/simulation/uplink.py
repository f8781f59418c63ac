"""A scenario's network as one element of the caller's own SimPy simulation."""

import logging
import math
from typing import Any

import simpy
from pydantic import TypeAdapter, ValidationError

from pncsim.backhaul.capacity import Steady
from pncsim.backhaul.failures import Target
from pncsim.backhaul.router import Endpoint
from pncsim.backhaul.topologies.contract import find_links, find_node
from pncsim.backhaul.topologies.given import FromGraph
from pncsim.base.clock import Process
from pncsim.base.errors import InputError, suggest
from pncsim.base.units import BitsPerSecond
from pncsim.mac.buffer import Buffer
from pncsim.mac.pairing.user_centric import is_to_be_settled
from pncsim.mac.traffic import Silent, Traffic
from pncsim.scenario.loading import Scenario
from pncsim.scenario.schema import NetworkConfig
from pncsim.simulation.building import build_world
from pncsim.simulation.events import Subscriptions


class Uplink:
    """Packets go in at `mts[i].put`, and come out at the CPU through `out.put`, as in ns.py.

    A packet is any object with a `size` in bytes. Those that are lost go to `lost.put`, if that is
    set. The scenario's own traffic flows only with `background`, but its deadlines always hold.
    `strategy` is one of the scenario's labels, by default the first, and `replication` picks the
    positions and fading. `graph` is a networkx graph to use as the backhaul, with the attributes of
    a graph file, and `cpu` its node for the CPU. The CPU learns of a new capacity, a failure or a
    repair after `backhaul.detection`.

    The environment may be a subclass, and may start at any time. At a Unix time its seconds are
    coarse, so your own events are then rounded to microseconds. If `out.put` or `lost.put` raises,
    that comes out of `env.run`; the packet is not offered again, and later ones still arrive.
    """

    def __init__(
        self,
        env: simpy.Environment,
        scenario: Scenario,
        *,
        strategy: str | None = None,
        graph: Any = None,
        cpu: Any = None,
        background: bool = False,
        replication: int = 0,
    ) -> None:
        config = scenario.points[0].config
        if not isinstance(config, NetworkConfig) or len(scenario.points) > 1:
            raise InputError(
                "an Uplink needs a network scenario with no sweep; override 'sweep' with None"
            )
        if strategy is not None and strategy not in config.labels:
            hint = suggest(strategy, config.labels)
            raise InputError(f"{strategy!r} is not a strategy of the scenario; {hint}")
        if is_to_be_settled(config.pairing):
            raise InputError(
                "pairing.load: an Uplink's traffic is not known ahead, so its load cannot be"
                " settled; write 'adaptive' or a number"
            )
        if graph is not None:
            backhaul = config.backhaul.model_copy(update={"topology": FromGraph.of(graph, cpu)})
            config = config.model_copy(update={"backhaul": backhaul})
        if not background:
            quiet = [
                each.model_copy(
                    update={"traffic": Silent(deadline=each.traffic.require(Traffic).deadline)}
                )
                for each in config.populations
            ]
            config = config.model_copy(update={"mts": quiet})
        chosen = config.strategies[config.labels.index(strategy) if strategy else 0]
        self._world = world = build_world(env, config, chosen, replication)
        self.mts = [Inlet(buffer) for buffer in world.buffers]  # each with a `put`
        self.out: Endpoint | None = None  # set this to what takes the delivered packets
        self.lost: Endpoint | None = None  # likewise, once their loss is noticed
        of_the_scenario = [
            each for each in scenario.notices if not each.startswith("backhaul.topology")
        ]
        # What had to be assumed. Each is also a warning of the logger `pncsim`.
        self.notices = of_the_scenario + [
            f"backhaul.topology: {each}" for each in world.graph.graph["notices"]
        ]
        for notice in self.notices:
            logging.getLogger("pncsim").warning("Note: %s", notice)
        self._subscriptions = Subscriptions(world)
        self._failed = set[Target]()
        self._is_unlimited = chosen.unlimited_backhaul
        env.process(self._hand_over(self.subscribe("packet_delivered"), "out"))
        env.process(self._hand_over(self.subscribe("packet_lost"), "lost"))

    def subscribe(self, kind: str) -> simpy.Store:
        """A store that gets each later event of this kind: `event = yield store.get()`.

        The kinds are packet_delivered, packet_lost, block_failed and queue_changed. A failed
        block's `cause` is radio, backhaul or corrupt.
        """
        return self._subscriptions.add(kind)

    def set_capacity(self, one: str, other: str, capacity: float | str) -> None:
        """Of the link between two named nodes, both ways: in b/s, or as in '2 Mb/s'.

        It holds at once, in place of any trace. A strategy that ignores capacity still does.
        """
        try:
            bps = TypeAdapter(BitsPerSecond).validate_python(capacity)
        except ValidationError as error:
            raise InputError(f"the capacity {capacity!r}: {error.errors()[0]['msg']}") from None
        ends = self._target(one, str(other))
        self._world.graph.edges[ends[0], ends[1]]["capacity_bps"] = bps
        for source, target in () if self._is_unlimited else (ends, ends[::-1]):
            self._world.faults.resize(self._world.backhaul.links[source, target], Steady(bps))

    def fail(self, one: str, other: str | None = None) -> None:
        """Take down the AP of this name, or the link between two named nodes."""
        if (target := self._target(one, other)) not in self._failed:
            self._failed.add(target)
            self._world.faults.change(target, +1)

    def repair(self, one: str, other: str | None = None) -> None:
        """Undo `fail`. The scenario's own failures run their course."""
        if (target := self._target(one, other)) in self._failed:
            self._failed.remove(target)
            self._world.faults.change(target, -1)

    def _target(self, one: str, other: str | None) -> Target:
        if other is None:
            return (find_node(self._world.graph, str(one), "ap"),)
        return tuple(sorted(find_links(self._world.graph, [str(one), str(other)])[0]))

    def _hand_over(self, events: simpy.Store, to: str) -> Process:
        while True:
            event = yield events.get()
            if event.packet is not None and (sink := getattr(self, to)) is not None:
                try:
                    sink.put(event.packet)
                except BaseException:  # which ends this process, so another takes the later packets
                    self._world.clock.env.process(self._hand_over(events, to))
                    raise


class Inlet:
    """Where packets enter one MT."""

    def __init__(self, buffer: Buffer) -> None:
        self._buffer = buffer

    def put(self, packet: Any) -> None:
        size = getattr(packet, "size", None)
        if size is None or not 0 < size < math.inf:
            raise InputError(f"a packet needs a 'size' above 0 bytes, but {packet!r} has {size}")
        self._buffer.offer(math.ceil(8 * size), packet)
