"""What a network has whatever its air interface: sites, traffic, a backhaul and its accounts."""

from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate, takewhile
from typing import Any, Protocol, TypeVar

import numpy as np
import simpy

from pncsim.backhaul.failures import Faults
from pncsim.backhaul.rewiring import Rewiring
from pncsim.backhaul.routing import note_overlaps
from pncsim.backhaul.topologies.contract import build_graph, find_cpus
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import clock_for, ticks
from pncsim.coding.qam import BITS_PER_SYMBOL
from pncsim.contract.strategy import Strategy
from pncsim.mac.buffer import Buffer, MtProfile, Requests
from pncsim.mac.coverage import Coverage
from pncsim.mac.traffic import Packets, Silent, Traffic
from pncsim.metrics.ledger import Ledger
from pncsim.network.air.memory import AirMemory
from pncsim.network.background import Flow
from pncsim.network.waits import Waits
from pncsim.radio.gains import Gains
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy
from pncsim.scenario.schema import NetworkConfig

AnyBuffer = TypeVar("AnyBuffer", bound=Buffer)


class Judge(Protocol):
    watcher: Callable[[Any], None] | None  # told of each transmission that is finished

    def stop(self) -> None:
        """The run ends with no verdict on the blocks that are still on their way."""


class Network:
    cpus: Mapping[int, Judge]
    modulations: tuple[str, ...] = tuple(BITS_PER_SYMBOL)

    def __init__(
        self, env: simpy.Environment, config: NetworkConfig, replication: int, most_mts: int
    ) -> None:
        self.config = config
        self.clock = clock_for(env)
        self.streams = Streams(config.seed, replication)
        self.deployment = deploy(config, self.streams)
        self.graph = build_graph(self.deployment, config.backhaul)
        self.coverage = Coverage(self.clock, config, self.deployment, self.streams, most_mts)
        measured = range(ticks(config.warmup), ticks(config.duration))
        self.ledger = Ledger(self.coverage.gains.population.tolist(), measured)
        self.buffers: list[Buffer] = []
        self._traffic: list[Traffic] = []

    @property
    def gains(self) -> Gains:
        return self.coverage.gains

    @property
    def saturated(self) -> list[bool]:
        """Whether each MT always has more to send."""
        return [each.saturated for each in self._traffic]

    def share_air(self, memory: AirMemory) -> None:
        """With other runs that differ only behind the APs, if the air interface can."""

    def own_figures(self) -> dict[str, float]:
        """Those that only this air interface has."""
        return {}

    def terminal_parts(
        self, kind: type[AnyBuffer], block_bits: int, requests: Callable[[], Requests]
    ) -> Iterator[tuple[AnyBuffer, Packets | None]]:
        """Each MT's buffer, and the packets that it is to be offered, if any."""
        for each, placed in zip(self.config.populations, self.deployment.populations, strict=True):
            traffic = each.traffic.require(Traffic)
            queue_bits = traffic.roomy_queue_bits if each.queue == "auto" else 8 * each.queue
            profile = MtProfile(traffic, queue_bits, block_bits, self.config.radio.retries)
            for number in range(len(self.buffers), len(self.buffers) + len(placed.xy)):
                buffer = kind(self.clock, number, profile, self.ledger, requests())
                self.buffers.append(buffer)
                self._traffic.append(traffic)
                yield buffer, self._packets(number)

    def _packets(self, mt: int) -> Packets | None:
        traffic = self._traffic[mt]
        if type(traffic).packets is Silent.packets:  # a generator is dear to seed
            return None
        return iter(traffic.packets(self.streams.generator("traffic", mt)))

    def packets_to_come(self) -> list[int] | None:
        """What each population will have in the measured time, unless the network decides that."""
        if any(self.saturated):
            return None
        measured = self.ledger.measured
        counts = [0] * len(self.config.populations)
        for number, population in enumerate(self.ledger.populations):
            births = accumulate(ticks(gap_s) for gap_s, _ in self._packets(number) or ())
            in_time = takewhile(measured.stop.__gt__, births)
            counts[population] += sum(map(measured.start.__le__, in_time))
        return counts

    def connect(self, strategy: Strategy, rewiring: Rewiring) -> None:
        """Start the backhaul's processes."""
        config = self.config
        cpus = find_cpus(self.graph, self.config.cpu.also_at)
        if config.backhaul.routing == "overlap":  # once: routes do not follow MTs that move
            note_overlaps(self.graph, self.coverage.gains)
        unlimited = strategy.unlimited_backhaul
        self.backhaul = Backhaul(
            self.clock, self.graph, cpus, config.backhaul, self.streams, unlimited, rewiring
        )
        self.faults = Faults(
            self.clock, self.backhaul, config.failures, self.streams, self.follow_routes
        )
        self.waits = Waits(config, self.backhaul)
        self.flows = [
            Flow(self.clock, number, self.backhaul, self.streams, self.ledger.measured)
            for number in range(len(config.backhaul.background))
        ]
        if self.backhaul.closed:
            self._follow_reach()

    def follow_routes(self) -> None:
        self._follow_reach()
        self.waits.follow_routes()

    def _follow_reach(self) -> None:
        self.coverage.set_usable(np.array([bool(path) for path in self.backhaul.paths]))
