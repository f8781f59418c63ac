"""One replication of one strategy: all its parts, wired together in a SimPy environment."""

from collections import Counter
from itertools import count

import numpy as np
import simpy

from pncsim.air.groups import Air
from pncsim.air.proactive import Lookahead
from pncsim.backhaul.failures import Faults
from pncsim.backhaul.topologies.contract import build_graph
from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Clock, Process, ticks
from pncsim.mac.admission import Admission
from pncsim.mac.buffer import Profile, Terminal
from pncsim.mac.coverage import Coverage
from pncsim.mac.pairing.contract import Pairing
from pncsim.mac.policies.contract import AdmissionPolicy, Policy
from pncsim.mac.scheduler import SlotScheduler, Transmissions
from pncsim.mac.traffic import Traffic
from pncsim.mac.transmission import Note
from pncsim.metrics.ledger import Ledger
from pncsim.network.access_point import AccessPoint
from pncsim.network.cpu import Cpu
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
        waiting: dict[int, None] = {}
        self.terminals = terminals = self._start_terminals(streams, waiting)

        unlimited, policy = strategy.unlimited_backhaul, config.backhaul.policy.require(Policy)
        self.backhaul = backhaul = Backhaul(
            clock, self.graph, aps, config.backhaul, streams, unlimited
        )
        self.faults = Faults(clock, backhaul, config.failures, streams, self._follow_routes)
        self._waits, self._admission = Waits(config, backhaul), None
        if isinstance(policy, AdmissionPolicy) and not unlimited:
            self._admission = Admission(
                config, policy, strategy, backhaul, self.coverage, terminals
            )
        self._air = Air(self.coverage, config.radio, streams)
        self._scheduler = SlotScheduler(
            config,
            strategy,
            self.coverage,
            streams,
            terminals,
            waiting,
            self._admission,
            self.ledger,
        )
        is_proactive = config.radio.mapping == "proactive"
        self._lookahead = Lookahead(backhaul, self._slot_ticks) if is_proactive else None
        self.cpu = Cpu(
            clock, config, backhaul, self.ledger, self._waits, self._scheduler, terminals
        )
        self._aps = [
            AccessPoint(clock, i, backhaul, self.cpu, self._waits.hold, self._lookahead)
            for i in range(aps)
        ]
        for ap in self._aps:
            backhaul.routers[ap.number].out = ap
        backhaul.routers[aps].out, backhaul.lost = self.cpu, self._lose
        self.faults.on_ap = lambda ap, is_up: self._aps[ap].set_up(is_up)
        env.process(self._grant_slots())

    def _lose(self, note: Note, is_for_cpu: bool) -> None:
        group, number, index = note
        is_last = number == len(group.rounds) - 1
        if is_for_cpu:
            self.cpu.miss(group, range(number, number + 1), index)
            if self._lookahead and not is_last:
                self._lookahead.failed(group.aps[index], group)
        elif is_last:
            self.cpu.answered(group, False)
        else:
            self._aps[group.aps[index]].discard(note)

    def _grant_slots(self) -> Process:
        for number in count():
            yield self.clock.at(number * self._slot_ticks)
            if sent := self._scheduler.start(self.clock.now):
                if self.clock.now in self.ledger.measured:
                    self._count(sent)
                self.clock.env.process(self._live_slot(number, sent))

    def _count(self, sent: Transmissions) -> None:
        kinds = [
            (len(each.blocks), each.frame.constellation.name, each.is_adapted)
            for each in sent.sendings
        ]
        for kind, groups in Counter(kinds).items():
            self.ledger.send(*kind, groups)

    def _live_slot(self, number: int, sent: Transmissions) -> Process:
        yield self.clock.after(self._slot_ticks)
        ahead, now = self._lookahead, self.clock.now
        ages = [ahead.age(each.aps, now) if ahead else 0 for each in sent.sendings]
        for group in self._air.carry(number, sent, ages):
            for index, ap in enumerate(group.aps):
                self._aps[ap].take_up(group, 0, index)
            self.cpu.serve(group)

    def _follow_routes(self) -> None:
        self.coverage.set_usable(np.array([bool(path) for path in self.backhaul.paths]))
        self._waits.follow_routes()
        if self._admission:
            self._admission.budget.follow_routes()

    def _start_terminals(self, streams: Streams, waiting: dict[int, None]) -> list[Terminal]:
        radio, terminals = self.config.radio, list[Terminal]()
        for each, placed in zip(self.config.populations, self.deployment.populations, strict=True):
            traffic = each.traffic.require(Traffic)
            queue_bits = traffic.roomy_queue_bits if each.queue == "auto" else 8 * each.queue
            profile = Profile(traffic, queue_bits, radio.frame.block_bits, radio.retries)
            for number in range(len(terminals), len(terminals) + len(placed.xy)):
                terminal = Terminal(self.clock, number, profile, self.ledger, waiting)
                self.clock.follow(terminal.generate(streams.generator("traffic", number)))
                terminals.append(terminal)
        return terminals
