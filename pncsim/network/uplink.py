"""A scenario's network as one element of the caller's own SimPy simulation."""

import math
from typing import Any

import simpy

from pncsim.backhaul.link import Sink
from pncsim.backhaul.topologies.given import FromGraph
from pncsim.base.errors import InputError, suggest
from pncsim.mac.buffer import Terminal
from pncsim.mac.traffic import Silent, Traffic
from pncsim.metrics.packets import Packet
from pncsim.network.world import World
from pncsim.scenario.loading import Scenario
from pncsim.scenario.schema import NetworkConfig


class Uplink:
    """Packets go in at `mts[i].put`, and come out at the CPU through `out.put`, as in ns.py.

    A packet is any object with a `size` in bytes. Those that are lost go to `lost.put`, if that is
    set. The scenario's own traffic flows only with `background`, but its deadlines always hold.
    `graph` is a networkx graph to use as the backhaul, and `cpu` its node for the CPU.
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
        world = World(env, config, chosen, replication)
        self._clock, world.ledger.watcher = world.clock, self._settle
        self.mts = [Inlet(terminal) for terminal in world.terminals]
        self.out: Sink | None = None
        self.lost: Sink | None = None

    def _settle(self, packet: Packet) -> None:
        sink = self.out if packet.outcome == "delivered" else self.lost
        if packet.cargo is not None and sink is not None:
            # As an event of its own, so that the sink may put packets straight back in.
            self._clock.after(0).callbacks.append(lambda _: sink.put(packet.cargo))


class Inlet:
    """Where packets enter one MT."""

    def __init__(self, terminal: Terminal) -> None:
        self._terminal = terminal

    def put(self, packet: Any) -> None:
        size = getattr(packet, "size", None)
        if size is None or not 0 < size < math.inf:
            raise InputError(f"a packet needs a 'size' above 0 bytes, but {packet!r} has {size}")
        self._terminal.offer(math.ceil(8 * size), packet)
