"""One replication of one strategy: all its parts, wired together in a SimPy environment."""

from functools import partial

import numpy as np
import simpy

from pncsim.air.contract import AirInterface
from pncsim.air.groups import GroupAir
from pncsim.air.proactive import Lookahead
from pncsim.air.superposed import SuperposedAir
from pncsim.backhaul.failures import Faults
from pncsim.backhaul.topologies.contract import build_graph, find_cpus
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Clock, ticks
from pncsim.mac.admission import Admission
from pncsim.mac.buffer import Buffer, Profile, Requests
from pncsim.mac.coverage import Coverage
from pncsim.mac.modes import why_superposed
from pncsim.mac.pairing.contract import Pairing
from pncsim.mac.policies.contract import AdmissionPolicy, Policy
from pncsim.mac.scheduler import SlotScheduler
from pncsim.mac.traffic import Traffic
from pncsim.metrics.ledger import Ledger
from pncsim.network.access_point import AccessPoint
from pncsim.network.cpu import Cpu
from pncsim.network.decoders import Decoders
from pncsim.network.grants import Grantor
from pncsim.network.medium import Medium
from pncsim.network.messages import Report, RoundMessage
from pncsim.network.terminal import Terminal
from pncsim.network.waits import Waits
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import deploy
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.contract import Strategy


class World:
    def __init__(
        self,
        env: simpy.Environment,
        config: NetworkConfig,
        strategy: Strategy,
        replication: int = 0,
    ) -> None:
        clock, streams = Clock(env), Streams(config.seed, replication)
        self.config, self.clock, self._slot_ticks = config, clock, ticks(config.radio.slot)
        self.deployment = deploy(config, streams)
        self.graph = build_graph(self.deployment, config.backhaul)
        most_mts, aps = config.pairing.require(Pairing).largest[0], len(self.deployment.aps.xy)
        self.coverage = Coverage(clock, config, self.deployment, streams, most_mts)
        measured = range(ticks(config.warmup), ticks(config.duration))
        self.ledger = Ledger(self.coverage.gains.population.tolist(), measured)
        requests = Requests(env)
        terminals = self._start_terminals(streams, requests)
        self.buffers = buffers = [each.buffer for each in terminals]

        unlimited, policy = strategy.unlimited_backhaul, config.backhaul.policy.require(Policy)
        self.backhaul = backhaul = Backhaul(
            clock,
            self.graph,
            find_cpus(self.graph, config.cpu.also_at),
            config.backhaul,
            streams,
            unlimited,
        )
        self.faults = Faults(clock, backhaul, config.failures, streams, self._follow_routes)
        self._waits, self._admission = Waits(config, backhaul), None
        if isinstance(policy, AdmissionPolicy) and not unlimited:
            self._admission = Admission(config, policy, strategy, backhaul, self.coverage, buffers)
        scheduler = SlotScheduler(
            config,
            strategy,
            self.coverage,
            backhaul,
            streams,
            buffers,
            requests,
            self._admission,
            self.ledger,
        )
        medium = Medium(clock, self.air_interface(strategy, streams), self._slot_ticks, terminals)
        self.cpus = {
            node: Cpu(clock, config, backhaul, scheduler, self._waits, self.ledger)
            for node in backhaul.cpus
        }
        Grantor(clock, self._slot_ticks, scheduler, medium, self.cpus)
        decoders = partial(
            Decoders.unless_free, clock, config.aps.decoders, config.aps.decoding_time
        )
        self._aps = [
            AccessPoint(clock, i, backhaul, medium, self.cpus, self._waits.hold, decoders())
            for i in range(aps)
        ]
        for ap in self._aps:
            backhaul.routers[ap.number].out = ap
            medium.listeners.append(ap.heard.put)
        for node, cpu in self.cpus.items():
            backhaul.routers[node].out = cpu
        backhaul.lost = self._lose
        self.faults.on_ap = lambda ap, is_up: self._aps[ap].set_up(is_up)

    def air_interface(self, strategy: Strategy, streams: Streams) -> AirInterface:
        radio, lookahead = self.config.radio, None
        if why_superposed(self.config, strategy):
            return SuperposedAir(self.coverage, radio, streams)
        if radio.mapping == "proactive":
            lookahead = Lookahead(self.clock, self.backhaul, self._slot_ticks)
        return GroupAir(self.coverage, radio, streams, lookahead)

    def _lose(self, message: RoundMessage) -> None:
        """Whoever waits for it is told, though nobody acts before a real wait would be over."""
        transmission, number = message.transmission, message.number
        ap = transmission.aps[message.index]
        if isinstance(message, Report):
            self.cpus[transmission.cpu].miss(transmission, range(number, number + 1), message.index)
            if number < len(transmission.rounds) - 1:
                transmission.on_failed(ap)
        else:
            self._aps[ap].miss(message)

    def _follow_routes(self) -> None:
        self.coverage.set_usable(np.array([bool(path) for path in self.backhaul.paths]))
        self._waits.follow_routes()
        if self._admission:
            self._admission.budget.follow_routes()

    def _start_terminals(self, streams: Streams, requests: Requests) -> list[Terminal]:
        radio, terminals = self.config.radio, list[Terminal]()
        for each, placed in zip(self.config.populations, self.deployment.populations, strict=True):
            traffic = each.traffic.require(Traffic)
            queue_bits = traffic.roomy_queue_bits if each.queue == "auto" else 8 * each.queue
            profile = Profile(traffic, queue_bits, radio.frame.block_bits, radio.retries)
            for number in range(len(terminals), len(terminals) + len(placed.xy)):
                buffer = Buffer(self.clock, number, profile, self.ledger, requests)
                random = streams.generator("traffic", number)
                terminals.append(Terminal(self.clock, buffer, traffic, random))
        return terminals
